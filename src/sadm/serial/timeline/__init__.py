"""What a programme plays, on the audio's clock: a sequence of scenes, and each channel's blocks.

`reader` follows a flow in flat memory, with a `clock`. `recorder` keeps what it says as `scenes`,
and by way of `history` as `blocks`. `merging` makes one outline of several scenes, for a document
(`documents`) or for a frame that holds a change (`reframing`).
"""

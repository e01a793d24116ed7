"""Which of the bursts that begin together are the tracks of one payload (§6.5)."""

from __future__ import annotations

from collections.abc import Sequence


def match_tracks(
    ids: Sequence[int],
    channels: Sequence[int],
    homes: Sequence[tuple[int, ...] | None],
    count: int,
) -> tuple[list[list[int]], list[int]]:
    """The whole sets of `count` tracks, as indices in track order, and the indices left over.

    There is more than one set where senders share a stream number. Then each track_ID's bursts
    go to the sets in the order of their channels. If one is lost that order means nothing, and
    only `homes` can tell: for each burst, the channels of the set that it was last part of.
    """
    by_id: list[list[int]] = [[] for _ in range(count)]
    for index in sorted(range(len(ids)), key=channels.__getitem__):
        if ids[index] < count:
            by_id[ids[index]].append(index)
    if len({len(indices) for indices in by_id}) == 1:
        sets = [list(indices) for indices in zip(*by_id, strict=True)]
    else:
        places = {place: index for index, place in enumerate(zip(ids, channels, strict=True))}
        known = dict.fromkeys(homes[index] or () for index in by_id[0])
        sets = [
            [places[place] for place in enumerate(home)]
            for home in known
            if len(home) == count and all(place in places for place in enumerate(home))
        ]
    used = {index for indices in sets for index in indices}
    if len(used) < count * len(sets):  # old homes that overlap
        sets, used = [], set()
    return sets, [index for index in range(len(ids)) if index not in used]

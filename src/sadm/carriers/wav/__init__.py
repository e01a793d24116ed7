"""The carriers that are WAV files: `axml`, `bxml` and `sxml`, and bursts in their audio."""

"""Coverage-guided fuzzing of every parser; see docs/fuzzing.md."""

#: Modules of `fuzz.targets`, each with `seeds()`, `mutate(data, chance, scramble)` and `run(data)`.
TARGETS = (
    "bursts",
    "riff",
    "mxf",
    "picture",
    "rtp",
    "times",
    "flows",
    "documents",
    "blocks",
    "media",
    "renders",
)

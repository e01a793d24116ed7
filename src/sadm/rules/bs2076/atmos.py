"""BS.2076 §5.2.2, which Dolby's profile for Atmos masters makes every such master break."""

from __future__ import annotations

from collections.abc import Iterator

from sadm.rules.bs2076.graph import CHANNEL, PACK, PROGRAMME, STREAM, key_of
from sadm.rules.bs2168 import emission
from sadm.rules.engine.registry import Hit, also, rule
from sadm.rules.engine.views import Doc, Input

_PROGRAMME_NAME = "Atmos_Master"
#: Each hit keeps its frame in memory.
_MOST_WAITING = 128


def _is_dolbys(profile: str) -> bool:
    return all(word in profile.lower() for word in ("atmos", "master"))


class _Master:
    """What shows the input to be an Atmos master."""

    def __init__(self, input: Input) -> None:
        source = input.source
        self.sign: str | None = None
        if any(chunk.id == "dbmd" for chunk in source.chunks):
            self.sign = "its dbmd chunk"
        elif any(map(_is_dolbys, source.details.get("mxf", {}).get("profiles", ()))):
            self.sign = "its profile label"
        #: By stream, the hits in parts of a flow that may come before the part with the sign.
        self.waiting: dict[str, Hit] = {}

    def look_at(self, doc: Doc) -> None:
        names = (one.get(f"{PROGRAMME}Name") for one in doc.all(PROGRAMME))
        claims = (f"{one.get('profileName')} {one.text}" for one in emission.profiles(doc.root))
        if _PROGRAMME_NAME in names:
            self.sign = "its programme's name"
        elif any(map(_is_dolbys, claims)):
            self.sign = "its profileList"

    def judged(self, hit: Hit) -> Hit:
        if self.sign is None:
            return hit
        return hit.excused(
            f"but this is a Dolby Atmos master, by {self.sign}, and Dolby's profile requires both"
        )


@rule(
    "bs2076.stream-target",
    "§5.2.2",
    "A stream format refers to a channel or to a pack, and not to both; in a Dolby Atmos master "
    "this is a warning.",
    on="document",
)
def _stream_target(doc: Doc) -> Iterator[Hit]:
    master = doc.input.shared(_Master)
    master.look_at(doc)
    for stream in doc.all(STREAM):
        if stream.find(f"{CHANNEL}IDRef") and (ref := stream.find(f"{PACK}IDRef")):
            message = "the stream refers to a pack as well as a channel; it may refer to only one"
            hit = ref.hit(message, "self", key="")
            if doc.complete or master.sign:
                yield master.judged(hit)
            elif len(master.waiting) < _MOST_WAITING:
                hit.frame = doc.input.payloads
                master.waiting.setdefault(key_of(stream), hit)


@also("bs2076.stream-target", on="source")
def _in_parts_of_a_flow(input: Input) -> Iterator[Hit]:
    master = input.shared(_Master)
    return map(master.judged, master.waiting.values())

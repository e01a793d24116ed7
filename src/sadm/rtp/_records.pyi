from collections.abc import Callable, Iterator

from sadm.rtp._tally import Tally
from sadm.rtp.packet import Flow, Packet

class Run:
    """Up to 1,024 records in a piece of a file. Each is its time, its link type and its frame."""

    #: Where in the piece the last `take` stopped.
    end: int
    last_time: float | None
    def __init__(self, data: bytes) -> None: ...
    def __iter__(self) -> Iterator[tuple[float, int, bytes]]: ...
    def add(self, time: float, link: int, start: int, size: int) -> None: ...
    def take_pcap(self, at: int, big: bool, head: int, tick: float, link: int) -> None:
        """Add the whole records from `at` on, which have headers of `head` bytes."""
    def take_pcapng(self, at: int, big: bool, interfaces: list[tuple[int, float, int]]) -> None:
        """Add the sound enhanced packet blocks from `at` on, up to any other block."""

class Layout:
    """Where a datagram of `size` bytes is, in all frames that equal `frame` under `mask`.

    The mask reaches up to UDP's checksum.
    """

    def __init__(self, link: int, frame: bytes, mask: bytes, flow: Flow, size: int) -> None: ...

class Cutter:
    """Asks `dissect` for the layout of the first frame of each kind."""

    #: Whether a frame ended before its datagram.
    snapped: bool
    def __init__(
        self, packet: type[Packet], dissect: Callable[[int, bytes], Layout | None]
    ) -> None: ...
    def tally(
        self,
        run: Run,
        stream_of: Callable[[Flow, int], Tally],
        on_other: Callable[[Flow, bytes], object],
    ) -> None:
        """Add each packet to the tally of its flow and SSRC. Other datagrams go to `on_other`."""
    def packets(self, run: Run, wanted: dict[tuple[Flow, int], int]) -> list[tuple[int, Packet]]:
        """Those of the wanted flows and SSRCs, each after the number that `wanted` has for it."""
    def payloads(self, run: Run, wanted: dict[tuple[Flow, int], int]) -> bytes:
        """Only their payloads, joined."""

from sadm.rtp.packet import Packet

class Tally:
    packets: int
    #: The first few packets.
    first: list[Packet]
    #: Packets by payload type and size of payload.
    kinds: dict[tuple[int, int], int]
    markers: int
    largest_datagram: int
    #: Whether each packet has the number after the last's.
    in_sequence: bool
    #: Whether the timestamp always moves by `step`, which is its latest move.
    steady: bool
    step: int
    #: The most that the timestamp moves from a packet to the one with the next number.
    longest_step: int
    #: How far the timestamp and the time of arrival have moved, side by side.
    ticks: int
    seconds: float
    #: The first time of arrival, and the latest.
    began: float
    ended: float
    #: Where an early payload has ST 337's Pa and Pb, were it big-endian 24-bit words.
    sync_words: tuple[int, int] | None
    #: The bits that any subframe's flags have set, were the payloads AES3 subframes.
    flags: int
    def add(self, time: float, packet: Packet, size: int) -> None:
        """Count a packet that came at `time` in a datagram of `size` bytes."""

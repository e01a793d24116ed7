"""S-ADM in RTP: the ST 2110-31 and ST 2110-41 payloads, and SDP. These names do no I/O."""

from sadm.rtp.order import Sequencer
from sadm.rtp.packet import Packet
from sadm.rtp.sdp import Media, build_sdp, parse_sdp
from sadm.rtp.st2110_31 import SubframePacker, SubframeUnpacker
from sadm.rtp.st2110_41 import FrameUnpacker, pack_frame

__all__ = [
    "FrameUnpacker",
    "Media",
    "Packet",
    "Sequencer",
    "SubframePacker",
    "SubframeUnpacker",
    "build_sdp",
    "pack_frame",
    "parse_sdp",
]

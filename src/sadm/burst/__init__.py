"""SMPTE ST 2116: S-ADM frames as data bursts in PCM samples."""

from sadm.burst.decoder import Decoder
from sadm.burst.encoder import Encoder
from sadm.burst.layout import CapacityError, capacity
from sadm.burst.levels import LEVELS, Level

__all__ = ["LEVELS", "CapacityError", "Decoder", "Encoder", "Level", "capacity"]

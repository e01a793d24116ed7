"""What each loudspeaker gets of a channel, by the method of BS.2127."""

from sadm.renderer.gains.decorrelation import decorrelators
from sadm.renderer.gains.direct_speakers import of_speaker
from sadm.renderer.gains.hoa import of_hoa
from sadm.renderer.gains.objects import of_objects
from sadm.renderer.gains.screen import Screen, screen_of

__all__ = ["Screen", "decorrelators", "of_hoa", "of_objects", "of_speaker", "screen_of"]

"""A programme's `start` as a timecode, found without parsing the XML."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from sadm.audio.timecode import Timecode, is_label
from sadm.errors import UsageError
from sadm.support import text

#: A label does not say its rate, so it is the lowest that has its frame, as in `adm.Time`.
_RATES = (None, Fraction(30), Fraction(50), Fraction(60), Fraction(60000, 1001), Fraction(100))


def timecode(xml: bytes, rate: Fraction | None) -> Timecode | None:
    """That of the first audioProgramme. None if it is zero, absent or no time of day."""
    from sadm.serial._text import seconds, start_tag

    xml = text.xml_as_utf8(xml) if b"\0" in xml[:4] else xml
    tag = start_tag(xml, b"audioProgramme", min(len(xml), 1 << 30))
    start = (tag and tag.get(b"start")) or b""
    if is_label(label := start.decode("latin-1")):  # BS.2388 §3.6.1
        for guess in (rate, *_RATES):
            with suppress(UsageError):
                return code if (code := Timecode.typed(label, guess)).seconds else None
    time = Fraction(*(seconds(start) or (0, 1)))
    return Timecode(time % 86400) if time > 0 and time % 86400 else None

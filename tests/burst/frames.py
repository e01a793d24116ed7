"""Varied S-ADM frames of any size, made without the product."""

import random

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<frame version="ITU-R_BS.2125-1">
  <frameHeader>
    <frameFormat frameFormatID="FF_{number:08x}" type="full" start="{start}" duration="{duration}" timeReference="local"/>
    <transportTrackFormat transportID="TP_0001"/>
  </frameHeader>
  <audioFormatExtended version="ITU-R_BS.2076-3">
"""  # noqa: E501
_CHANNEL = """    <audioChannelFormat audioChannelFormatID="AC_0003{id:04x}" audioChannelFormatName="{name}" typeLabel="0003" typeDefinition="Objects">
      <audioBlockFormat audioBlockFormatID="AB_0003{id:04x}_00000001" lstart="00:00:00.00000" lduration="{duration}">
        <position coordinate="azimuth">{azimuth:.3f}</position>
        <position coordinate="elevation">{elevation:.3f}</position>
        <gain>{gain:.4f}</gain>
      </audioBlockFormat>
    </audioChannelFormat>
"""  # noqa: E501
_TAIL = "  </audioFormatExtended>\n</frame>\n"
_NAMES = "Crowd Dialogue Music Effects Commentary Ambience Rain Engine Whistle Choir".split()  # noqa: SIM905


def _time(samples):
    seconds, rest = divmod(samples, 48000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{rest:05}S48000"


def frame(index=0, size=1000, samples=1920):
    """Frame `index` of a flow: exactly `size` bytes, or the fewest that a frame can have."""
    chance = random.Random(index)
    duration = _time(samples)
    parts = [_HEAD.format(number=index + 1, start=_time(index * samples), duration=duration)]
    left = size - len(parts[0]) - len(_TAIL)
    while True:
        channel = _CHANNEL.format(
            id=0x1000 + len(parts),
            name=f"{_NAMES[len(parts) % len(_NAMES)]} {len(parts)}",
            duration=duration,
            azimuth=chance.uniform(-180, 180),
            elevation=chance.uniform(-30, 90),
            gain=chance.random(),
        )
        if len(channel) > left:
            return "".join([*parts, " " * left, _TAIL]).encode()
        parts.append(channel)
        left -= len(channel)


def noisy(size, seed=0):
    """A frame that gzip cannot make much smaller than three quarters of `size`."""
    letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
    noise = "".join(random.Random(seed).choices(letters, k=size - 22))
    return f"<frame><!--{noise}--></frame>".encode()

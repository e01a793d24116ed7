"""Follow a live S-ADM flow on standard input, and say what happens in it.

python examples/live_sender.py | python examples/live_receiver.py
"""

import sys

import sadm
from sadm.serial import Receiver


def texts():
    """The frames as they arrive, each ended by a NUL."""
    rest = b""
    while data := sys.stdin.buffer.read1():
        *whole, rest = (rest + data).split(b"\0")
        yield from whole


receiver, ready = Receiver(), False
for text in texts():
    try:
        frame = sadm.Frame.parse(text)
        update = receiver.push(frame)
    except sadm.Error as error:
        print("damaged frame:", error)
        continue
    now = f"{float(frame.start):.2f} s:"
    if update.lost:
        print(now, update.lost, "lost")
    if update.ready and not ready:
        print(now, "ready, with", [one.name for one in receiver.document().objects])
    elif update.ready:
        for id, status in update.changes.items():
            if id.startswith("AO_"):
                print(now, id, status)
    ready = update.ready
    if ready and frame.number % 10 == 0 and frame.chunk == frame.format.num_metadata_chunks:
        for id, block in receiver.blocks().items():
            print(now, id, f"at azimuth {block.position.azimuth:.1f}")

"""Write a live S-ADM flow to standard output: a stereo bed, and a car that drives past.

python examples/live_sender.py | python examples/live_receiver.py
"""

import argparse
import sys
import time

from sadm import adm
from sadm.serial import Writer

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--flow", default="mixed", help="full, intermediate, mixed or divided")
parser.add_argument("--fast", action="store_true", help="do not wait for the clock")
options = parser.parse_args()

# What is there from the start: a programme with its bed on channels 0 and 1.
start = adm.Document()
stereo = start["AP_00010002"]
uids = [
    start.add(adm.TrackUID(channel_format=c, pack_format=stereo)) for c in stereo.channel_formats
]
bed = start.add(adm.Object(name="Crowd", pack_formats=[stereo], track_uids=uids))
start.add(adm.Programme(name="Race", contents=[start.add(adm.Content(name="Bed", objects=[bed]))]))

writer = Writer(start, frame_rate=25, flow=options.flow)
began = time.monotonic()
for number in range(75):
    if number == 10:
        car = writer.add_object("Car", channel=2, position=adm.Polar(90))
        writer.move(car, adm.Polar(-90), over=2)
    elif number == 35:
        writer.change(car, name="Leader")
    elif number == 65:
        writer.end_object(car)
    for frame in writer.next_frame():
        sys.stdout.buffer.write(frame.to_bytes() + b"\0")  # XML never holds a NUL
    sys.stdout.buffer.flush()
    if not options.fast:
        time.sleep(max(0, began + float(writer.time) - time.monotonic()))

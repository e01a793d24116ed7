"""Small MXF files, ways to change them, and a KLV walk that does not use the product."""

import io
import random
import subprocess

import sadm
from sadm import mxf
from sadm.audio import AudioFormat, BytesAudio
from sadm.carriers.source import DocumentSource
from sadm.mxf import header, klv, ul
from tests.support import tool

XML = b"""<?xml version="1.0" encoding="UTF-8"?>
<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017"><coreMetadata><format>
<audioFormatExtended version="ITU-R_BS.2076-3">
  <audioProgramme audioProgrammeID="APR_1001" audioProgrammeName="Main"
      audioProgrammeLanguage="eng">
    <audioProgrammeLabel language="eng">Match</audioProgrammeLabel>
    <audioContentIDRef>ACO_1001</audioContentIDRef>
    <audioContentIDRef>ACO_1002</audioContentIDRef>
  </audioProgramme>
  <audioProgramme audioProgrammeID="APR_1002" audioProgrammeName="Stadium">
    <audioContentIDRef>ACO_1001</audioContentIDRef>
  </audioProgramme>
  <audioContent audioContentID="ACO_1001" audioContentName="Crowd">
    <audioObjectIDRef>AO_1001</audioObjectIDRef>
    <dialogue nonDialogueContentKind="2">0</dialogue>
  </audioContent>
  <audioContent audioContentID="ACO_1002" audioContentName="Voice" audioContentLanguage="eng">
    <audioObjectIDRef>AO_1002</audioObjectIDRef>
    <dialogue dialogueContentKind="5">1</dialogue>
  </audioContent>
  <audioObject audioObjectID="AO_1001" audioObjectName="Crowd">
    <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000002</audioTrackUIDRef>
  </audioObject>
  <audioObject audioObjectID="AO_1002" audioObjectName="Voice">
    <audioPackFormatIDRef>AP_00010001</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000003</audioTrackUIDRef>
  </audioObject>
  <audioTrackUID UID="ATU_00000001">
    <audioChannelFormatIDRef>AC_00010001</audioChannelFormatIDRef>
    <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
  </audioTrackUID>
  <audioTrackUID UID="ATU_00000002">
    <audioChannelFormatIDRef>AC_00010002</audioChannelFormatIDRef>
    <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
  </audioTrackUID>
  <audioTrackUID UID="ATU_00000003">
    <audioChannelFormatIDRef>AC_00010003</audioChannelFormatIDRef>
    <audioPackFormatIDRef>AP_00010001</audioPackFormatIDRef>
  </audioTrackUID>
</audioFormatExtended></format></coreMetadata></ebuCoreMain>
"""
TRACKS = [
    sadm.Track(0, "ATU_00000001", "AC_00010001", "AP_00010002"),
    sadm.Track(1, "ATU_00000002", "AC_00010002", "AP_00010002"),
    sadm.Track(2, "ATU_00000003", "AC_00010003", "AP_00010001"),
]
THREE = AudioFormat(3)


def noise(samples, format=THREE):
    return BytesAudio(format, random.Random(samples).randbytes(samples * format.stride))


def samples_of(audio):
    return b"".join(bytes(block) for block in audio.blocks())


def master(xml=XML, *, tracks=TRACKS, samples=5760, format=THREE, chunks=()):
    """Two programmes on three channels, which break no rule."""
    audio = noise(samples, format)
    return DocumentSource("axml", "memory", xml=xml, tracks=tracks, audio=audio, chunks=chunks)


def wrapped(audio, *, streams=None, **options):
    """The bytes of a file that holds sound and nothing of ADM."""
    file = io.BytesIO()
    writer = mxf.Writer(file, streams=streams)
    writer.write_pcm(audio, **options)
    writer.close()
    return file.getvalue()


def read(data):
    return mxf.read(io.BytesIO(data if isinstance(data, bytes | bytearray) else data.read_bytes()))


def edited(data, change):
    """The file with the header metadata that `change(file)` leaves."""
    file = read(data)
    change(file)
    first, metadata = file.partitions[0], header.build(file.preface)
    fill = klv.pack(ul.FILL, bytes(first.header_bytes - len(metadata) - 20))
    return data[: first.start] + metadata + fill + data[first.start + first.header_bytes :]


def edit(path, change):
    path.write_bytes(edited(path.read_bytes(), change))
    return path


def put(kind, number=0, **values):
    """A change that sets items in one set of a class."""

    def change(file):
        found = [each for each in file.sets if isinstance(each, kind)][number]
        for name, value in values.items():
            setattr(found, name, value)

    return change


def drop(*kinds):
    """A change that takes the sub-descriptors of these classes from the first track."""

    def change(file):
        descriptor = file.tracks[0].descriptor
        descriptor.sub_descriptors = [s for s in descriptor.sub_descriptors if type(s) not in kinds]

    return change


def add(*sets):
    return lambda file: file.tracks[0].descriptor.sub_descriptors.extend(sets)


def each(*changes):
    return lambda file: [change(file) for change in changes]


def packets(data):
    """(offset, key in hex, value) of every packet."""
    at = 0
    while at < len(data):
        length, start = data[at + 16], at + 17
        if length > 127:
            start += length - 128
            length = int.from_bytes(data[at + 17 : start], "big")
        yield at, data[at : at + 16].hex(), data[start : start + length]
        at = start + length


def elements(data):
    return [packet for packet in packets(data) if packet[1].startswith("060e2b3401020101")]


def ffmpeg(*arguments):
    command = [tool("ffmpeg"), "-v", "error", "-nostdin", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True).stdout


def as_02_unwrap(path, output, *options):
    """asdcplib's WAV of a track file."""
    command = [tool("as-02-unwrap"), *options, path, output]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return output


def bmx(program, *arguments):
    """The output of one of bmx's programs, which must have nothing to warn of."""
    done = subprocess.run([tool(program), *map(str, arguments)], capture_output=True, text=True)
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "warn" not in output.lower() and "ERROR" not in output, output
    return output

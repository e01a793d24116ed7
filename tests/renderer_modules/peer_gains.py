"""The gains that the EBU ADM Renderer gives to blocks, which both renderers read from one XML.

`_Peer` works inside that renderer's own environment.
"""

import numpy as np

from tests import ear_process

CHANNEL = {"Objects": "AC_00031{:03x}", "DirectSpeakers": "AC_00011{:03x}"}


def document(type, channels, screen=""):
    """`channels` has, for each, the insides of its blocks and any other XML."""
    parts = []
    for number, (blocks, other) in enumerate(channels, 1):
        id = CHANNEL[type].format(number)
        parts.append(
            f'<audioChannelFormat audioChannelFormatID="{id}" audioChannelFormatName="c" '
            f'typeDefinition="{type}">{other}'
        )
        parts += (
            f'<audioBlockFormat audioBlockFormatID="AB{id[2:]}_{count:08x}">{block}'
            "</audioBlockFormat>"
            for count, block in enumerate(blocks, 1)
        )
        parts.append("</audioChannelFormat>")
    return (
        "<ebuCoreMain><coreMetadata><format><audioFormatExtended>"
        f'<audioProgramme audioProgrammeID="APR_1001" audioProgrammeName="p">{screen}'
        f"</audioProgramme>{''.join(parts)}"
        "</audioFormatExtended></format></coreMetadata></ebuCoreMain>"
    )


def ask(questions):
    """Each is the name of a method of `_Peer`, a layout's name, and the method's arguments."""
    return [np.array(answer) for answer in ear_process.call(_answers, questions)]


def _answers(questions):
    peer = _Peer()
    return [np.array(getattr(peer, name)(*rest)).tolist() for name, *rest in questions]


class _Peer:
    """Its parts are slow to make, so each is made once for a layout, and only if it is needed."""

    def __init__(self):
        self.made = {}

    def _once(self, make, layout):
        from ear.core import bs2051

        if (make, layout) not in self.made:
            self.made[make, layout] = make(bs2051.get_layout(layout))
        return self.made[make, layout]

    def _read(self, xml):
        from ear.fileio.adm.adm import ADM
        from ear.fileio.adm.xml import load_axml_string

        if xml not in self.made:
            self.made[xml] = ADM()
            load_axml_string(self.made[xml], xml.encode())
        return self.made[xml]

    def _speaker(self, layout, channel, packs):
        from ear.core.direct_speakers.panner import DirectSpeakersPanner
        from ear.core.metadata_input import DirectSpeakersTypeMetadata, ExtraData

        extra = ExtraData(channel_frequency=channel.frequency)
        block = DirectSpeakersTypeMetadata(channel.audioBlockFormats[0], packs, extra)
        return self._once(DirectSpeakersPanner, layout).handle(block)

    def objects(self, layout, xml):
        """For each block, the direct and the diffuse gains."""
        from ear.core.metadata_input import ExtraData, ObjectTypeMetadata

        adm, calculator = self._read(xml), ear_process.gain_calculator(layout)
        extra = ExtraData(reference_screen=adm.audioProgrammes[0].referenceScreen)
        blocks = adm.audioChannelFormats[0].audioBlockFormats
        gains = (calculator.render(ObjectTypeMetadata(block, extra)) for block in blocks)
        return [(one.direct, one.diffuse) for one in gains]

    def speakers(self, layout, xml):
        return [self._speaker(layout, one, None) for one in self._read(xml).audioChannelFormats]

    def pack(self, layout, id):
        from ear.fileio.adm.adm import ADM
        from ear.fileio.adm.common_definitions import load_common_definitions

        if "common" not in self.made:
            self.made["common"] = ADM()
            load_common_definitions(self.made["common"])
        pack = self.made["common"][id]
        return [self._speaker(layout, one, [pack]) for one in pack.audioChannelFormats]

    def hoa(self, layout, orders, degrees, normalization):
        """Without the columns for LFE."""
        from ear.core.metadata_input import HOATypeMetadata

        channels = HOATypeMetadata([*orders], [*degrees], normalization)
        return ear_process.hoa_design(layout).design(channels).T

    def diffuse_impulse(self, layout):
        """What comes out for an impulse at sample 255 from a diffuse source all around."""
        from ear.core import metadata_input as given
        from ear.fileio.adm.elements import AudioBlockFormatObjects

        block = AudioBlockFormatObjects(
            position={"azimuth": 0.0, "elevation": 0.0}, width=360.0, height=360.0, diffuse=1.0
        )
        blocks = given.MetadataSourceIter([given.ObjectTypeMetadata(block)])
        renderer = ear_process.new_renderer(layout)
        renderer.set_rendering_items([given.ObjectRenderingItem(given.DirectTrackSpec(0), blocks)])
        impulse = np.eye(512)[:, 255:256]
        return np.vstack([renderer.render(48000, impulse), renderer.get_tail(48000, 1)]).T

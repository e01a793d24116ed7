"""Downmix matrices, which the profile keeps as side information (BS.2168 §2.4)."""

from __future__ import annotations

from sadm import adm
from sadm.adm import ids
from sadm.rules.bs2168 import emission
from sadm.tools.conform import controls
from sadm.tools.conform.job import Job

_PACKS = {ids.key(id) for id in emission.PACKS}


def _fits(pack: adm.PackFormat) -> bool:
    """Whether it takes one pack of Table 16 to another, in one block for each output."""
    source, target = pack.input_pack_format, pack.output_pack_format
    if not source or not target or source == target or not {source.key, target.key} <= _PACKS:
        return False
    blocks = [list(channel.blocks) for channel in pack.channel_formats]
    if not blocks or any(len(each) != 1 for each in blocks):
        return False
    inputs, outputs = set(source.all_channel_formats()), set(target.all_channel_formats())
    return {block.output_channel_format for (block,) in blocks} <= outputs and all(
        one.channel_format in inputs for (block,) in blocks for one in block.coefficients
    )


def _limit(job: Job, channel: adm.ChannelFormat) -> None:
    (block,) = channel.blocks
    output, factor = block.output_channel_format_id, block.gain
    block.update(output_channel_format=None, gain=None)
    block.output_channel_format_id = output  # under its BS.2076-2 name
    for one in block.coefficients:
        if factor != 1:
            one.gain = controls.product(one.gain, factor)
            job.change("Table 22", "moved a matrix block's gain into its coefficients", channel.id)
        if one.gain_db > emission.MATRIX_GAIN_DB:
            one.gain_db = emission.MATRIX_GAIN_DB
            job.change("Table 22", "clamped a downmix coefficient", channel.id, lossy=True)
        if one.phase or one.delay or one.gain_var or one.phase_var or one.delay_var:
            message = "dropped the phase, delay or variables of a downmix"
            job.change("Table 22", message, channel.id, lossy=True)


def keep(job: Job) -> None:
    played = {ids.key(item.bed) for item in job.tops() if item.bed}
    inputs = played | {sound.pack.key for sound in job.sounds()}
    routes = set()
    for pack in job.document.pack_formats:
        route = ids.key(pack.input_pack_format_id), ids.key(pack.output_pack_format_id)
        if pack.type != "Matrix":
            continue
        if route[0] not in inputs:
            job.change("Table 15", "removed a matrix for a pack that no object has", pack.id)
            continue
        if route in routes or route[0] not in played or not _fits(pack):
            job.change("Table 15", "dropped a downmix that is not allowed", pack.id, lossy=True)
            continue
        routes.add(route)
        channels = [channel.copy() for channel in pack.channel_formats]
        for channel in channels:
            _limit(job, channel)
        job.matrices.append((pack.copy(), channels))

"""The inputs in an archive's folders, told by name or else by content."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from sadm import notices
from sadm.carriers.files.folder import is_stray
from sadm.rules.file import reading as file
from sadm.support import text

_SUFFIXES = (".wav", ".bwf", ".bw64", ".rf64", ".mxf", ".pcap", ".pcapng", ".jsonl")
_MAGIC = (b"RIFF", b"RF64", b"BW64", b"\x06\x0e\x2b\x34")
_COUNTER = re.compile(r"[0-9a-f]*[0-9][0-9a-f]*(_[0-9a-f]{2})?")


class Inputs(NamedTuple):
    paths: list[str]
    #: Files in folders that are neither audio nor ADM.
    passed_over: int


def _kind(path: str) -> str | None:
    """`frame`, `other` for any other input, or None for a file that is none."""
    name = path.lower()
    if name.endswith(_SUFFIXES):
        return "other"
    try:
        with open(path, "rb") as opened:
            head = opened.read(1 << 16)
    except OSError:
        return "other"  # so that it is reported
    start = file.head(head).lstrip()
    root = text.root_name(start.encode()) if start.startswith("<") else ""
    if root == "frame":
        return "frame"
    # Packages have XML of other kinds beside their tracks: asset maps, playlists.
    is_adm = root in ("ebuCoreMain", "ituADM") or (root and "audioFormatExtended" in start)
    return (
        "other"
        if is_adm or head.startswith(_MAGIC) or (name.endswith(".xml") and not root)
        else None
    )


def _list(folder: str) -> tuple[dict[str, str | None], list[str]]:
    with os.scandir(folder) as listing:
        entries = sorted((e for e in listing if not is_stray(e.name)), key=lambda e: e.name)
    # A link to a folder is not followed, since it may lead in a circle. A pipe would block.
    folders = [entry.path for entry in entries if entry.is_dir(follow_symlinks=False)]
    files = [e.path for e in entries if e.is_file() or not os.path.exists(e.path)]
    return {path: _kind(path) for path in files}, folders


def find_inputs(paths: Iterable[str]) -> Inputs:
    """The files, and what folders hold at any depth. A folder of numbered frames is one flow."""
    found: list[str] = []
    passed_over = 0
    for given in paths:
        before, pending = len(found), [given] if os.path.isdir(given) else []
        while pending:
            folder = pending.pop()
            notices.progress("finding files", len(found), None)
            try:
                kinds, folders = _list(folder)
            except OSError:
                found.append(folder)  # opening it gives the finding
                continue
            inputs = [path for path, kind in kinds.items() if kind]
            passed_over += len(kinds) - len(inputs)
            stems = {_COUNTER.sub("", os.path.basename(path).lower()) for path in inputs}
            is_flow = len(inputs) > 1 and len(stems) == 1 and "frame" in kinds.values()
            found += [folder] if is_flow else inputs
            pending += reversed(folders)
        if len(found) == before:
            found.append(given)
    return Inputs(list(dict.fromkeys(found)), passed_over)

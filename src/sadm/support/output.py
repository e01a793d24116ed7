"""Output that appears whole or not at all, and never takes an input's place."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, cast

from sadm.errors import Error, OutputError

StrPath = str | os.PathLike[str]
#: Paths, `-` for standard input, and open files. A folder stands for the frames in it too.
Inputs = Iterable[StrPath | BinaryIO | None]

_NOT_FRAMES = (".wav", ".bw64", ".rf64", ".mxf", ".pcap", ".pcapng", ".sdp")


def _identity(file: StrPath | BinaryIO) -> tuple[int, int] | str | None:
    try:
        status = os.stat(file if isinstance(file, str | os.PathLike) else file.fileno())
    except (OSError, ValueError, AttributeError):  # it is gone, closed, or in memory
        return None
    if status.st_ino:
        return status.st_dev, status.st_ino
    # Some network drives on Windows give every file the number 0.
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return os.path.normcase(os.path.realpath(name)) if isinstance(name, str | os.PathLike) else None


def _files(inputs: Inputs) -> Iterator[StrPath | BinaryIO]:
    for each in inputs:
        if not each:
            continue
        yield cast("BinaryIO", sys.stdin) if each == "-" else each
        if isinstance(each, str | os.PathLike) and os.path.isdir(each):
            with suppress(OSError):
                names = (n for n in os.listdir(each) if not n.lower().endswith(_NOT_FRAMES))
                yield from (os.path.join(each, name) for name in names)


def _check_all(names: Iterable[str], force: bool, inputs: Inputs) -> None:
    there = [name for name in names if os.path.lexists(name)]
    taken = {*map(_identity, _files(inputs))} - {None} if there else set()
    for name in there:
        if _identity(name) in taken:
            raise OutputError(f"{name} is an input of this job; choose another name for the output")
        if not force:
            raise OutputError(f"{name} exists; give --force to replace it")


def check(path: StrPath, *, force: bool = False, inputs: Inputs = ()) -> None:
    """Refuse an output that is an input, or that exists when `force` is not given."""
    _check_all([os.fspath(path)], force, inputs)


def _beside(target: str) -> str:
    return os.path.join(os.path.dirname(target), f".sadm-{os.urandom(6).hex()}.part")


def _move_files(folder: str, target: str) -> None:
    for name in os.listdir(folder):
        os.replace(os.path.join(folder, name), os.path.join(target, name))


@contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, Error | BrokenPipeError):
            raise
        raise OutputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error


@contextmanager
def new_file(path: StrPath, *, force: bool = False, inputs: Inputs = ()) -> Iterator[BinaryIO]:
    """A seekable file that takes the name `path` only when the block ends well."""
    check(path, force=force, inputs=inputs)
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise OutputError(f"{os.fspath(path)} is not a regular file; give the name of one")
    partial = _beside(target)
    try:
        with _explained(path):
            with open(partial, "x+b") as file:
                yield file
            check(path, force=force)  # it may have appeared while we wrote
            os.replace(partial, target)
    finally:
        with suppress(OSError):
            os.unlink(partial)


@contextmanager
def new_folder(path: StrPath, *, force: bool = False, inputs: Inputs = ()) -> Iterator[str]:
    """A folder to fill, whose files appear in `path` only when the block ends well.

    `path` may be an empty folder. With `force` it may hold files: those of the same names
    are replaced, and no other is touched.
    """
    import shutil

    inputs = list(inputs)
    target = os.path.realpath(path)
    exists = os.path.isdir(target)
    with _explained(path):
        check(path, force=force or (exists and not os.listdir(target)), inputs=inputs)
        if os.path.exists(target) and not exists:
            raise OutputError(f"{os.fspath(path)} is a file, and the output is a folder")
        partial = _beside(os.path.join(target, "") if exists else target)
        try:
            os.makedirs(partial)
            yield partial
            if not exists:
                os.rename(partial, target)
                return
            _check_all((os.path.join(target, name) for name in os.listdir(partial)), force, inputs)
            try:
                _move_files(partial, target)
            except KeyboardInterrupt:  # half old frames and half new would be worse than either
                _move_files(partial, target)
                raise
        finally:
            shutil.rmtree(partial, ignore_errors=True)

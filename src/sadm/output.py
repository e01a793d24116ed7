"""Output that appears whole or not at all, and never takes an input's place."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sadm.errors import Error, OutputError

StrPath = str | os.PathLike[str]


def _same(first: StrPath, second: StrPath) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return False


def check(path: StrPath, *, force: bool = False, inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse an output that is an input, or that exists when `force` is not given."""
    name = os.fspath(path)
    if any(other is not None and _same(name, other) for other in inputs):
        raise OutputError(f"{name} is an input of this job; choose another name for the output")
    if os.path.lexists(name) and not force:
        raise OutputError(f"{name} exists; give --force to replace it")


def _beside(target: str) -> str:
    return os.path.join(os.path.dirname(target), f".sadm-{os.urandom(6).hex()}.part")


@contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, Error | BrokenPipeError):
            raise
        raise OutputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error


@contextmanager
def new_file(
    path: StrPath, *, force: bool = False, inputs: Iterable[StrPath | None] = ()
) -> Iterator[BinaryIO]:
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
def new_folder(
    path: StrPath, *, force: bool = False, inputs: Iterable[StrPath | None] = ()
) -> Iterator[str]:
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
            names = os.listdir(partial)
            for name in names:
                check(os.path.join(target, name), force=force, inputs=inputs)
            for name in names:
                os.replace(os.path.join(partial, name), os.path.join(target, name))
        finally:
            shutil.rmtree(partial, ignore_errors=True)

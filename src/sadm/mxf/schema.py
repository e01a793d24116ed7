"""What the tables of sets are written in: a `Set` class with an `Item` for each property."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar, Generic, TypeVar

from sadm.mxf import klv, ul

T = TypeVar("T")
S = TypeVar("S", bound="Set")


def new_uuid(seed: bytes | None = None) -> bytes:
    """A random UUID, or the name-based one that a SHA-1 digest gives (RFC 4122)."""
    data = bytearray(os.urandom(16) if seed is None else seed[:16])
    data[6] = data[6] & 0x0F | (0x40 if seed is None else 0x50)
    data[8] = data[8] & 0x3F | 0x80
    return bytes(data)


class Codec(Generic[T]):
    """A type of value. `decode` raises `ValueError`; `size` is 0 where it varies."""

    def __init__(
        self,
        size: int,
        decode: Callable[[bytes], T],
        encode: Callable[[T], bytes],
        target: type[Set] | None = None,
    ) -> None:
        self.size, self.decode, self.encode = size, decode, encode
        #: For a strong reference, the class that it refers to.
        self.target = target


def _integer(size: int, *, signed: bool = False) -> Codec[int]:
    return Codec(
        size,
        lambda data: int.from_bytes(data, "big", signed=signed),
        lambda value: value.to_bytes(size, "big", signed=signed),
    )


def _rational(data: bytes) -> Fraction:
    numerator, denominator = struct.unpack(">ii", data)
    if numerator <= 0 or denominator <= 0:
        raise ValueError("a rate is not positive")
    return Fraction(numerator, denominator)


def _text(encoding: str) -> Codec[str]:
    return Codec(
        0,
        lambda data: data.decode(encoding, "replace").partition("\0")[0],
        lambda value: value.encode(encoding, "replace"),
    )


def raw(size: int) -> Codec[bytes]:
    return Codec(size, bytes, bytes)


def owned(target: type[S]) -> Codec[S]:
    """A strong reference. It decodes to a UID, which the header's reader replaces."""
    codec: Codec[Any] = Codec(16, bytes, lambda value: value.uid, target)
    return codec


U8, U16, U32 = _integer(1), _integer(2), _integer(4)
I8, I64 = _integer(1, signed=True), _integer(8, signed=True)
BOOLEAN: Codec[bool] = Codec(1, any, lambda value: bytes((value,)))
RATE = Codec(8, _rational, lambda rate: struct.pack(">ii", rate.numerator, rate.denominator))
UTF16, ISO7 = _text("utf-16-be"), _text("latin-1")
CHUNK_ID = Codec(4, lambda data: data.decode("latin-1"), ISO7.encode)
UL, UUID, UMID, TIMESTAMP = raw(16), raw(16), raw(32), raw(8)


class Property(Generic[T]):
    """A row of a set's table: the item's UL after `060e2b34.010101`, its type and local tag."""

    name: str

    def __init__(self, label: str, codec: Codec[T], tag: int = 0, *, required: bool = False):
        self.label = ul.parse("060e2b34.010101" + label)
        self.codec = codec
        self.tag = tag
        self.required = required

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def decode(self, data: bytes) -> Any:
        if self.codec.size and len(data) != self.codec.size:
            raise ValueError("the item has the wrong size")
        return self.codec.decode(data)

    def encode(self, value: Any) -> bytes:
        return self.codec.encode(value)


class Item(Property[T]):
    """One value, which is None where the set has none."""

    def __get__(self, instance: Set, _: type | None = None) -> T | None:
        return instance.__dict__.get(self.name)

    def __set__(self, instance: Set, value: T | None) -> None:
        instance.__dict__[self.name] = value


class Items(Property[T]):
    """A batch or an array, which is an empty list where the set has none."""

    def __get__(self, instance: Set, _: type | None = None) -> list[T]:
        values: list[T] = instance.__dict__.setdefault(self.name, [])
        return values

    def __set__(self, instance: Set, values: list[T]) -> None:
        instance.__dict__[self.name] = list(values)

    def decode(self, data: bytes) -> list[T]:
        return [self.codec.decode(entry) for entry in klv.unpack_batch(data, self.codec.size)]

    def encode(self, value: list[T]) -> bytes:
        return klv.pack_batch([self.codec.encode(entry) for entry in value], self.codec.size)


class Set:
    """A header metadata set. One of a kind that is not known here is a plain `Set`."""

    #: The classes by the last eight bytes of their keys.
    KINDS: ClassVar[dict[bytes, type[Set]]] = {}
    PROPERTIES: ClassVar[dict[bytes, Property[Any]]] = {}

    key = b""

    def __init_subclass__(cls, key: str = "") -> None:
        own = [value for value in vars(cls).values() if isinstance(value, Property)]
        cls.PROPERTIES = cls.PROPERTIES | {ul.bare(item.label): item for item in own}
        if key:
            cls.key = ul.parse("060e2b34.02530101.0d010101.0101" + key)
            Set.KINDS[cls.key[8:]] = cls

    def __init__(self, *, uid: bytes | None = None, **values: Any) -> None:
        self.uid = uid or new_uuid()
        #: Where the set lies in the file that it was read from.
        self.offset: int | None = None
        #: The names of the items that were read from the file.
        self.stored: set[str] = set()
        #: Items that are not known here, or whose values could not be read, by UL.
        self.unknown: dict[bytes, bytes] = {}
        for name, value in values.items():
            if all(item.name != name for item in self.PROPERTIES.values()):
                raise TypeError(f"{type(self).__name__} has no item {name!r}")
            setattr(self, name, value)

    def __repr__(self) -> str:
        shown = (
            f"{item.name}={value!r}"
            for item in self.PROPERTIES.values()
            if not item.codec.target and (value := getattr(self, item.name)) not in (None, [])
        )
        return f"{type(self).__name__}({', '.join(shown)})"

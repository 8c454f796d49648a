"""The peer protocol's channel and values. Nothing here depends on a Binder library."""

import os
import struct
from typing import NamedTuple


class Bits(NamedTuple):
    """A float ("f") or a double ("d"). Python's own numbers would lose the payload of a NaN."""

    tag: str
    data: bytes


def units(text):
    return text.encode("utf-16-le", "surrogatepass")


def text_of(data):
    return data.decode("utf-16-le", "surrogatepass")


def counted(count, data):
    return struct.pack("<I", count) + data


def encode(value):
    match value:
        case None:
            return b"n"
        case bool():
            return b"z" + bytes([value])
        case int():
            return b"i" + struct.pack("<q", value)
        case Bits():
            return value.tag.encode() + value.data
        case str():
            return b"s" + counted(len(units(value)) // 2, units(value))
        case list():
            return b"l" + counted(len(value), b"".join(map(encode, value)))
        case dict():
            entries = (counted(len(name.encode()), name.encode()) + encode(item) for name, item in value.items())
            return b"r" + counted(len(value), b"".join(entries))


class Channel:
    def __init__(self):
        self.input, self.output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        # Whatever the library prints must not land in a message.
        os.dup2(2, 1)

    def send(self, op, **entries):
        message = encode({"op": op, **entries})
        self.output.write(counted(len(message), message))
        self.output.flush()

    def receive(self):
        """The next message. The process ends when its input does."""
        if not self.input.read(4):
            os._exit(0)
        return self.value()

    def count(self):
        return int.from_bytes(self.input.read(4), "little")

    def value(self):
        read = self.input.read
        match tag := read(1).decode():
            case "n":
                return None
            case "z":
                return read(1) != b"\0"
            case "i":
                return int.from_bytes(read(8), "little", signed=True)
            case "f" | "d":
                return Bits(tag, read(4 if tag == "f" else 8))
            case "s":
                return text_of(read(2 * self.count()))
            case "l":
                return [self.value() for _ in range(self.count())]
            case "r":
                return {read(self.count()).decode(): self.value() for _ in range(self.count())}
        raise ValueError(f"a value with the tag {tag!r} is of a type that this peer does not support")

"""The part of OSC that the protocol uses: flat bundles of numbers and strings."""

from __future__ import annotations

import struct
from typing import List, Sequence, Tuple, Union

Arg = Union[int, float, str]
Message = Tuple[str, List[Arg]]

BUNDLE = b"#bundle\0\0\0\0\0\0\0\0\1"
# macOS refuses more.
MOST_BYTES = 9216
# So that any one item fits in a datagram.
MOST_CHARACTERS = 500


def single(number: float) -> float:
    """As the protocol carries it, in 32 bits."""
    return float(struct.unpack("f", struct.pack("f", number))[0])


def string(text: str) -> bytes:
    data = text[:MOST_CHARACTERS].replace("\0", "").encode("utf-8", "replace")
    return data + b"\0" * (4 - len(data) % 4)


def element(address: str, args: Sequence[Arg]) -> bytes:
    """A message with its length in front, as it stands in a bundle."""
    tags, parts = bytearray(b","), []
    for arg in args:
        if isinstance(arg, str):
            tags += b"s"
            parts.append(string(arg))
        elif isinstance(arg, bool):
            tags += b"T" if arg else b"F"
        elif isinstance(arg, int):
            tags += b"i"
            parts.append(struct.pack(">i", arg))
        else:
            tags += b"f"
            parts.append(struct.pack(">f", arg))
    data = b"".join([string(address), tags, b"\0" * (4 - len(tags) % 4), *parts])
    return struct.pack(">i", len(data)) + data


def parse(datagram: bytes) -> list[Message]:
    """The messages of a bundle, or none if any part of it is malformed."""
    if not datagram.startswith(BUNDLE[:8]) or len(datagram) > MOST_BYTES:
        return []
    messages, at = [], len(BUNDLE)
    try:
        while at < len(datagram):
            start = at + 4
            at = start + struct.unpack_from(">I", datagram, at)[0]
            if at > len(datagram):
                return []
            messages.append(_message(datagram[start:at]))
    except (ValueError, struct.error):
        return []
    return messages


def _message(data: bytes) -> Message:
    address, at = _string_at(data, 0)
    tags, at = _string_at(data, at)
    if not tags.startswith(","):
        raise ValueError("no type tags")
    args: list[Arg] = []
    for tag in tags[1:]:
        if tag == "s":
            text, at = _string_at(data, at)
            args.append(text)
        elif tag in "if":
            args += struct.unpack_from(">" + tag, data, at)
            at += 4
        else:
            raise ValueError("an unknown type")
    return address, args


def _string_at(data: bytes, at: int) -> tuple[str, int]:
    end = data.index(b"\0", at)
    return data[at:end].decode("utf-8"), end // 4 * 4 + 4

"""The socket, and the datagrams that go out through it."""

from __future__ import annotations

import socket
from typing import Callable, Iterable, Sequence, Tuple

from . import osc, settings
from .steps import Steps

# Of the protocol. The proxy has the same number.
VERSION = 3
# The version of unitosc that this script came with, as in Cargo.toml.
RELEASE = "0.2.0"

Address = Tuple[str, int]
Log = Callable[[str], None]

RETRY_SECONDS = 0.5
BUFFER_BYTES = 1 << 20
HEADER_BYTES = 64
# With one more item of the greatest length, a part still fits in a datagram.
PART_BYTES = 6000


class Refusal(Exception):
    """A request that is not done. Its argument is the reason in `/failed`."""


class Link:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._socket: socket.socket | None = None
        self._retry_at = 0.0
        self._has_complained = False

    def open(self, now: float) -> bool:
        """The script of the set before may still hold the port, so this is tried again."""
        if self._socket is None and now >= self._retry_at:
            self._retry_at = now + RETRY_SECONDS
            self._bind()
        return self._socket is not None

    def _bind(self) -> None:
        # `unitosc doctor` looks for these two lines in Live's log.
        opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            opened.setblocking(False)
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
            opened.bind(("127.0.0.1", settings.PORT))
        except OSError as error:
            opened.close()
            if not self._has_complained:
                self._log(f"cannot open port {settings.PORT}: {error}")
            self._has_complained = True
        else:
            self._socket = opened
            self._log(f"listening on port {settings.PORT}")

    def close(self) -> None:
        self._retry_at = float("inf")
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def receive(self) -> tuple[bytes, Address] | None:
        """`None` once nothing more waits."""
        try:
            return self._socket.recvfrom(osc.MOST_BYTES + 1) if self._socket else None
        except BlockingIOError:
            return None
        except OSError:
            # This is how Windows reports an earlier send to a closed port. More may wait behind it.
            return b"", ("", 0)

    def send(self, datagram: bytes, address: Address) -> None:
        try:
            if self._socket is not None:
                self._socket.sendto(datagram, address)
        except OSError:
            pass  # The proxy sees the gap in the numbers.


class Outbox:
    """Gathers a turn's messages to one sender into as few datagrams as will hold them."""

    def __init__(self, link: Link, address: Address, session: int, is_numbered: bool) -> None:
        self.address, self.session = address, session
        self._link, self._is_numbered = link, is_numbered
        self._number = 0
        self._waiting = bytearray()

    def send(self, address: str, *args: osc.Arg) -> None:
        element = osc.element(address, args)
        if len(self._waiting) + len(element) > osc.MOST_BYTES - HEADER_BYTES:
            self.flush()
        self._waiting += element

    def send_items(self, seq: int, items: Iterable[Sequence[osc.Arg]]) -> Steps:
        """The items in `/part` messages, and then `/end`."""
        part: list[osc.Arg] = []
        offset = count = size = 0
        for item in items:
            part += item
            count += 1
            size += sum(len(osc.string(arg)) + 1 if isinstance(arg, str) else 5 for arg in item)
            if size > PART_BYTES:
                self.send("/part", seq, offset, *part)
                part, offset, size = [], count, 0
            yield None
        if part:
            self.send("/part", seq, offset, *part)
        self.send("/end", seq, count)

    def flush(self, even_if_empty: bool = False) -> None:
        if self._waiting or even_if_empty:
            if self._is_numbered:
                self._number = self._number % (2**31 - 1) + 1
            header = osc.element("/from", (VERSION, self.session, self._number))
            self._link.send(osc.BUNDLE + header + self._waiting, self.address)
            self._waiting.clear()

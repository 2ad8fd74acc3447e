"""The real script in the fake Live, and a stand-in for the proxy. The test gives every turn."""

import socket
import sys
import unittest
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import fake_live
from fake_live import World
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
import unitosc  # noqa: E402

VERSION = unitosc.link.VERSION
UNNUMBERED = ("/hello", "/ping", "/bye", "/report", "/prove")


def message(address, *args):
    builder = OscMessageBuilder(address)
    for arg in args:
        builder.add_arg(arg)
    return builder.build()


def bundle(*messages):
    builder = OscBundleBuilder(IMMEDIATELY)
    for each in messages:
        builder.add_content(message(*each))
    return builder.build().dgram


def received(sock):
    """The datagrams that wait, each as its size and its messages."""
    while True:
        try:
            data = sock.recv(65536)
        except BlockingIOError:
            return
        parsed = [timed.message for timed in OscPacket(data).messages]
        yield len(data), [(each.address, *each.params) for each in parsed]


def loopback_socket():
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    sock.setblocking(False)
    return sock


def free_port():
    with loopback_socket() as sock:
        return sock.getsockname()[1]


def load(package, song, log):
    live = SimpleNamespace(song=lambda: fake_live.wrap(song), log_message=log.append)
    return package.create_instance(live)


def only(address, messages):
    return [each[1:] for each in messages if each[0] == address]


class Proxy:
    def __init__(self, test, session=7):
        self.test, self.session, self.seq = test, session, 0
        self.socket, self.headers = loopback_socket(), []
        test.addCleanup(self.socket.close)

    def send_bytes(self, data):
        self.socket.sendto(data, ("127.0.0.1", self.test.port))

    def send(self, *requests, version=VERSION):
        numbered = []
        for address, *args in requests:
            self.seq += 1
            numbered.append((address, *([] if address in UNNUMBERED else [self.seq]), *args))
        self.send_bytes(bundle(("/to", version, self.session, self.seq), *numbered))

    def take(self):
        messages = []
        for size, (header, *rest) in received(self.socket):
            self.test.assertLessEqual(size, 9216)
            self.headers.append(header)
            messages += rest
        return messages

    def wait(self, turns=1):
        """What arrives in so many turns."""
        messages = []
        for _ in range(turns):
            self.test.turn()
            messages += self.take()
        return messages

    def ask(self, *request):
        """What arrives until it is done."""
        self.send(request)
        messages = []
        for _ in range(250):
            messages += self.wait()
            if messages[-1:] == [("/done", self.seq, 0)]:
                return messages[:-1]
        raise AssertionError(f"{request} was never done: {messages[-3:]}")

    def items(self, width, *request):
        messages, items = self.ask(*request), []
        for _, offset, *flat in only("/part", messages):
            self.test.assertEqual(offset, len(items))
            items += [tuple(flat[at : at + width]) for at in range(0, len(flat), width)]
        self.test.assertIn(("/end", self.seq, len(items)), messages)
        return items

    def reason(self, *request):
        """Why it fails, if it does."""
        return next((reason for _, reason in only("/failed", self.ask(*request))), None)

    def find(self, *names):
        """The handle of a track, of a device on it, or of a parameter of that."""
        handle = 0
        for name, what in zip(names, ("tracks", "devices", None)):
            if what is None:
                items = self.items(5, "/describe", handle)
            else:
                items = self.items(5, "/list", handle, what)
            if what == "tracks":
                items += self.items(5, "/list", 0, "others")
            handle = next(item[0] for item in items if item[1] == name)
        return handle


class ScriptTest(unittest.TestCase):
    """Whatever the test, the script must do Live no harm and leave no listener behind."""

    make_song = staticmethod(fake_live.small_song)

    def setUp(self):
        World.reset()
        self.port, self.log, self.longest_turn = free_port(), [], 0.0
        self.patch(unitosc.settings, "PORT", self.port)
        for module in list(vars(unitosc).values()):
            if hasattr(module, "perf_counter"):
                self.patch(module, "perf_counter", lambda: World.now)
        self.song = self.make_song()
        self.script = load(unitosc, self.song, self.log)
        self.proxy = Proxy(self)
        self.greeting = self.proxy.ask("/hello")
        World.asked = 0

    def tearDown(self):
        self.unload()
        self.assertEqual(World.faults, [])
        self.assertEqual([line for line in self.log if "Traceback" in line], [])
        self.assertEqual((World.listeners, World.timers), (0, []))
        self.assertFalse(World.is_in_undo_step)

    def patch(self, *what):
        patcher = mock.patch.object(*what)
        patcher.start()
        self.addCleanup(patcher.stop)

    def unload(self):
        if self.script is not None:
            self.script.disconnect()
            self.script = None

    def take_tracebacks(self):
        """For a test that makes Live raise."""
        found = [line for line in self.log if "Traceback" in line]
        self.log[:] = [line for line in self.log if line not in found]
        return found

    def turn(self):
        World.now += 0.01
        start = World.now
        for timer in World.timers:
            timer.callback()
        self.longest_turn = max(self.longest_turn, World.now - start)

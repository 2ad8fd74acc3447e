import errno
import random
import socket
from unittest import mock

from fake_live import World
from stage import VERSION, Proxy, ScriptTest, bundle, load, loopback_socket, only, unitosc


class Sessions(ScriptTest):
    def test_a_second_hello_changes_nothing(self):
        self.assertEqual(self.greeting[1], ("/tempo", 120.0, 4, 4))
        bass = self.proxy.find("Bass")
        self.assertEqual(self.proxy.ask("/hello"), self.greeting)
        self.assertEqual(self.proxy.find("Bass"), bass)
        numbers = range(1, len(self.proxy.headers) + 1)
        self.assertEqual(self.proxy.headers, [("/from", VERSION, 7, n) for n in numbers])

    def test_another_version_gets_the_header_alone(self):
        other = Proxy(self, session=9)
        other.send(("/hello",), version=VERSION + 1)
        self.assertEqual((other.wait(), other.headers), ([], [("/from", VERSION, 9, 0)]))

    def test_nothing_is_done_for_an_unknown_session(self):
        bass = self.proxy.find("Bass")
        self.proxy.session = 8
        self.proxy.send(("/set", bass, 0, 0.1))
        self.assertEqual((self.proxy.wait(), World.writes), ([("/unknown",)], []))
        self.proxy.ask("/hello")
        self.assertEqual(self.proxy.reason("/get", bass, 0), "gone")

    def test_another_proxy_waits_until_the_first_is_silent(self):
        other = Proxy(self)
        other.send(("/hello",))
        self.assertEqual(other.wait(160), [("/busy",)])
        self.assertEqual(other.ask("/hello"), self.greeting)
        self.proxy.send(("/ping",))
        self.assertEqual(self.proxy.wait(), [("/unknown",)])

    def test_silence_and_bye_drop_every_listener(self):
        for leave in (lambda: self.proxy.wait(305), lambda: self.proxy.send(("/bye",))):
            self.proxy.ask("/hello")
            self.proxy.ask("/events", 1)
            self.proxy.ask("/listen", self.proxy.find("Bass", "Filter", "Type"), -1)
            self.assertGreater(World.listeners, 20)
            leave()
            self.proxy.wait()
            self.assertEqual(World.listeners, 0)

    def test_a_stall_of_live_is_no_silence(self):
        World.now += 60
        other = Proxy(self)
        other.send(("/hello",))
        self.assertEqual(other.wait(), [("/busy",)])
        self.assertEqual(self.proxy.ask("/ping"), [])

    def test_disconnect_says_bye_and_frees_the_port(self):
        self.unload()
        self.assertEqual(self.proxy.take(), [("/bye",)])
        self.script = load(unitosc, self.song, self.log)
        self.assertNotEqual(self.proxy.ask("/hello")[0], self.greeting[0])

    def test_a_taken_port_is_logged_once_and_tried_again(self):
        self.unload()
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
            holder.bind(("127.0.0.1", self.port))
            self.script = load(unitosc, self.song, self.log)
            self.proxy.wait(200)
        self.proxy.wait(60)
        self.assertEqual(self.proxy.ask("/hello")[1], ("/tempo", 120.0, 4, 4))
        self.assertEqual(sum("unitosc: cannot open port" in line for line in self.log), 1)
        self.assertEqual(self.log[-1], f"unitosc: listening on port {self.port}")

    def test_it_serves_with_no_timer(self):
        self.proxy.send(("/ping",))
        self.script.update_display()
        self.assertEqual(self.proxy.take(), [("/done", self.proxy.seq, 0)])

    def test_a_reset_on_windows_hides_nothing_behind_it(self):
        errors, real = [ConnectionResetError(errno.ECONNRESET, "")] * 3, socket.socket.recvfrom

        def receive(sock, size):
            if errors:
                raise errors.pop()
            return real(sock, size)

        self.proxy.send(("/ping",))
        with mock.patch.object(socket.socket, "recvfrom", receive):
            self.assertEqual(self.proxy.wait(), [("/done", self.proxy.seq, 0)])

    def test_the_report_needs_no_session_and_writes_nothing(self):
        doctor = Proxy(self, session=0)
        for left_out, verdict in (
            (["Other"], "heeds the argument (1 of 2"),
            (["Synth"], "left out"),
        ):
            doctor.send(("/report", *left_out))
            messages = doctor.wait(110)
            lines = [line for (line,) in only("/line", messages)]
            self.assertEqual(messages[-1], ("/end", 0, len(lines)))
            for part in ("Live: 12.1.5", "Timer: 100.0 calls", f"Synth: {verdict}"):
                self.assertIn(part, "\n".join(lines))
        self.assertEqual((World.writes, self.proxy.ask("/ping")), ([], []))


class BadInput(ScriptTest):
    def random_request(self, dice, handles):
        numbers = [0, -1, 1, 2, 3, 2**31 - 1, -(2**31)]
        raws = [0.0, 1.0, 0.5, 0.005, -0.001, 1.0001, 3e38, float("nan"), float("inf"), 2, 1]
        pools = dict(h=handles, n=numbers, r=raws, w=["tracks", "others", "devices", "chains", ""])
        shapes = dict(list="hw", describe="h", texts="hrr", set="hnr", get="hn", listen="hn")
        shapes.update({"unlisten": "hn", "borrow": "hh", "try": "rr", "return": "", "events": "n"})
        shapes.update(readings="h")
        name, shape = dice.choice(sorted(shapes.items()))
        if dice.random() < 0.1:
            name, shape = dice.choice([name, "eval"]), dice.choices("hnrw", k=dice.randrange(5))
        return ("/" + name, *(dice.choice(pools[letter]) for letter in shape))

    def test_no_request_harms_live_whatever_happens_to_the_set(self):
        for seed in range(20):
            dice, handles = random.Random(seed), [0]
            self.song.tracks = self.make_song().tracks
            World.cost = dice.choice([0, 0.0005])
            for track, device in (("Bass", "Filter"), ("Bass", "Split"), ("Lead", "Synth")):
                found = self.proxy.find(track, device)
                handles += [found, self.proxy.find(track), self.proxy.find("Main")]
                handles += [item[0] for item in self.proxy.items(5, "/describe", found)]
            for _ in range(150):
                self.proxy.send(*(self.random_request(dice, handles) for _ in range(4)))
                self.proxy.wait()
                owner = dice.choice([self.song, *self.song.tracks])
                name = "tracks" if owner is self.song else "devices"
                if dice.random() < 0.02 and getattr(owner, name):
                    owner.remove(name, dice.choice(getattr(owner, name)))
            World.cost = 0
            self.proxy.ask("/ping")
            for track in self.song.tracks:
                self.song.remove("tracks", track)
        self.assertGreater(min(len(World.writes), World.asked), 20)

    def test_damaged_datagrams_do_no_harm(self):
        dice, bass = random.Random(1), self.proxy.find("Bass")
        whole = bundle(("/to", VERSION, 7, 9), ("/set", 9, bass, 0, 0.5), ("/list", 9, 0, "tracks"))
        for _ in range(3000):
            data = bytearray(whole[: dice.choice([len(whole), dice.randrange(len(whole))])])
            for _ in range(dice.randrange(3) if data else 0):
                data[dice.randrange(len(data))] = dice.randrange(256)
            self.proxy.send_bytes(data)
            self.proxy.wait()
        self.proxy.session = 8
        self.proxy.ask("/hello")
        self.assertTrue(self.proxy.find("Bass"))

    def test_a_datagram_is_taken_whole_or_not_at_all(self):
        header, change = ("/to", VERSION, 7, 99), ("/set", 99, self.proxy.find("Bass"), 0, 0.5)
        with loopback_socket() as stranger:
            stranger.sendto(bundle(header, change), ("127.0.0.1", self.port))
        self.proxy.send_bytes(bundle(header, change, ("/ping",))[:-1])
        self.proxy.send_bytes(bundle(header, *[change] * 400))
        self.proxy.send_bytes(bundle(change))
        self.assertEqual((self.proxy.wait(), World.writes), ([], []))

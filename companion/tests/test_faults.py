"""What the script does when Live raises."""

from unittest import mock

import fake_live as live
from fake_live import Refused, World
from stage import Proxy, ScriptTest, only, unitosc


class OneOddObject(ScriptTest):
    def test_a_midi_rack_has_no_mixer_and_that_is_no_fault(self):
        self.song.tracks[1].devices = [live.midi_rack("Arps", live.device("Arpeggiator"))]
        ((chain, *_),) = self.proxy.items(5, "/list", self.proxy.find("Lead", "Arps"), "chains")
        self.assertEqual(self.proxy.items(5, "/describe", chain), [])
        self.assertEqual(self.proxy.reason("/get", chain, 0), "absent")
        self.assertEqual(self.proxy.ask("/get", chain, 100)[0][2], 0.0)
        self.assertEqual(self.proxy.items(5, "/list", chain, "devices")[0][1], "Arpeggiator")

    def test_what_raises_keeps_its_place_and_costs_no_neighbour(self):
        bass = self.song.tracks[0]
        track, device = self.proxy.find("Bass"), self.proxy.find("Bass", "Filter")
        bass.devices[0].parameters[1].min = Refused("no range")
        items = self.proxy.items(5, "/describe", device)
        self.assertEqual([item[1:4] for item in items[1:]], [("", 1.0, 0.0), ("Type", 0.0, 2.0)])
        bass.devices[0].name = Refused("no name")
        self.assertEqual(
            [item[1] for item in self.proxy.items(5, "/list", track, "devices")], ["", "Split"]
        )
        bass.devices[1].chains = Refused("no chains")
        self.assertEqual(
            self.proxy.items(5, "/list", self.proxy.find("Bass", "Split"), "chains"), []
        )
        self.assertEqual(len(self.take_tracebacks()), 3)

    def test_a_flawed_answer_is_called_out_of_date_after_a_while(self):
        device = self.proxy.find("Bass", "Filter")
        self.song.tracks[0].devices[0].parameters[1].min = Refused("loading")
        self.proxy.ask("/describe", device)
        heard = [each for _ in range(1005) for each in self.proxy.ask("/ping")]
        self.assertEqual(heard, [("/changed", device)])
        self.take_tracebacks()

    def test_a_fault_is_told_and_logged_once(self):
        frequency = self.proxy.find("Bass", "Filter", "Frequency")
        self.song.tracks[0].devices[0].parameters[1].value = Refused("out of order")
        heard = [each for _ in range(150) for each in self.proxy.ask("/get", frequency, -1)]
        self.assertEqual([reason for _, reason in only("/failed", heard)], ["raised"] * 150)
        ((fault,),) = only("/fault", heard)
        self.assertRegex(fault, r"^RuntimeError: out of order \(at .*, while answering /get\)$")
        self.assertEqual(len(self.take_tracebacks()), 1)

    def test_a_text_that_raises_leaves_the_raw_value(self):
        frequency = self.proxy.find("Bass", "Filter", "Frequency")
        self.song.tracks[0].devices[0].parameters[1].show = lambda raw: 1 / 0
        self.assertEqual(self.proxy.ask("/get", frequency, -1)[0][2:4], (0.5, ""))
        self.take_tracebacks()

    def test_a_push_that_raises_costs_no_other_push(self):
        bass, lead = (self.proxy.find(name) for name in ("Bass", "Lead"))
        for track in (bass, lead):
            self.proxy.ask("/listen", track, 0)
        self.song.tracks[0].mixer_device.volume.value = Refused()
        self.song.tracks[1].mixer_device.volume.value = 0.5
        self.assertEqual(only("/push", self.proxy.wait()), [(lead, 0, 0.5, "-14.00 dB")])
        self.take_tracebacks()

    def test_a_sweep_that_raises_leaves_no_mute(self):
        self.proxy.ask(
            "/borrow", self.proxy.find("Lead", "Synth", "Cutoff"), self.proxy.find("Lead")
        )
        self.song.tracks[1].devices[0].parameters[1].value = Refused()
        self.proxy.wait()
        self.assertFalse(self.song.tracks[1].mute)
        self.take_tracebacks()


class Proof(ScriptTest):
    def prove(self):
        doctor = Proxy(self, session=0)
        doctor.send(("/prove",))
        release, *verdict = doctor.wait()
        self.assertEqual(release, ("/release", unitosc.link.RELEASE))
        return verdict

    def test_doctor_is_served_beside_the_proxy_and_nothing_is_left(self):
        listeners = World.listeners
        self.assertEqual(self.prove(), [("/serves",)])
        self.assertEqual(
            (World.listeners, World.writes, self.proxy.ask("/ping")), (listeners, [], [])
        )

    def test_doctor_hears_of_an_earlier_fault(self):
        self.song.tracks[0].name = Refused("no name")
        self.proxy.ask("/list", 0, "tracks")
        ((address, fault),) = self.prove()
        self.assertEqual((address, fault[:21]), ("/serves", "RuntimeError: no name"))
        self.take_tracebacks()

    def test_it_fails_on_each_thing_that_no_set_can_do_without(self):
        for kind, kept in (
            ("Song", "tempo"),
            ("Song", "return_tracks tempo signature_numerator signature_denominator"),
            ("Track", "name"),
            ("Track", "devices"),
            ("DeviceParameter", ""),
        ):
            with self.subTest(kind=kind, kept=kept), self.listenable(kind, kept):
                ((address, fault),) = self.prove()
                self.assertEqual((address, fault[:19]), ("/broken", "AttributeError: add"))
        self.take_tracebacks()

    def listenable(self, kind, names):
        return mock.patch.dict(live.LISTENABLE, {kind: names})

    def test_a_script_that_fails_on_everything_steps_aside_until_it_can_serve(self):
        bass = self.proxy.find("Bass")
        with self.listenable("DeviceParameter", ""):
            self.proxy.send(("/listen", bass, 0))
            self.assertEqual([each[0] for each in self.proxy.wait()], ["/failed", "/broken"])
            self.proxy.send(("/hello",))
            self.assertEqual([each[0] for each in self.proxy.wait(110)], ["/broken"])
        self.assertEqual(self.proxy.ask("/hello")[:2], self.greeting)
        self.take_tracebacks()

from fake_live import World
from stage import ScriptTest, only


class Borrowing(ScriptTest):
    def setUp(self):
        super().setUp()
        self.track = self.song.tracks[1]
        _, self.cutoff, self.linked = self.track.devices[0].parameters
        self.handles = self.proxy.find("Lead", "Synth", "Cutoff"), self.proxy.find("Lead")

    def begin(self):
        self.assertEqual(self.proxy.ask("/borrow", *self.handles), [("/end", self.proxy.seq, 0)])
        shown = self.proxy.items(2, "/try", 0.0, 0.25, 1.0)
        self.assertEqual(shown, [(0.0, "20 Hz"), (0.25, "112 Hz"), (1.0, "20000 Hz")])

    def state(self):
        return self.cutoff.value, self.linked.value, self.track.mute

    def test_everything_is_put_back_and_the_mute_covers_it_all(self):
        self.cutoff.automation_state = 1
        self.cutoff.drag = lambda raw: setattr(self.linked, "value", max(raw, self.linked.value))
        self.begin()
        self.begin()
        self.assertEqual(self.state(), (1.0, 1.0, True))
        self.assertEqual(self.proxy.ask("/return")[0][2:], (0.5, "632 Hz", 0, 0.0, 0.0, 0))
        self.assertEqual((self.state(), self.cutoff.automation_state), ((0.5, 0.5, False), 1))
        first, *between, last = World.writes
        self.assertEqual((first, last), ((self.track, True), (self.track, False)))
        self.assertNotIn(self.track, [thing for thing, _ in between])
        self.assertEqual(self.proxy.ask("/return"), [("/end", self.proxy.seq, 0)])

    def test_a_muted_track_stays_muted(self):
        self.track.mute = True
        self.begin()
        self.proxy.ask("/return")
        self.assertEqual(self.state(), (0.5, 0.5, True))

    def test_a_hand_on_the_value_wins(self):
        self.begin()
        self.cutoff.value = 0.75
        self.assertEqual(self.proxy.reason("/try", 0.5), "taken")
        self.assertEqual(self.state(), (0.75, 0.5, False))

    def test_a_hand_on_the_mute_ends_it(self):
        self.begin()
        self.track.mute = False
        self.proxy.wait()
        self.assertEqual(self.state(), (0.5, 0.5, False))
        self.assertEqual(self.proxy.reason("/try", 0.5), "taken")

    def test_a_hand_on_a_neighbour_is_not_undone(self):
        self.begin()
        self.linked.value = 0.25
        self.begin()
        self.proxy.ask("/return")
        self.assertEqual(self.state(), (0.5, 0.25, False))

    def test_a_recording_ends_it_and_bars_another(self):
        for name in ("record_mode", "session_record", "session_record_status"):
            self.begin()
            setattr(self.song, name, 1)
            self.proxy.wait()
            self.assertEqual(self.state(), (0.5, 0.5, False))
            self.assertEqual(self.proxy.reason("/try", 0.5), "recording")
            self.assertEqual(self.proxy.reason("/borrow", *self.handles), "recording")
            setattr(self.song, name, 0)

    def test_what_cannot_be_swept_is_refused(self):
        main = self.proxy.find("Main")
        self.assertEqual(self.proxy.reason("/borrow", self.handles[0], main), "no_mute")
        self.cutoff.is_enabled = False
        self.assertEqual(self.proxy.reason("/borrow", *self.handles), "disabled")
        self.assertEqual(World.writes, [])

    def test_it_is_given_back_after_silence(self):
        self.begin()
        self.proxy.wait(305)
        self.assertEqual(self.state(), (0.5, 0.5, False))

    def test_it_is_given_back_on_disconnect(self):
        self.begin()
        self.unload()
        self.assertEqual(self.state(), (0.5, 0.5, False))

    def test_the_track_is_unmuted_if_the_device_is_deleted(self):
        self.begin()
        self.track.remove("devices", self.track.devices[0])
        self.proxy.wait()
        self.assertFalse(self.track.mute)

    def test_it_ends_when_the_device_is_dragged_from_behind_the_mute(self):
        self.begin()
        self.track.devices[0].canonical_parent = self.song.tracks[0]
        self.proxy.wait()
        self.assertEqual((self.cutoff.value, self.track.mute), (0.5, False))
        self.assertEqual(self.proxy.ask("/try", 0.25), [("/failed", self.proxy.seq, "gone")])

    def test_nobody_hears_of_it(self):
        self.proxy.ask("/events", 1)
        self.proxy.ask("/listen", self.handles[0], -1)
        self.proxy.send(("/borrow", *self.handles), ("/try", 0.25))
        during = self.proxy.wait(20)
        after = self.proxy.ask("/return") + self.proxy.wait(20)
        self.assertEqual(only("/push", during), [])
        self.assertEqual(only("/push", after), [(self.handles[0], -1, 0.5, "632 Hz")])
        self.assertEqual(only("/live/seq", during + after), [])

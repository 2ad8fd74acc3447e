"""The script as a guest in a real Live: its undo history, its lagging reads, macros and meters."""

import gc

import fake_live as live
from fake_live import World
from stage import ScriptTest, only


class Undo(ScriptTest):
    def setUp(self):
        super().setUp()
        self.tracks = self.proxy.find("Bass"), self.proxy.find("Lead")

    def play(self, turns, request):
        for turn in range(turns):
            self.proxy.send(*(request(track, turn / turns) for track in self.tracks))
            self.proxy.wait(10)

    def test_a_fade_is_one_step_however_long_and_the_next_is_another(self):
        for count in (1, 2):
            first = self.proxy.seq + 1
            self.play(400, lambda track, raw, first=first: ("/glide", track, 0, raw, first, 0.0))
            self.proxy.wait(50)
            self.assertEqual((World.undo_entries, World.is_in_undo_step), (count, False))

    def test_a_move_is_one_step_but_a_modulator_does_not_hold_one_for_ever(self):
        self.play(100, lambda track, raw: ("/set", track, 0, raw))
        self.assertEqual(World.undo_entries, 1)
        self.play(300, lambda track, raw: ("/set", track, 0, raw))
        self.assertEqual(World.undo_entries, 2)

    def test_a_stall_of_live_does_not_split_a_step(self):
        self.play(2, lambda track, raw: ("/set", track, 0, raw))
        World.now += 5
        self.proxy.wait()
        self.play(2, lambda track, raw: ("/set", track, 0, raw))
        self.assertEqual(World.undo_entries, 1)

    def test_a_slow_sweep_is_one_step(self):
        self.proxy.ask("/borrow", self.proxy.find("Lead", "Synth", "Cutoff"), self.tracks[1])
        for raw in (0.25, 0.75):
            self.proxy.ask("/try", raw)
            self.proxy.wait(100)
        self.proxy.ask("/return")
        self.assertEqual(World.undo_entries, 1)

    def test_the_end_of_a_session_closes_it(self):
        self.proxy.send(("/set", self.tracks[0], 0, 0.5), ("/bye",))
        self.proxy.wait()
        self.assertEqual((World.undo_entries, World.is_in_undo_step), (1, False))


class Cues(ScriptTest):
    @staticmethod
    def make_song():
        return live.song(*(live.track(f"T{n}") for n in range(64)))

    def test_the_writes_of_a_datagram_land_in_one_turn(self):
        tracks = [item[0] for item in self.proxy.items(5, "/list", 0, "tracks")]
        World.cost = 0.0001
        self.proxy.send(
            *(each for it in tracks for each in (("/set", it, 0, 0.5), ("/get", it, 0)))
        )
        self.proxy.wait()
        self.assertEqual(len(World.writes), 64)


class LaggingReads(ScriptTest):
    def setUp(self):
        super().setUp()
        self.bass, self.volume = self.proxy.find("Bass"), self.song.tracks[0].mixer_device.volume
        World.lag = 0.025

    def test_they_end_no_fade_and_hide_no_hand(self):
        first = self.proxy.seq + 1
        for step in range(1, 9):
            self.assertIsNone(self.proxy.reason("/glide", self.bass, 0, step / 16, first, 0.0))
            self.proxy.wait(step % 4)
        self.proxy.wait(10)
        self.volume.value = 0.125
        self.assertEqual(self.proxy.reason("/glide", self.bass, 0, 0.75, first, 0.0), "taken")

    def test_they_are_neither_answered_nor_pushed(self):
        self.proxy.ask("/listen", self.bass, 0)
        self.proxy.send(("/set", self.bass, 0, 0.5), ("/get", self.bass, 0))
        heard = self.proxy.wait(5)
        self.assertEqual(only("/value", heard), [])
        self.assertEqual(only("/push", heard), [(self.bass, 0, 0.5, "-14.00 dB")])
        answer = self.proxy.ask("/get", self.bass, 0)[0]
        self.assertEqual((answer[2], answer[6]), (0.5, 0.5))

    def test_a_write_that_snaps_back_is_answered_after_a_moment(self):
        World.lag, self.volume.snap = 0.0, lambda raw: 0.85
        self.proxy.ask("/set", self.bass, 0, 0.875)
        self.proxy.wait(5)
        answer = self.proxy.ask("/get", self.bass, 0)[0]
        self.assertEqual((answer[2], answer[6]), (live.single(0.85),) * 2)

    def test_a_sweep_pairs_each_text_with_its_value_and_is_undone(self):
        lead = self.song.tracks[1]
        handles = self.proxy.find("Lead", "Synth", "Cutoff"), self.proxy.find("Lead")
        self.proxy.send(("/borrow", *handles), ("/try", 0.25), ("/return",))
        self.assertEqual(only("/part", self.proxy.wait())[0][2:], (0.25, "112 Hz"))
        self.assertEqual((lead.devices[0].parameters[1].value, lead.mute), (0.5, False))


class Traits(ScriptTest):
    def test_listeners_outlast_a_collection(self):
        bass = self.proxy.find("Bass")
        self.proxy.ask("/listen", bass, 0)
        gc.collect()
        self.song.tracks[0].mixer_device.volume.value = 0.5
        self.assertEqual(self.proxy.wait(), [("/push", bass, 0, 0.5, "-14.00 dB")])

    def test_a_macro_is_asked_for_its_ends_only_until_it_is_mapped(self):
        rack, macro = self.proxy.find("Bass", "Split"), self.proxy.find("Bass", "Split", "Macro 2")
        self.assertEqual(self.proxy.items(1, "/texts", macro, 0.0, 127.0), [("0",), ("127",)])
        live.map_macro(self.song.tracks[0].devices[1], 1)
        self.assertEqual(self.proxy.wait(), [("/changed", rack)])
        self.assertEqual(self.proxy.reason("/texts", macro, 127.0), "range")
        self.assertEqual(self.proxy.ask("/describe", rack)[0][-1], 0b100)
        self.proxy.ask("/set", macro, -1, 127.0)
        self.assertEqual(self.proxy.ask("/get", macro, -1)[0][3], "20000 Hz")

    def test_a_meter_is_the_louder_channel_now_and_midi_is_silence(self):
        keys = live.track("Keys", has_audio_output=False)
        self.song.tracks, keys.output_meter_level = [keys], 0.75
        handle = self.proxy.find("Keys")
        self.assertEqual(self.proxy.ask("/listen", handle, 104), [("/push", handle, 104, 0.0, "")])
        keys.output_meter_left, keys.output_meter_right, keys.has_audio_output = 0.25, 0.0, True
        self.assertEqual(self.proxy.wait(), [("/push", handle, 104, 0.25, "")])
        keys.output_meter_right = 0.5
        self.assertEqual(self.proxy.wait(), [("/push", handle, 104, 0.5, "")])

    def test_a_handle_stays_through_renumbering_and_relettering(self):
        live.arrange_tracks(self.song, [live.track("1-Conga")])
        conga, echo = self.proxy.find("1-Conga"), self.proxy.find("B-Echo")
        live.arrange_tracks(self.song, [live.track("1-Conga"), *self.song.tracks])
        live.keep_returns(self.song, 1)
        self.assertEqual((self.proxy.find("2-Conga"), self.proxy.find("A-Echo")), (conga, echo))

    def test_a_sweep_of_a_program_puts_its_knobs_back(self):
        synth = self.song.tracks[1].devices[0]
        live.with_program(synth)
        synth.parameters[1].value = 0.25
        self.proxy.ask("/borrow", self.proxy.find("Lead", "Synth", "Program"), 0)
        self.proxy.ask("/try", 1.0, 2.0)
        self.proxy.ask("/return")
        self.assertEqual([each.value for each in synth.parameters[1:]], [0.25, 0.5, 0.0])

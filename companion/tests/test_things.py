import fake_live as live
from fake_live import World
from stage import ScriptTest, only, unitosc

AUTOMATION_PLAYS = 1


def names(items):
    return [item[1] for item in items]


class Browsing(ScriptTest):
    def test_the_whole_set_is_in_reach(self):
        proxy = self.proxy
        self.assertEqual(names(proxy.items(5, "/list", 0, "others")), ["A-Hall", "B-Echo", "Main"])
        plain, rack = proxy.items(5, "/list", proxy.find("Bass"), "devices")
        self.assertEqual((plain[1:3], rack[1:3]), (("Filter", 0), ("Split", 1)))
        chains = proxy.items(5, "/list", rack[0], "chains")
        self.assertEqual(names(chains), ["Low", "Fx"])
        self.assertEqual(names(proxy.items(5, "/list", chains[0][0], "devices")), ["Tone"])
        self.assertEqual(proxy.items(5, "/describe", plain[0])[2][1:], ("Type", 0.0, 2.0, 1))
        for handle, kind, more in (
            (proxy.find("Bass"), "MixerDevice", ["Send A", "Send B"]),
            (proxy.find("Main"), "MixerDevice", ["Cue", "Crossfader"]),
            (chains[0][0], "ChainMixerDevice", []),
        ):
            self.assertEqual(names(proxy.items(5, "/describe", handle)), ["Volume", "Pan", *more])
            self.assertEqual(
                proxy.ask("/describe", handle)[0], ("/device", proxy.seq, kind, kind, 0)
            )

    def test_a_track_is_listed_with_its_colour_and_its_number_of_devices(self):
        self.song.tracks[1].color, self.song.return_tracks[0].color = 0x123456, 0x654321
        tracks = self.proxy.items(5, "/list", 0, "tracks")
        self.assertEqual([item[3:] for item in tracks], [(0xFF8000, 2), (0x123456, 1)])
        self.assertEqual(self.proxy.items(5, "/list", 0, "others")[0][3:], (0x654321, 0))
        devices = self.proxy.items(5, "/list", tracks[0][0], "devices")
        self.assertEqual([item[3:] for item in devices], [(0, 0), (0, 0)])

    def test_a_handle_follows_a_move_and_not_a_reused_pointer(self):
        bass, thing = self.proxy.find("Bass"), self.song.tracks[0]
        self.song.tracks = self.song.tracks[::-1]
        self.assertEqual(self.proxy.find("Bass"), bass)
        self.song.remove("tracks", thing)
        twin = live.track("Bass")
        twin.pointer = thing.pointer
        self.song.tracks = [twin]
        self.assertNotEqual(self.proxy.find("Bass"), bass)
        self.assertEqual(self.proxy.reason("/set", bass, 0, 0.5), "gone")

    def test_a_change_is_told_once_and_before_any_later_answer(self):
        proxy, (bass, lead) = self.proxy, self.song.tracks
        track, split = proxy.find("Bass"), proxy.find("Bass", "Split")
        synth = proxy.find("Lead", "Synth")
        for request, thing, name, value in (
            (("/list", 0, "tracks"), lead, "name", "Solo"),
            (("/list", 0, "others"), self.song, "return_tracks", []),
            (("/describe", synth), lead.devices[0].parameters[1], "name", "Tone"),
            (("/describe", track), bass.mixer_device, "sends", []),
            (("/list", split, "chains"), bass.devices[1], "return_chains", []),
            (("/list", track, "devices"), bass, "devices", []),
        ):
            proxy.ask(*request)
            setattr(thing, name, value)
            self.assertEqual(proxy.ask("/get", track, 0)[0], ("/changed", request[1]))
            setattr(thing, name, value * 2)
            self.assertEqual(proxy.wait(), [])

    def test_asking_again_adds_no_listeners(self):
        self.proxy.find("Lead", "Synth", "Cutoff")
        before = World.listeners
        self.proxy.find("Lead", "Synth", "Cutoff")
        self.assertEqual(World.listeners, before)

    def test_long_and_odd_names_still_fit(self):
        self.song.tracks = [live.track("\U0001f3b9" * 900 + "\0\ud800") for _ in range(20)]
        self.song.tracks[0].name = "a\0b\ud800"
        found = names(self.proxy.items(5, "/list", 0, "tracks"))
        self.assertEqual(found, ["ab?"] + ["\U0001f3b9" * 500] * 19)

    def test_a_full_table_refuses_until_things_are_deleted(self):
        for module in (unitosc.handles, unitosc.browse):
            self.patch(module, "MOST_HANDLES", 2500)
        self.song.tracks = [live.track("T") for _ in range(2501)]
        self.assertEqual(self.proxy.reason("/list", 0, "tracks"), "full")
        for track in self.song.tracks:
            track.delete()
        self.song.tracks = [live.track("New")]
        self.assertTrue(self.proxy.find("New"))


class Raws(ScriptTest):
    def test_one_job_gives_those_of_a_whole_device(self):
        device = self.proxy.find("Bass", "Filter")
        described = self.proxy.items(5, "/describe", device)
        at = [item[1] for item in described].index("Frequency")
        self.proxy.ask("/set", described[at][0], -1, 0.25)
        raws = self.proxy.items(1, "/raws", device)
        self.assertEqual((len(raws), raws[at]), (len(described), (0.25,)))


class Texts(ScriptTest):
    def test_they_come_with_nothing_written(self):
        frequency = self.proxy.find("Bass", "Filter", "Frequency")
        texts = self.proxy.items(1, "/texts", frequency, *(n / 1500 for n in range(1501)))
        self.assertEqual(texts[::750], [("20 Hz",), ("632 Hz",), ("20000 Hz",)])
        self.assertEqual(World.writes, [])

    def test_unsafe_values_never_reach_live(self):
        for path, raws in (
            (("Bass", "Filter", "Frequency"), (-1e-9, 1.000001, float("nan"), float("inf"))),
            (("Bass", "Filter", "Type"), (0.5, 3.0)),
            (("Lead", "Synth", "Linked"), (0.0, 0.005, 0.995, 1.0)),
        ):
            for raw in raws:
                self.assertEqual(self.proxy.reason("/texts", self.proxy.find(*path), raw), "range")
        self.assertEqual(World.asked, 0)

    def test_a_plug_in_is_not_asked_at_its_ends_or_for_choices(self):
        linked, on = (self.proxy.find("Lead", "Synth", name) for name in ("Linked", "Device On"))
        self.assertEqual(self.proxy.items(1, "/texts", on, 0.0, 1.0), [("Off",), ("On",)])
        self.proxy.ask("/set", linked, -1, 1.0)
        self.assertEqual(self.proxy.ask("/get", linked, -1)[0][2:4], (1.0, "20000 Hz"))
        self.assertEqual(World.asked, 0)
        texts = self.proxy.items(1, "/texts", linked, 0.01, 0.99)
        self.assertEqual(texts, [("21 Hz",), ("18665 Hz",)])


class Values(ScriptTest):
    def test_a_get_tells_of_the_last_set_and_an_older_set_is_ignored(self):
        proxy, bass = self.proxy, self.proxy.find("Bass")
        volume = proxy.items(5, "/describe", bass)[0][0]
        proxy.seq = 100
        proxy.ask("/set", bass, 0, 0.5)
        proxy.seq = 50
        proxy.send(("/set", volume, -1, 0.75))
        proxy.seq = 200
        wanted = ("/value", 201, 0.5, "-14.00 dB", 101, live.single(0.85), 0.5, 0)
        self.assertEqual(proxy.ask("/get", volume, -1), [wanted])

    def test_a_glide_takes_over_and_then_gives_way_to_a_hand(self):
        proxy, bass = self.proxy, self.proxy.find("Bass")
        volume = self.song.tracks[0].mixer_device.volume
        proxy.ask("/set", bass, 0, 0.25)
        volume.value, first = 0.125, proxy.seq + 1
        for raw in (0.5, 0.625):
            self.assertIsNone(proxy.reason("/glide", bass, 0, raw, first, 0.0))
        volume.value = 1.0
        self.assertEqual(proxy.reason("/glide", bass, 0, 0.75, first, 0.0), "taken")
        self.assertEqual(volume.value, 1.0)

    def test_a_first_glide_gives_way_if_the_value_has_left_its_start(self):
        proxy, bass = self.proxy, self.proxy.find("Bass")
        self.assertEqual(proxy.reason("/glide", bass, 0, 0.5, proxy.seq + 1, 0.001, 0.6), "taken")
        self.assertIsNone(proxy.reason("/glide", bass, 0, 0.5, proxy.seq + 1, 0.001, 0.85))

    def test_automation_that_plays_is_told_and_ends_no_glide(self):
        proxy, bass = self.proxy, self.proxy.find("Bass")
        volume, first = self.song.tracks[0].mixer_device.volume, proxy.seq + 1
        proxy.ask("/glide", bass, 0, 0.5, first, 0.0)
        volume.value, volume.automation_state = 0.25, AUTOMATION_PLAYS
        self.assertEqual(proxy.ask("/get", bass, 0)[0][-1], 1)
        self.assertIsNone(proxy.reason("/glide", bass, 0, 0.625, first, 0.0))
        self.assertEqual((volume.value, proxy.ask("/get", bass, 0)[0][-1]), (0.625, 0))
        # That write has overridden the automation, so the next move is a hand's.
        volume.value = 0.25
        self.assertEqual(proxy.reason("/glide", bass, 0, 0.75, first, 0.0), "taken")

    def test_a_plug_in_that_snaps_after_each_write_ends_no_glide_but_a_hand_does(self):
        proxy, handle = self.proxy, self.proxy.find("Lead", "Synth", "Linked")
        knob, first = self.song.tracks[1].devices[0].parameters[2], proxy.seq + 1
        knob.value = 0.0
        for step in range(1, 25):
            self.assertIsNone(proxy.reason("/glide", handle, -1, step / 32, first, 0.0), step)
            knob.value = round(knob.value * 4) / 4
        self.assertEqual(knob.value, 0.75)
        knob.value = 0.0
        self.assertEqual(proxy.reason("/glide", handle, -1, 1.0, first, 0.0), "taken")

    def test_one_of_lives_own_knobs_that_goes_back_was_moved_by_hand(self):
        proxy, handle = self.proxy, self.proxy.find("Bass", "Filter", "Frequency")
        knob, first = self.song.tracks[0].devices[0].parameters[1], proxy.seq + 1
        proxy.ask("/glide", handle, -1, 0.53125, first, 0.0)
        knob.value = 0.5
        self.assertEqual(proxy.reason("/glide", handle, -1, 0.5625, first, 0.0), "taken")

    def test_a_track_has_switches_where_live_has_them(self):
        proxy, bass, thing = self.proxy, self.proxy.find("Bass"), self.song.tracks[0]
        for control in (100, 101, 102):
            proxy.ask("/set", bass, control, 1.0)
        self.assertEqual((thing.mute, thing.solo, thing.arm), (True, True, True))
        self.assertEqual(proxy.reason("/set", bass, 103, 1.0), "range")
        self.assertEqual(proxy.reason("/set", proxy.find("Main"), 100, 1.0), "absent")
        self.assertEqual(proxy.reason("/get", proxy.find("A-Hall"), 102), "absent")

    def test_a_bad_set_is_refused_before_live_sees_it(self):
        proxy = self.proxy
        kind, main = proxy.find("Bass", "Filter", "Type"), proxy.find("Main")
        for raw in (-1.0, 0.5, 3.0, float("nan")):
            self.assertEqual(proxy.reason("/set", kind, -1, raw), "range")
        self.assertEqual(proxy.reason("/set", main, 2, 0.5), "gone")
        self.assertEqual(proxy.reason("/set", kind, -1, "High"), "error")
        self.song.tracks[0].devices[0].parameters[2].is_enabled = False
        self.assertEqual(proxy.reason("/set", kind, -1, 1.0), "disabled")
        self.assertEqual(World.writes, [])

    def test_an_end_that_float32_cannot_hold_is_reached(self):
        thing = self.song.tracks[0].devices[0].parameters[1]
        thing.min, thing.max = 0.7, 1.1
        frequency = self.proxy.find("Bass", "Filter", "Frequency")
        for raw in (0.7, 1.1):
            self.assertIsNone(self.proxy.reason("/set", frequency, -1, raw))
            self.assertEqual(thing.value, live.single(raw))

    def test_pushes_come_at_once_and_then_once_a_turn(self):
        bass, mixer = self.proxy.find("Bass"), self.song.tracks[0].mixer_device
        hall = self.proxy.find("A-Hall")
        for _ in range(2):
            pushed = self.proxy.ask("/listen", bass, hall)
            self.assertEqual(pushed, [("/push", bass, hall, 0.0, "-inf dB")])
        mixer.sends[0].value = 0.25
        mixer.sends[0].value = 0.5
        self.assertEqual(self.proxy.wait(2), [("/push", bass, hall, 0.5, "-14.00 dB")])
        self.proxy.ask("/unlisten", bass, hall)
        mixer.sends[0].value = 0.75
        self.assertEqual(self.proxy.wait(), [])

    def test_a_send_goes_with_its_return(self):
        bass, mixer = self.proxy.find("Bass"), self.song.tracks[0].mixer_device
        hall, echo = self.proxy.find("A-Hall"), self.proxy.find("B-Echo")
        self.proxy.ask("/listen", bass, echo)
        live.keep_returns(self.song, 1)
        self.proxy.wait()
        mixer.sends[0].value = 0.5
        self.assertEqual(only("/push", self.proxy.wait()), [(bass, echo, 0.5, "-14.00 dB")])
        self.assertEqual(self.proxy.ask("/set", bass, hall, 1.0)[0][::2], ("/failed", "gone"))
        self.assertEqual(mixer.sends[0].value, 0.5)

    def test_the_tempo_is_told(self):
        self.song.tempo = 90.0
        self.assertEqual(self.proxy.wait(2), [("/tempo", 90.0, 4, 4)])
        self.song.signature_numerator = 3
        self.assertEqual(self.proxy.wait(2), [("/tempo", 90.0, 3, 4)])

    def test_the_selection_is_listed_and_its_change_is_told(self):
        proxy, bass = self.proxy, self.song.tracks[0]
        track, device = proxy.find("Bass"), proxy.find("Bass", "Filter")
        self.assertEqual(proxy.items(5, "/list", 0, "selected_track"), [])
        self.song.view.selected_track = bass
        self.assertEqual(proxy.wait(), [("/changed", 1)])
        self.assertEqual(proxy.items(5, "/list", 0, "selected_track"), [(track, "", 0, 0, 0)])
        bass.view.selected_device = bass.devices[0]
        self.assertEqual(proxy.items(5, "/list", track, "selected_device"), [(device, "", 0, 0, 0)])

        knob, send = bass.devices[0].parameters[2], bass.mixer_device.sends[1]
        knob.canonical_parent, send.canonical_parent = bass.devices[0], bass.mixer_device
        bass.mixer_device.canonical_parent = bass
        for selected, item in ((knob, (device, "", 2)), (send, (track, "", 3))):
            self.song.view.selected_parameter = selected
            self.assertEqual(proxy.items(5, "/list", 0, "selected_parameter"), [(*item, 0, 0)])

import random

import fake_live as live
from fake_live import Thing, World
from stage import ScriptTest, only


class Events(ScriptTest):
    def setUp(self):
        super().setUp()
        self.unwatched, self.numbers = World.listeners, []
        self.assertEqual(self.proxy.ask("/events", 1), [])

    def events(self, turns=6):
        self.proxy.send(("/ping",))
        found = only("/live/seq", self.proxy.wait(turns))
        self.numbers += [event[0] for event in found]
        return [event[2:] for event in found]

    def batch(self):
        start, *events, end = self.events()
        self.assertEqual((start[0], end), ("/live/batch/start", ("/live/batch/end", start[1])))
        return events

    def test_each_change_gives_one_numbered_event(self):
        song, (bass, lead) = self.song, self.song.tracks
        lead.clip_slots[0].clip = Thing("Clip", name="Hook")
        new, group = live.device("EQ"), live.track("Group", can_be_armed=False)
        for thing, name, value, *event in (
            (lead, "name", "Solo", "/live/track/renamed", 1, "Solo"),
            (lead, "mute", True, "/live/track/mute", 1, True),
            (bass, "solo", True, "/live/track/solo", 0, True),
            (bass, "arm", True, "/live/track/arm", 0, True),
            (lead.mixer_device.volume, "value", 0.5, "/live/track/volume", 1, 0.5),
            (lead.devices[0].parameters[2], "value", 0.25, "/live/device/param", 1, 0, 2, 0.25),
            (lead, "devices", [new, *lead.devices], "/live/device/added", 1, 0, "EQ"),
            (new, "name", "Air", "/live/device/renamed", 1, 0, "Air"),
            (lead, "devices", [new], "/live/device/deleted", 1, 1),
            (song.scenes[0], "name", "Drop", "/live/scene/renamed", 0, "Drop"),
            (song.scenes[0], "is_triggered", True, "/live/scene/triggered", 0),
            (lead.clip_slots[0], "has_clip", True, "/live/clip/added", 1, 0, "Hook"),
            (lead, "playing_slot_index", 0, "/live/clip/triggered", 1, 0),
            (lead, "playing_slot_index", -2, "/live/clip/stopped", 1, 0),
            (lead.clip_slots[0], "has_clip", False, "/live/clip/deleted", 1, 0),
            (song, "scenes", [], "/live/scene/removed", 0),
            (song, "is_playing", True, "/live/transport/play", True),
            (song, "tempo", 128.0, "/live/transport/tempo", 128.0),
            (song, "current_song_time", 8.0, "/live/transport/position", 8.0),
            (song, "tracks", [group, bass, lead], "/live/track/added", 0, "Group"),
            (song, "tracks", [group, lead], "/live/track/deleted", 1),
            (group, "mute", True, "/live/track/mute", 0, True),
        ):
            setattr(thing, name, value)
            self.assertEqual(repr(self.events(55)), repr([tuple(event)]))
        self.assertEqual(self.numbers, list(range(self.numbers[0], self.numbers[-1] + 1)))

    def test_a_moving_value_is_rate_limited_and_its_last_is_kept(self):
        events = []
        for step in range(1, 33):
            self.song.tracks[0].mixer_device.volume.value = step / 32
            events += self.events(1)
        events += self.events()
        self.assertLess(len(events), 10)
        self.assertEqual(events[-1], ("/live/track/volume", 0, 1.0))

    def test_a_new_scene_is_one_batch_and_starts_no_clip(self):
        self.song.tracks[0].playing_slot_index = 0
        self.events()
        for track in self.song.tracks:
            track.clip_slots = [live.slot(), *track.clip_slots]
        self.song.tracks[0].playing_slot_index = 1
        self.song.scenes = [live.scene("Top"), *self.song.scenes]
        slots = [("/live/clip_slot/created", track, 0, False, True, 0) for track in (0, 1)]
        self.assertEqual(self.batch(), [("/live/scene/added", 0, "Top"), *slots])

    def test_a_move_tells_only_of_what_moved(self):
        self.song.tracks = [*self.song.tracks, live.track("C"), live.track("D")]
        self.events()
        self.song.tracks = self.song.tracks[1:] + self.song.tracks[:1]
        self.assertEqual(
            self.batch(), [("/live/track/deleted", 0), ("/live/track/added", 3, "Bass")]
        )

    def test_a_client_that_applies_them_has_the_set(self):
        dice, song, mirror = random.Random(1), self.song, ["Bass", "Lead"]
        World.cost = 0.0004
        for step in range(600):
            tracks, act = list(song.tracks), dice.randrange(4 if song.tracks else 1)
            if act == 0:
                tracks.insert(dice.randint(0, len(tracks)), live.track(f"new {step}"))
            elif act == 1:
                tracks.pop(dice.randrange(len(tracks))).delete()
            elif act == 2:
                dice.shuffle(tracks)
            else:
                dice.choice(tracks).name = f"renamed {step}"
            song.tracks = tracks
            is_settled = step % 10 == 9
            for address, index, *name in self.events(150 if is_settled else dice.randrange(3)):
                if address.startswith("/live/track/"):
                    mirror[index : index + (not address.endswith("added"))] = name
            if is_settled:
                self.assertEqual(mirror, [track.name for track in song.tracks], step)

    def test_nothing_is_watched_once_they_are_off(self):
        self.proxy.ask("/events", 0)
        self.song.tracks[0].mute = True
        self.assertEqual((self.events(), World.listeners), ([], self.unwatched))

    def test_what_was_watched_before_they_were_off_tells_nothing(self):
        self.song.tracks[0].mute = True
        self.proxy.send(("/events", 0), ("/events", 1))
        self.assertEqual(self.events(), [])
        self.song.tracks[0].mute = False
        self.assertEqual(self.events(), [("/live/track/mute", 0, False)])

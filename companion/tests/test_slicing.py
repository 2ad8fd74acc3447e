"""The clock here is the fake's own: it moves with each access to Live, and never by itself."""

import fake_live as live
from fake_live import World
from stage import ScriptTest, only


def large_song():
    def device():
        return live.device("Filter", *(live.parameter(f"P{n}") for n in range(30)))

    return live.song(*(live.track(f"T{n}", device()) for n in range(200)))


class LargeSet(ScriptTest):
    make_song = staticmethod(large_song)

    def setUp(self):
        super().setUp()
        World.cost = 0.00001

    def tearDown(self):
        self.assertLess(self.longest_turn, 0.0045)
        super().tearDown()

    def test_watching_changing_and_leaving_it_are_all_sliced(self):
        self.proxy.ask("/events", 1)
        for _ in range(100):
            self.proxy.ask("/ping")
        self.assertEqual(len(self.proxy.items(5, "/list", 0, "tracks")), 200)
        self.assertTrue(5000 < World.listeners < 7000, World.listeners)
        self.song.tracks = self.song.tracks[::-1]
        self.assertEqual(len(only("/live/seq", self.proxy.wait(20))), 2 * 199 + 2)
        self.proxy.wait(500)
        self.assertEqual(World.listeners, 0)

    def test_quick_requests_keep_their_order_and_pass_the_jobs(self):
        proxy, track = self.proxy, self.proxy.find("T0")
        proxy.send(("/texts", proxy.find("T0", "Filter", "P0"), *[0.5] * 1500))
        proxy.send(("/set", track, 0, 0.25), ("/get", track, 0))
        value, done = proxy.wait()
        self.assertEqual((value[2], done), (0.25, ("/done", proxy.seq, 1)))
        proxy.send(*(("/glide", track, 0, n / 256, 0, 0.0) for n in range(160)))
        self.assertEqual(only("/done", proxy.wait()), [])
        self.assertEqual(only("/end", proxy.ask("/ping"))[0][1], 1500)
        self.assertEqual([raw for _, raw in World.writes[1:]], [n / 256 for n in range(160)])

    def test_a_change_during_a_job_is_told_after_its_answer(self):
        self.proxy.send(("/list", 0, "tracks"))
        messages = self.proxy.wait()
        self.song.remove("tracks", self.song.tracks[-1])
        messages += self.proxy.wait(10)
        told = [each for each in messages if each[0] in ("/end", "/changed")]
        self.assertEqual(told, [("/end", self.proxy.seq, 199), ("/changed", 0)])

    def test_too_many_jobs_are_refused(self):
        for _ in range(6):
            self.proxy.send(*[("/list", 0, "tracks")] * 200)
        self.assertEqual({reason for _, reason in only("/failed", self.proxy.wait(5))}, {"full"})

    def test_an_idle_turn_does_not_touch_live(self):
        self.proxy.ask("/listen", self.proxy.find("T199", "Filter", "P0"), -1)
        self.longest_turn = 0.0
        self.assertEqual((self.proxy.wait(100), self.longest_turn), ([], 0.0))

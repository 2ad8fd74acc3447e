"""Replays the transcripts against the real script. See transcripts/README.md."""

import re
import unittest
from pathlib import Path

import edits
from fake_live import World, single
from stage import VERSION, Proxy, ScriptTest, bundle, load, received, unitosc

FOLDER = Path(__file__).resolve().parent / "transcripts"
OPENING = FOLDER / "opening.txt"
SESSION = 7
LOWEST_HANDLE = 2**30
TURNS_IN_A_SECOND = 100


def lines_of(path):
    """Each line that is no comment, as its place and its words."""
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            yield f"{path.name}:{number}", re.findall(r'"[^"]*"|\S+', line)


def split_at_semicolons(words):
    groups = [[]]
    for word in words:
        if word == ";":
            groups.append([])
        else:
            groups[-1].append(word)
    return groups


class Replay(ScriptTest):
    make_song = staticmethod(edits.empty_song)

    def setUp(self):
        super().setUp()
        self.proxy.send(("/bye",))
        self.proxy.wait()
        self.patch(unitosc.events.Events, "_number", 0)
        self.editor, self.senders = edits.Editor(self.song), {"first": self.proxy}
        self.handles, self.heard, self.ignored = {}, [], []
        self.last_seq, self.turns_after_step = 0, 1

    def replay(self, path):
        for place, (verb, *words) in [*lines_of(OPENING), *lines_of(path)]:
            if verb in ("<", "<<"):
                self.expect(place, words, may_repeat=verb == "<<")
            else:
                self.assertEqual(self.heard, [], f"unexpected, before {place}")
                self.step(verb, words)
        self.assertEqual(self.heard, [], f"unexpected, at the end of {path.name}")
        if re.search(r"^live make .* raising$", path.read_text(encoding="utf-8"), re.MULTILINE):
            self.take_tracebacks()

    def step(self, verb, words):
        groups = [[self.value(word) for word in group] for group in split_at_semicolons(words)]
        if verb == ">":
            self.send(groups)
            self.pass_turns(self.turns_after_step)
        elif verb == "live":
            for edit, *args in groups:
                getattr(self.editor, edit)(*args)
            self.pass_turns(self.turns_after_step)
        elif verb == "look":
            self.heard.append((self.editor.look(*words),))
        elif verb in ("wait", "silence"):
            for _ in range(round(float(words[0]) * TURNS_IN_A_SECOND)):
                if verb == "wait":
                    self.send([["/ping"]])
                self.pass_turns(1)
        elif verb == "stall":
            World.now += float(words[0])
        elif verb == "reopen":
            self.unload()
            self.script = load(unitosc, self.song, self.log)
            self.pass_turns(1)
        elif verb == "sender":
            if words[0] not in self.senders:
                self.senders[words[0]] = Proxy(self)
            self.proxy = self.senders[words[0]]
        elif verb == "turns":
            self.turns_after_step = int(words[0])
        elif verb == "ignore":
            self.ignored = words
        else:
            self.fail(f"no such step: {verb}")

    def value(self, word):
        if word.startswith("@"):
            return self.handles[word]
        if re.fullmatch(r"-?\d+(\.\d+)?", word):
            return float(word) if "." in word else int(word)
        return {"true": True, "false": False, "VERSION": VERSION}.get(word, word.strip('"'))

    def send(self, messages):
        if messages[0][0] != "/to":
            seqs = [each[1] for each in messages if len(each) > 1 and isinstance(each[1], int)]
            self.last_seq = max([self.last_seq, *seqs])
            messages = [["/to", VERSION, SESSION, self.last_seq], *messages]
        self.proxy.send_bytes(bundle(*messages))

    def pass_turns(self, count):
        for _ in range(count):
            self.turn()
            for _, messages in received(self.proxy.socket):
                self.heard += [each for each in messages if each[0] not in self.ignored]

    def expect(self, place, words, may_repeat):
        self.assertTrue(self.take_if_it_fits(words), f"{place}: heard {self.heard}, {self.handles}")
        while may_repeat and self.take_if_it_fits(words):
            pass

    def take_if_it_fits(self, words):
        if not self.heard or len(self.heard[0]) != len(words):
            return False
        if not all(map(self.fits, words, self.heard[0])):
            return False
        del self.heard[0]
        return True

    def fits(self, word, heard):
        if word == "*":
            return True
        if word.startswith("@") and word not in self.handles:
            if type(heard) is not int or heard < LOWEST_HANDLE or heard in self.handles.values():
                return False
            self.handles[word] = heard
        wanted = self.value(word)
        if isinstance(wanted, float):
            wanted = single(wanted)
        return type(heard) is type(wanted) and heard == wanted


for transcript in sorted(set(FOLDER.glob("*.txt")) - {OPENING}):
    setattr(Replay, f"test_{transcript.stem}", lambda self, path=transcript: self.replay(path))


class Coverage(unittest.TestCase):
    def test_every_address_of_the_protocol_is_in_a_transcript(self):
        """The addresses are those that the README names, and those that the script spells out."""
        companion = FOLDER.parent.parent
        readme = (companion / "README.md").read_text(encoding="utf-8")
        addresses = set(re.findall(r"`(/[a-z/]+)[ `]", readme))
        for source in companion.glob("unitosc/*.py"):
            addresses |= set(re.findall(r'"(/[a-z]+)"', source.read_text(encoding="utf-8")))
        self.assertLessEqual({"/to", "/glide", "/fault", "/live/seq"}, addresses)
        for path in FOLDER.glob("*.txt"):
            for _, (verb, *words) in lines_of(path):
                if verb in (">", "<", "<<"):
                    addresses -= {message[0] for message in split_at_semicolons(words)}
        self.assertEqual(addresses, set())

"""The Python in the manual and in examples/, against a real `unitosc demo`. Run `cargo build` first."""

import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "debug" / "unitosc"


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=60, check=True).stdout


class Examples(unittest.TestCase):
    def setUp(self):
        demo = subprocess.Popen([BINARY, "demo", "--free-ports", "--stock"], stdout=subprocess.PIPE, text=True)
        self.addCleanup(demo.communicate)
        self.addCleanup(demo.terminate)
        found = (re.search(r"--to \S+:(\d+)", line) for line in demo.stdout)
        self.port = next(filter(None, found))[1]

    def test_the_recipe(self):
        (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recipes.md").read_text("utf-8"), re.DOTALL)
        self.assertEqual(python("-c", script.replace("11020", self.port)), "2.50 kHz\n")

    def test_set_frequency(self):
        printed = python(ROOT / "examples/set_frequency.py", self.port)
        self.assertEqual(printed, "Frequency is 2500 Hz; Live shows 2.50 kHz\n")

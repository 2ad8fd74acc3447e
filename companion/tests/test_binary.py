"""The real script, as `unitosc install` writes it, against the real binary, with no AbletonOSC.

Build first, or name another binary in UNITOSC.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from unittest import mock

import fake_live
from fake_live import Refused, World
from stage import free_port, load, loopback_socket, message, only, received

BINARY = os.environ.get("UNITOSC", Path(__file__).resolve().parents[2] / "target/debug/unitosc")
# Only a failing test waits this long.
PATIENCE_SECONDS = 30


def import_folder(folder):
    name = "installed_" + folder.parent.name
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    package = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


class WithTheProxy(unittest.TestCase):
    def setUp(self):
        World.reset()
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder, self.heard, self.log = Path(folder.name), [], []
        self.client, silent_live = loopback_socket(), loopback_socket()
        self.addCleanup(self.client.close)
        self.addCleanup(silent_live.close)
        ports = set()
        while len(ports) < 3:
            ports.add(free_port())
        self.port, replies, companion = ports
        (self.folder / "proxy.toml").write_text(
            f"[[listen]]\naddress = '127.0.0.1:{self.port}'\nreply_port = 'source'\n"
            f"[live]\naddress = '127.0.0.1:{silent_live.getsockname()[1]}'\n"
            f"reply_address = '127.0.0.1:{replies}'\n"
            f"[companion]\naddress = '127.0.0.1:{companion}'\n"
        )
        self.assertEqual(self.start("install", "--to", ".").wait(PATIENCE_SECONDS), 0)
        self.package = import_folder(self.folder / "unitosc")
        self.open_set()
        self.start("run")
        self.await_companion(1)

    def tearDown(self):
        self.script.disconnect()
        self.assertEqual((World.faults, World.listeners), ([], 0))
        self.assertEqual([line for line in self.log if "Traceback" in line], [])

    def start(self, *words):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen([BINARY, *words], cwd=self.folder, stdout=log, stderr=log)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def command(self, *words):
        """Runs a command to its end while Live plays. Gives its exit code and all that it says."""
        with tempfile.TemporaryFile("w+") as output:
            process = subprocess.Popen(
                [BINARY, *words], cwd=self.folder, stdout=output, stderr=output
            )
            self.addCleanup(process.kill)
            self.until(lambda: process.poll() is not None)
            output.seek(0)
            return process.returncode, " ".join(output.read().split())

    def open_set(self):
        self.song = fake_live.small_song()
        self.script = load(self.package, self.song, self.log)

    def until(self, holds):
        """Plays Live's thread meanwhile."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not holds():
            self.assertLess(time.monotonic(), deadline, self.heard[-5:])
            time.sleep(0.01)
            World.now += 0.01
            for timer in World.timers:
                timer.callback()
            self.heard += [each for _, messages in received(self.client) for each in messages]

    def send(self, *words):
        self.client.sendto(message(*words).dgram, ("127.0.0.1", self.port))

    def tell(self, *words):
        """Sends a message, and waits until the proxy is done with it and has no complaint."""
        self.heard.clear()
        self.send(*words)
        self.send("/unit/sync")
        self.until(lambda: ("/unit/synced",) in self.heard)
        self.assertEqual(only("/unit/error", self.heard), [])

    def await_companion(self, wanted):
        def holds():
            self.send("/unit/stats")
            stats = only("/unit/stats", self.heard)
            return stats and stats[-1][stats[-1].index("companion") + 1] == wanted

        self.heard.clear()
        self.until(holds)

    def await_text(self, address, text):
        self.until(lambda: any(reply[-1] == text for reply in only(address, self.heard)))

    def assert_shows(self, parameter, text):
        self.assertEqual(parameter.show(parameter.value), text)

    def test_a_first_set_is_one_write_even_while_recording(self):
        self.song.record_mode = True
        frequency = self.song.tracks[0].devices[0].parameters[1]
        self.tell("/unit/device/set", "Bass", "Filter", "Frequency", 2.5, "kHz")
        self.assert_shows(frequency, "2500 Hz")
        self.assertEqual([thing for thing, _ in World.writes], [frequency])

    def test_racks_and_the_main_track_are_in_reach(self):
        tone = self.song.tracks[0].devices[1].chains[0].devices[0]
        self.tell("/unit/device/set", "Bass", "Split>Low>Tone", "Tilt", 440, "Hz")
        self.assert_shows(tone.parameters[1], "440 Hz")
        self.tell("/unit/track/set/volume", "@main", -3, "dB")
        self.assert_shows(self.song.master_track.mixer_device.volume, "-3.00 dB")

    def test_a_plug_in_that_ignores_the_argument_is_swept_under_a_mute(self):
        lead = self.song.tracks[1]
        self.tell("/unit/device/set", "Lead", "Synth", "Cutoff", 440, "Hz")
        self.assert_shows(lead.devices[0].parameters[1], "440 Hz")
        self.assertEqual((World.writes[0], lead.mute), ((lead, True), False))

    def test_events_reach_a_client(self):
        self.tell("/unit/observer/start_listen")
        self.until(lambda: self.song.tracks[1].callbacks.get("mute"))
        self.song.tracks[1].mute = True
        self.until(lambda: ("/live/track/mute", 1, True) in self.heard)

    def test_feedback_goes_on_in_the_next_set(self):
        self.tell("/unit/device/start_listen", "Bass", "Filter", "Frequency")
        self.song.tracks[0].devices[0].parameters[1].value = 0.25
        self.await_text("/unit/device/get", "112 Hz")
        self.script.disconnect()
        self.await_companion(0)
        self.open_set()
        self.await_companion(1)
        self.song.tracks[0].devices[0].parameters[1].value = 1.0
        self.await_text("/unit/device/get", "20000 Hz")

    def test_doctor_writes_a_report_beside_the_proxy(self):
        doctor = self.start("doctor", "--report", "report.txt")
        self.until(lambda: doctor.poll() is not None)
        self.assertEqual(doctor.returncode, 0)
        self.assertIn("Synth: heeds the argument", (self.folder / "report.txt").read_text())
        self.assertEqual(World.writes, [])

    def test_a_mapped_macro_is_set_without_a_question_about_its_ends(self):
        rack = self.song.tracks[0].devices[1]
        fake_live.map_macro(rack, 0)
        for hertz in (440, 20000):
            self.tell("/unit/device/set", "Bass", "Split", "Macro 1", hertz, "Hz")
            self.assert_shows(rack.parameters[1], f"{hertz} Hz")

    def test_a_morph_ends_in_a_live_that_lags_and_is_one_undo_step(self):
        volumes = [track.mixer_device.volume for track in self.song.tracks]
        self.tell("/unit/snapshot/save", "A")
        World.lag = 0.015
        for volume in volumes:
            volume.value = 0.25
        self.tell("/unit/snapshot/recall", "A", "over", 500, "ms")
        self.until(lambda: not World.is_in_undo_step)
        self.assertEqual([volume.value for volume in volumes], [fake_live.single(0.85)] * 2)
        self.assertLess(World.undo_entries, len(World.writes) / 4)

    def test_odd_things_cost_only_themselves(self):
        gate, odd = fake_live.parameter("Gate"), fake_live.parameter("Odd")
        odd.value = Refused("out of order")
        flat = fake_live.parameter("Flat", 0, lambda raw: "-", high=0.0)
        patch = fake_live.device("Patch", odd, flat, gate, class_name="MxDeviceMidiEffect")
        self.song.tracks[0].devices = [fake_live.midi_rack("Arps", patch)]
        self.tell("/unit/snapshot/save", "A")
        self.assertIn("Arps>Chain>Patch / Odd", only("/unit/warning", self.heard)[0][2])
        gate.value = 0.25
        self.tell("/unit/snapshot/recall", "A")
        self.assertEqual(gate.value, 0.5)
        self.assertIn("Gate 632 Hz", self.command("list", "Bass", "Patch")[1])
        calibrated = self.command("calibrate", "--all")[1]
        self.assertIn("Flat skipped: this parameter has no range", calibrated)
        self.assertIn("Linked log", calibrated)
        for said in (self.command("doctor")[1], (self.folder / "log").read_text()):
            self.assertIn("RuntimeError: out of order", said)
        self.log.clear()

    def test_a_device_is_calibrated_past_a_parameter_that_raises(self):
        odd = fake_live.parameter("Odd", is_deaf=True)
        self.song.tracks[0].devices = [fake_live.plug_in("Patch", odd, fake_live.parameter("Gate"))]
        odd.is_enabled = Refused("out of order")
        self.heard.clear()
        self.send("/unit/device/calibrate", "Bass", "Patch")
        self.send("/unit/sync")
        self.until(lambda: ("/unit/synced",) in self.heard)
        self.assertEqual([error[1] for error in only("/unit/error", self.heard)], ["raised"])
        done = [reply[2] for reply in only("/unit/device/calibrated", self.heard)]
        self.assertEqual(done, ["Device On", "Gate"])
        self.log.clear()

    def test_a_script_that_cannot_listen_is_left_until_it_can(self):
        with mock.patch.dict(fake_live.LISTENABLE, {"DeviceParameter": ""}):
            self.send("/unit/track/start_listen/volume", "Bass")
            self.await_companion(0)
            self.assertIn("cannot work in this Live: AttributeError", self.command("doctor")[1])
        self.await_companion(1)
        self.assertEqual((self.folder / "log").read_text().count("cannot work in this Live"), 1)
        self.log.clear()

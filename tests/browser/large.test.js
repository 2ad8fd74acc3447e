// The play page on a Live set of 60 tracks with long, similar names, where a small one hides faults.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { PHONE, TABLET, TURNED_PHONE, everyViewFits, fingers, openDevicesOf, page, playOn } from "./player.js";
import { position, reaches, sets, shows, slider, stage, tap, typeIn, volume } from "./player.js";
import { until } from "./stage.js";

const CUTOFF = "Oscillator 1 Filter Cutoff";

async function openSynth() {
  await tap("Device");
  await page.locator("#choose-device").tap();
  await page.getByPlaceholder("Search").fill("monolith");
  await tap(/^Monolith Synth/);
  await shows(CUTOFF, /Hz/);
}

/**
 * @param {string} name of a slider
 * @param {number} pixels upwards
 */
async function drag(name, pixels) {
  await fingers.down(slider(name));
  await fingers.slide(pixels);
  await fingers.up();
}

/**
 * The texts that can really be read: one that does not fit its box is given as "hidden".
 * @param {string} selector
 */
function readable(selector) {
  return page.locator(`${selector} bdi`).evaluateAll((all) =>
    all.map((words) => {
      const [inner, box] = [words, words.parentElement ?? words].map((one) => one.getBoundingClientRect());
      return words.scrollWidth > box.width + 1 || inner.height > box.height + 1 ? "hidden" : words.textContent;
    }),
  );
}

/** Puts a network between the page and unitosc that can keep back what the page sends, as Wi-Fi does. */
async function stallingNetwork() {
  /** @type {?(() => void)[]} */
  let held = null;
  await page.routeWebSocket("**/api/play", (socket) => {
    const server = socket.connectToServer();
    socket.onMessage((frame) => {
      if (held) held.push(() => server.send(frame));
      else server.send(frame);
    });
  });
  await page.reload();
  await shows("Bass volume", "-6.0 dB");
  return {
    stall() {
      held = [];
    },
    /** Delivers all that was kept back, once it is a second old. */
    async recover() {
      await sleep(1000);
      for (const deliver of held ?? []) deliver();
      held = null;
    },
  };
}

for (const hasCompanion of [false, true]) {
  describe(`a phone and 60 tracks, ${hasCompanion ? "with the companion" : "on AbletonOSC alone"}`, () => {
    playOn({ hasCompanion, isLarge: true }, PHONE);

    test("the pads stay through a save and a recall, and a save shows itself and asks before it replaces", async () => {
      await tap("Snapshots");
      // What shows only for a moment is noted inside the page, where no look can come too late.
      const seen = await page.evaluateHandle(() => {
        const states = { pads: new Set(), save: new Set() };
        const note = () => {
          states.pads.add([...document.querySelectorAll("#snapshot-list bdi")].map((pad) => pad.textContent).join());
          states.save.add(document.querySelector("#save")?.textContent);
        };
        new MutationObserver(note).observe(document.body, { subtree: true, childList: true });
        return states;
      });
      await tap("Save…");
      await typeIn("Intro");
      await page.getByRole("button", { name: "Intro", exact: true }).waitFor({ timeout: 60_000 });
      await page.getByRole("button", { name: "Save…" }).waitFor();
      assert.ok(await seen.evaluate(({ save }) => save.has("Saving…")));
      await seen.evaluate(({ pads }) => pads.clear());

      stage.send("/live/track/set/volume", 1, 0.2);
      await reaches(() => volume(1), 0.2);
      await tap("Intro");
      await tap("Save…");
      await typeIn("intro");
      await page.getByText("There is a “Intro” already").waitFor();
      await tap("Cancel");
      await page.locator(".fading").waitFor({ state: "detached", timeout: 60_000 });
      await reaches(() => volume(1), 0.7);
      assert.deepEqual(await seen.evaluate(({ pads }) => [...pads]), ["Intro"]);
      assert.deepEqual(sets, ["/unit/snapshot/save", "/unit/snapshot/recall"]);
    });

    test("on its side, a slip of 16 px moves a fader by little, and in fine mode by far less", async () => {
      await page.setViewportSize(TURNED_PHONE);
      await slider("Backing Vocals Right Low volume").waitFor();
      stage.send("/live/track/set/volume", 1, 0.85);
      await shows("Bass volume", "0.0 dB");
      await drag("Bass volume", 16);
      await shows("Bass volume", /^1\.50? dB$/);
      await tap("Fine");
      await drag("Bass volume", -68);
      await shows("Bass volume", /^0\.50? dB$/);
    });

    test("a fader, a pan, a send and a knob each go back to their default", async () => {
      const bass = page.locator(".strip").nth(1);
      await bass.locator(".readout").tap();
      await tap("Reset to 0 dB");
      await reaches(() => volume(1), 0.85);
      stage.send("/live/track/set/panning", 1, 0.5);
      await shows("Bass pan", "25R");
      await slider("Bass pan").tap();
      await tap("Reset to centre");
      await shows("Bass pan", "C");
      stage.send("/live/track/set/send", 1, 0, 0.5);
      await tap("Volume");
      await tap(/^Send A/);
      await reaches(() => position("Bass send a"), 0.5);
      await bass.locator(".readout").tap();
      await tap("Reset to off");
      await shows("Bass send a", "-inf dB");

      const raw = async () => Number(await stage.ask("/live/device/get/parameter/value", 4, 0, 1));
      await openSynth();
      await page.locator("#pages button").first().waitFor();
      await drag(CUTOFF, -132);
      await reaches(raw, 0.5);
      // The default outlasts a look at another device.
      await tap("Mixer");
      await openDevicesOf("Keys");
      await shows("Feedback", /%/);
      await openSynth();
      await page.locator("#pages button").first().waitFor();
      await page.locator(".knob .readout").first().tap();
      await tap("Reset to its first value");
      await reaches(raw, 0.9);
    });

    test("similar names and long values can be read whole, and a longer name keeps its end", async () => {
      await tap("Next tracks");
      const names = ["Left High", "Left Low", "Right High", "Right Low"].map((part) => `Backing Vocals ${part}`);
      await until(() => readable(".name"), (shown) => shown.join() === names.join());
      stage.send("/live/track/set/name", 7, `${"Backing Vocals ".repeat(6)}Take 2`);
      await until(() => readable(".name"), (shown) => /^Backing.*….*Take 2$/.test(shown[3] ?? ""));
      stage.send("/live/track/set/name", 7, names[3]);
      await openSynth();
      for (const size of [PHONE, TURNED_PHONE, TABLET]) {
        await page.setViewportSize(size);
        await until(() => readable(".dial"), (shown) => shown[4] === "Oscillator 1 Ring Modulator Frequency" && !/…|hidden/.test(shown.join()));
        await until(() => readable(".knob .readout"), (shown) => shown.length > 4 && shown.every((text) => /^\d+\.\d{6} Hz$/.test(text ?? "")));
      }
    });

    test("the pages of knobs are counted, and a knob and a device can be searched for", async () => {
      await openSynth();
      await until(() => page.locator("#pages button").allTextContents(), (labels) => labels.join("") === "1234567");
      await page.setViewportSize(TURNED_PHONE);
      await tap("Page 1 of 7");
      assert.equal(await page.locator("#sheet .list button").count(), 7);
      await tap(/Oscillator 10 Crossover Frequency/);
      await shows("Oscillator 10 Crossover Frequency", /Hz/);
      await tap("Previous page");
      await page.getByRole("button", { name: "Page 6 of 7" }).waitFor();

      await page.locator("#choose-device").tap();
      await page.getByPlaceholder("Search").fill("comp brass chorus");
      const found = await page.locator("#sheet .list button").allTextContents();
      assert.deepEqual(found, ["CompressorOrchestra Brass Chorus 1", "CompressorOrchestra Brass Chorus 2"]);
      await tap(/Chorus 2/);
      await page.locator("#choose-device", { hasText: /Orchestra Brass Chorus 2\s*Compressor/ }).waitFor();
      await shows("Threshold", /dB/);
    });

    test("a solo in another bank is seen, found and switched off", async () => {
      for (const track of [41, 57]) stage.send("/live/track/set/solo", track, 1);
      await page.locator(".next.has-solo").waitFor();
      await tap("2 solos");
      await tap("Percussion Overdubs Verse 2");
      await page.getByRole("button", { name: "Percussion Overdubs Verse 2 solo", pressed: true }).tap();
      await tap("1 solo");
      await tap("Switch off every solo");
      for (const track of [41, 57]) await until(() => stage.ask("/unit/track/get/solo", track), (text) => /off/i.test(String(text)));
      await page.getByRole("button", { name: "No solo" }).waitFor();
      // Leaving a bank must not end the watch on its tracks.
      await tap("Previous tracks");
      stage.send("/live/track/set/solo", 41, 1);
      await tap("1 solo");
      await tap("Switch off every solo");
    });

    test("what the Wi-Fi has held up does not land over a hand's change", async () => {
      const network = await stallingNetwork();
      network.stall();
      await drag("Bass volume", 80);
      await tap("Keys mute");
      stage.send("/live/track/set/volume", 1, 0.4);
      await reaches(() => volume(1), 0.4);
      await network.recover();
      await page.locator("#toast", { hasText: "held that up" }).waitFor();
      await page.getByRole("button", { name: "Keys mute", pressed: false }).waitFor();
      await reaches(() => position("Bass volume"), 0.4);
      // What is moved afterwards lands, and so everything before it has been dealt with.
      await drag("Keys volume", -80);
      await until(() => volume(2), (value) => value < 0.6);
      await reaches(() => volume(1), 0.4);
      assert.match(String(await stage.ask("/unit/track/get/mute", 2)), /off/i);
    });

    test("nothing sticks out, and every control is large enough for a finger", async () => {
      await openSynth();
      for (const size of [PHONE, TURNED_PHONE, TABLET, { width: 320, height: 568 }, { width: 568, height: 320 }]) {
        await everyViewFits(size);
      }
    });

    test("it suits Safari 15, whose policy must name the socket, and which lacks newer styles", async () => {
      const answer = await page.request.get(`${stage.url}play`);
      const sources = /connect-src ([^;]*)/.exec(answer.headers()["content-security-policy"])?.[1];
      assert.equal(sources, `'self' ws://${new URL(stage.url).host}`);
      const styles = await (await page.request.get(`${stage.url}play/style.css`)).text();
      assert.doesNotMatch(styles, /color-mix|light-dark|@container|@property|subgrid|text-wrap|&|\d(cq[whib])\b|\(\w+ [<>]/);
    });
  });
}

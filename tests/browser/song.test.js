// The transport, the tempo and Live's scenes on the play page.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { PHONE, lastArguments, page, playOn, reaches, sets, stage, tap, typeIn } from "./player.js";
import { until } from "./stage.js";

/** @param {number} bpm */
async function tempoIs(bpm) {
  await reaches(async () => Number(await stage.ask("/live/song/get/tempo")), bpm);
  await page.getByRole("button", { name: `${bpm.toFixed(2)} BPM` }).waitFor();
}

/** @param {boolean} isPlaying */
async function playingIs(isPlaying) {
  await until(() => stage.ask("/unit/song/get/playing"), (text) => /on/i.test(String(text)) === isPlaying);
  await page.getByRole("button", { name: "Play", exact: true, pressed: isPlaying }).waitFor();
}

for (const hasCompanion of [false, true]) {
  describe(`the song, ${hasCompanion ? "with the companion" : "on AbletonOSC alone"}`, () => {
    playOn({ hasCompanion }, PHONE);

    test("Play and Stop work the transport, and Play is lit whoever starts it", async () => {
      await tap("Song");
      await playingIs(false);
      stage.send("/live/song/start_playing");
      await playingIs(true);
      assert.deepEqual(sets, []);
      await tap("Stop");
      await playingIs(false);
      await tap("Play");
      await playingIs(true);
      await tap("Stop");
      await playingIs(false);
    });

    test("the tempo is nudged, typed and reset, and follows Live", async () => {
      await tap("Song");
      await tempoIs(120);
      await tap("Faster");
      await tap("Faster");
      await tempoIs(122);
      await tap("Fine");
      await tap("Slower");
      await tempoIs(121.9);
      await tap("121.90 BPM");
      await typeIn("98.5");
      await tempoIs(98.5);
      stage.send("/live/song/set/tempo", 140);
      await tempoIs(140);
      await tap("140.00 BPM");
      await tap("Reset to 120.00 BPM");
      await tempoIs(120);
    });

    test("a scene is launched by its name, or by its place if it has none", async () => {
      await tap("Song");
      const scenes = () => page.locator("#scene-list button").allTextContents();
      await until(scenes, (names) => names.join() === "Intro,Verse,Chorus,Break,Outro,6,7,8");
      for (const [label, scene] of Object.entries({ Chorus: "Chorus", 7: 6 })) {
        await tap(label);
        // Launching a scene starts the transport.
        await playingIs(true);
        assert.deepEqual(lastArguments.get("/unit/scene/fire"), [scene]);
        await tap("Stop");
        await playingIs(false);
      }
      assert.equal(sets.filter((address) => address === "/unit/scene/fire").length, 2);
    });
  });
}

// The snapshots on the play page, as the set list of a show.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { PHONE, page, playOn, reaches, sets, stage, tap, volume } from "./player.js";
import { until } from "./stage.js";

/** The snapshots hold one track, Old Pad, each at a volume of its own. */
const TRACK = 3;
const VOLUMES = { "1 Intro": 0.3, "2 Verse": 0.5, "10 Encore": 0.8 };

/** @param {string} names joined by commas */
function lists(names) {
  return until(() => page.locator("#snapshot-list button").allTextContents(), (shown) => shown.join() === names);
}

/** @param {string} name or "" for none */
function lights(name) {
  return until(() => page.locator("#snapshot-list [aria-pressed=true]").allTextContents(), (lit) => lit.join() === name);
}

/** @param {keyof VOLUMES} name */
async function isAt(name) {
  await lights(name);
  await reaches(() => volume(TRACK), VOLUMES[name]);
  await page.locator(".fading").waitFor({ state: "detached" });
}

for (const hasCompanion of [false, true]) {
  describe(`the set list, ${hasCompanion ? "with the companion" : "on AbletonOSC alone"}`, () => {
    playOn({ hasCompanion }, PHONE);
    before(async () => {
      for (const [name, value] of Object.entries(VOLUMES)) {
        stage.send("/live/track/set/volume", TRACK, value);
        await reaches(() => volume(TRACK), value);
        stage.send("/unit/snapshot/save", name, TRACK);
        await stage.ask("/unit/snapshot/list");
      }
    });

    test("Next goes through it in counting order and stops at the end, and Undo goes back", async () => {
      await tap("Snapshots");
      await lists("1 Intro,2 Verse,10 Encore");
      await lights("");
      for (const name of /** @type {const} */ (["1 Intro", "2 Verse", "10 Encore"])) {
        await tap(`Next ${name}`);
        await isAt(name);
      }
      await page.getByRole("button", { name: "Next End of the list", disabled: true }).waitFor();
      await tap("Undo");
      await isAt("2 Verse");
      await tap("Undo");
      await page.locator("#toast").waitFor();
      await isAt("2 Verse");
    });

    test("it lights what somebody else has recalled, also after a reload", async () => {
      await tap("Snapshots");
      stage.send("/unit/snapshot/recall", "1 Intro");
      await isAt("1 Intro");
      await page.reload();
      await lights("1 Intro");
      assert.deepEqual(sets, []);
    });

    test("Next takes the chosen fade time", async () => {
      stage.send("/unit/snapshot/recall", "2 Verse");
      await tap("Snapshots");
      await isAt("2 Verse");
      await tap("No fade");
      await tap("8 bars");
      await tap("Next 10 Encore");
      await until(() => volume(TRACK), (value) => value > 0.51 && value < 0.78);
      await tap("Stop the fade");
      await page.locator(".fading").waitFor({ state: "detached" });
    });

    test("the lit one is in sight when the list is opened", async () => {
      await page.setViewportSize({ width: 320, height: 340 });
      stage.send("/unit/snapshot/recall", "10 Encore");
      await tap("Snapshots");
      await isAt("10 Encore");
      await until(() => page.locator("#snapshot-list").evaluate((list) => list.scrollTop), (pixels) => pixels > 0);
    });

    test("deleting asks first", async () => {
      await tap("Snapshots");
      await tap("2 Verse");
      await isAt("2 Verse");
      for (const answer of ["Cancel", "Delete it"]) {
        assert.ok(!sets.includes("/unit/snapshot/delete"));
        await tap("Delete…");
        await page.locator("#sheet").getByRole("button", { name: "2 Verse" }).tap();
        await page.getByText("Delete “2 Verse”?").waitFor();
        await tap(answer);
      }
      await lists("1 Intro,10 Encore");
      await lights("");
    });
  });
}

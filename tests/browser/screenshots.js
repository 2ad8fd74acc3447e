// Writes pictures of the demo's dashboard and play page to target/screenshots.

import { join } from "node:path";
import { TARGET, startStage } from "./stage.js";

const PHONE = { width: 390, height: 844 };
const FOR_PLAYING = { phone: PHONE, "phone-turned": { width: 844, height: 390 }, tablet: { width: 1180, height: 820 } };

const stage = await startStage({ hasCompanion: true });

/** @param {string} name */
function path(name) {
  return join(TARGET, "screenshots", `${name}.png`);
}

async function dashboard() {
  const laptop = { width: 1440, height: 900 };
  const page = await stage.browser.newPage({ viewport: laptop });
  await page.goto(stage.url);
  await page.getByRole("radio", { name: "Bass: Auto Filter" }).check();
  await page.locator("#plot circle").first().waitFor();
  await page.waitForTimeout(15_000);
  stage.send("/unit/device/set", 1, 0, "Frequncy", 800, "Hz");
  await page.locator("#value").fill("2.5 kHz");
  await page.keyboard.press("Enter");
  await page.getByText("Live shows").waitFor();
  await page.keyboard.press("Escape");
  await page.waitForTimeout(1000);
  for (const [name, size] of Object.entries({ laptop, phone: PHONE })) {
    for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
      await page.setViewportSize(size);
      await page.emulateMedia({ colorScheme });
      await page.waitForTimeout(300);
      await page.screenshot({ path: path(`dashboard-${name}-${colorScheme}`), fullPage: true });
    }
  }
  await page.close();
}

async function play() {
  stage.send("/live/view/set/selected_device", 1, 0);
  for (const [address, value] of Object.entries({ "1/volume": -4, "2/volume": -11, "2/pan": -20, "3/mute": 1, "1/arm": 1 })) {
    stage.send(`/unit/track/${address}`, value);
  }
  for (const name of ["1 Intro", "2 Verse", "3 Chorus", "4 Drop", "5 Long quiet ending"]) stage.send("/unit/snapshot/save", name);
  stage.send("/unit/snapshot/recall", "2 Verse");
  for (const [name, viewport] of Object.entries(FOR_PLAYING)) {
    const page = await stage.browser.newPage({ viewport, hasTouch: true, isMobile: true });
    await page.goto(`${stage.url}play`);
    for (const view of ["Mixer", "Device", "Song", "Snapshots"]) {
      await page.getByRole("button", { name: view, exact: true }).tap();
      await page.waitForTimeout(2000);
      await page.screenshot({ path: path(`play-${name}-${view.toLowerCase()}`) });
    }
    await page.close();
  }
}

await play();
await dashboard();
await stage.stop();

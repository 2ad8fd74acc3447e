// Writes pictures of the demo's dashboard to target/screenshots.

import { join } from "node:path";
import { TARGET, startStage } from "./stage.js";

const SIZES = { laptop: { width: 1440, height: 900 }, phone: { width: 390, height: 844 } };

const stage = await startStage();
const page = await stage.browser.newPage({ viewport: SIZES.laptop });
await page.goto(stage.url);
await page.locator("#plot circle").first().waitFor();
await page.waitForTimeout(25_000);
stage.send("/unit/device/set", 1, 0, "Frequncy", 800, "Hz");
await page.locator("#value").fill("2.5 kHz");
await page.keyboard.press("Enter");
await page.getByText("Live shows").waitFor();
await page.keyboard.press("Escape");
await page.waitForTimeout(1000);
for (const [name, size] of Object.entries(SIZES)) {
  for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
    await page.setViewportSize(size);
    await page.emulateMedia({ colorScheme });
    await page.waitForTimeout(300);
    await page.screenshot({ path: join(TARGET, "screenshots", `${name}-${colorScheme}.png`), fullPage: true });
  }
}
await stage.stop();

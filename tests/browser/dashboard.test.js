// The dashboard of a real `unitosc demo --stock`, in headless Chromium. Run `cargo build` first.

import assert from "node:assert/strict";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { after, afterEach, beforeEach, test } from "node:test";
import { startStage } from "./stage.js";

const HOSTILE = `<img src=x onerror="document.title='owned'"><b>bold</b>`;

const stage = await startStage();
/** @type {import("playwright-core").Page} */
let page;
/** Script errors, and what the Content-Security-Policy blocked. @type {string[]} */
let faults;

/**
 * @param {string} selector
 * @param {string | RegExp} hasText
 */
function shown(selector, hasText) {
  return page.locator(selector, { hasText }).first().waitFor();
}

function focused() {
  return page.evaluate(() => document.activeElement?.id || document.activeElement?.getAttribute("name"));
}

/**
 * @param {string} device
 * @param {string} parameter
 */
async function pick(device, parameter) {
  await page.getByRole("radio", { name: device }).check();
  await page.locator("#parameters").getByTitle(parameter, { exact: true }).click();
}

beforeEach(async () => {
  faults = [];
  page = await stage.browser.newPage({ viewport: { width: 1280, height: 800 }, colorScheme: "dark" });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
  await page.goto(stage.url);
  await shown("#reading", /./);
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(faults, []);
});

after(() => stage.stop());

test("it shows Live, the clients, a rule at work and a curve", async () => {
  await shown("#live-state", "Answering");
  await shown("#client-count", /^2$/);
  await shown("#round-trip", /^\d+ ms$/);
  await shown("#load", /^\d+$/);
  await shown("#rows li", /\/1\/fader1 0\.\d+rule mixer\.toml:\d+\/unit\/track\/set\/volume 0/);
  await shown("#set-note", "4 tracks, 8 devices");
  await shown("#reading", "440 Hz");
  await page.getByRole("img", { name: "The curve of Frequency, from 20.0 Hz to 20.0 kHz" }).waitFor();
  await shown("#model", `${await page.locator("#plot circle").count()} measured points`);
});

test("hostile names stay text", async () => {
  stage.send(`/${HOSTILE.replaceAll(/["']/g, "")}`);
  stage.send("/live/track/set/name", 3, HOSTILE);
  await shown("#rows .message", "/<img src=x onerror=document.title=owned><b>bold</b>");
  // AbletonOSC cannot rename a device, so this one is renamed on its way to the page.
  await page.route("**/api/tracks", async (route) => {
    const json = await (await route.fetch()).json();
    json.tracks[3].devices[0] = HOSTILE;
    await route.fulfill({ json });
  });
  await page.getByRole("button", { name: "Refresh" }).click();
  await shown(".track", HOSTILE);
  await page.getByRole("radio", { name: `${HOSTILE}: ${HOSTILE}` }).check();
  await page.getByRole("button", { name: "Calibrate" }).click();
  await shown("#confirm-text", `${HOSTILE} on ${HOSTILE}`);
  assert.equal(await page.locator(":is(main, dialog) :is(img, b)").count(), 0);
  assert.equal(await page.title(), "Answering · unitosc");
});

test("the filter keeps only matching rows", async () => {
  stage.send("/unit/device/set", 1, 0, "Frequncy", 1);
  await shown("#rows li", "unknown_parameter");
  await shown("#rows li", "/1/fader1");
  const outcomes = async () => [...new Set(await page.locator("#rows .outcome").allTextContents())];
  await page.locator("#filter").fill("UNKNOWN_parameter");
  assert.deepEqual(await outcomes(), ["error unknown_parameter"]);
  await page.locator("#filter").fill("unknown_parameter !error");
  await shown("#traffic-note", "Nothing matches");
  await page.locator("#filter").fill("");
  await page.getByLabel("Trouble").check();
  assert.ok((await outcomes()).every((outcome) => outcome.startsWith("error")));
});

test("pause holds the list, and resuming shows what was missed", async () => {
  await page.getByRole("button", { name: "Pause" }).click();
  const before = await page.locator("#rows").textContent();
  const arrived = page.waitForResponse(async (response) => (await response.text()).includes("show_message"));
  stage.send("/live/api/show_message", "meanwhile");
  await arrived;
  await page.waitForResponse("**/api/state");
  assert.equal(await page.locator("#rows").textContent(), before);
  await page.getByRole("button", { name: "Resume" }).click();
  await shown("#rows li", "/live/api/show_message meanwhile");
});

test("a tried value lands, and a wrong one is explained", async () => {
  for (const [value, result] of [
    ["2.5 kHz", "Live shows 2.50 kHz."],
    ["3 dB", "wrong_unit"],
    ["90 kHz", "Live shows 20.0 kHz. clamped"],
  ]) {
    await page.locator("#value").fill(value);
    await page.getByRole("button", { name: "Set", exact: true }).click();
    await shown("#result", result);
  }
  await shown("#rows li", /"2\.5 kHz"converted\/live\/device\/set\/parameter\/value 1 0 1 0\.69.*dashboard/);
});

test("calibrating warns first, and then plots the curve", async () => {
  let sweeps = 0;
  page.on("request", (request) => (sweeps += Number(request.url().endsWith("/calibrate"))));
  await pick("Bass: Compressor", "Attack");
  await shown("#plot", "Not calibrated yet");
  await page.getByRole("button", { name: "Calibrate" }).click();
  await shown("dialog", "overrides its automation and briefly mutes the track");
  await page.keyboard.press("Escape");
  await page.getByRole("button", { name: "Calibrate" }).click();
  await page.getByRole("button", { name: "This parameter" }).click();
  await shown("#result", "Calibrated Attack.");
  await page.getByRole("img", { name: /The curve of Attack, from 0.01 ms to 1.00 s/ }).waitFor();
  assert.equal(sweeps, 1);
});

test("everything works from the keyboard", async () => {
  const stops = [];
  for (let presses = 0; presses < 10; presses++) {
    await page.keyboard.press("Tab");
    stops.push(await focused());
  }
  assert.equal(stops.join(" "), "theme clients filter only-trouble group pause rows refresh device parameter");
  await page.keyboard.press("ArrowDown");
  await shown("#parameter-name", "Resonance");
  await page.keyboard.type("v40 %\n");
  await shown("#result", /Live shows 40(\.0)? %/);
  await page.keyboard.press("Escape");
  await page.keyboard.type("p/tempo");
  await shown("#pause", "Resume");
  assert.equal(await page.locator("#filter").inputValue(), "tempo");
});

test("the theme follows the system until it is switched", async () => {
  const theme = () => page.locator("html").getAttribute("data-theme");
  assert.equal(await theme(), "dark");
  await page.keyboard.type("tt");
  await page.reload();
  assert.equal(await theme(), "light");
});

test("a rule error is shown with its line until it is mended", async () => {
  const file = join(stage.rules, "broken.toml");
  await writeFile(file, '[[rule]]\nmatch = "/a"\nsned = "/b"\n');
  await shown("#problems li", /broken\.toml:3:1 .*sned/);
  await shown("#problems pre", 'sned = "/b"');
  await rm(file);
  await page.locator("#problems").waitFor({ state: "hidden" });
});

test("nothing is wider than a phone", async () => {
  stage.send(`/${"long".repeat(70)}`);
  await shown("#rows li", "longlong");
  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

test("a proxy that stops is not shown as healthy", async () => {
  await stage.stopDemo();
  await shown("#live-state", "No proxy");
});

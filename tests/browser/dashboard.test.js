// The dashboard of a real `unitosc demo --stock`, in headless Chromium. Run `cargo build` first.

import assert from "node:assert/strict";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { after, afterEach, beforeEach, test } from "node:test";
import { startStage, until } from "./stage.js";

const HOSTILE = `<img src=x onerror="document.title='owned'"><b>bold</b>`;

const stage = await startStage();
/** @type {import("playwright-core").Page} */
let page;
/** Script errors, and what the Content-Security-Policy blocked. @type {string[]} */
let faults;
/** What the server has sent the page as JSON. @type {string[]} */
let news;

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
  [faults, news] = [[], []];
  page = await stage.browser.newPage({ viewport: { width: 1280, height: 800 }, colorScheme: "dark" });
  page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => news.push(String(payload))));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.goto(stage.url);
  await shown("#address", /./);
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
  await shown("#load", /^\d+%$/);
  await shown("#rows li", /\/demo\/fader 0\.\d+rule built-in:\d+\/unit\/track\/set\/volume Autoplay/);
  await shown("#set-note", "5 tracks, 9 devices");
  await shown("#reading", "440 Hz");
  await page.getByRole("img", { name: "The curve of Frequency, from 20.0 Hz to 20.0 kHz" }).waitFor();
  await shown("#model", `${await page.locator("#plot circle").count()} readings`);
  await page.locator("#devices .option", { hasText: /^1Compressor$/ }).waitFor();
  await shown("#devices .option", /^0Auto Filter\d calibrated$/);
});

test("a wide range gets a logarithmic axis, and an even one does not", async () => {
  const labels = () => page.locator("#plot text[text-anchor=end]").allTextContents();
  assert.deepEqual((await labels()).slice(0, 3), ["100 Hz", "1 kHz", "10 kHz"]);
  await pick("Bass: Auto Filter", "Resonance");
  await until(labels, (all) => all[0] === "0 %" && all.includes("100 %"));
});

test("values follow Live, in the list and above the plot", async () => {
  stage.send("/live/device/set/parameter/value", 1, 0, 1, 0.5);
  await shown("#reading", "632 Hz");
  await shown("#parameters .option", /^1Frequency632 Hz$/);
});

test("the search finds a parameter in devices that were never opened", async () => {
  await page.locator("#search").fill("keys decay");
  await shown("#set-note", /^Found in 1 device$/);
  await shown("#parameter-name", /Decay/);
  assert.deepEqual(await page.locator("#devices bdi:visible").allTextContents(), ["Keys", "Reverb"]);
  await page.locator("#search").fill("nothing like it");
  await shown("#set-note", "Found in 0 devices");
});

test("the address that is copied works", async () => {
  await page.getByRole("button", { name: "Copy address" }).click();
  const address = await page.evaluate(() => navigator.clipboard.readText());
  assert.equal(address, "/unit/device/Bass/Auto_Filter/Frequency");
  stage.send(address, 123);
  await shown("#reading", "123 Hz");
});

test("a silent Live does not look healthy", async () => {
  await page.routeWebSocket("**/api/dashboard", (socket) => {
    socket.connectToServer().onMessage((message) => {
      socket.send(typeof message === "string" ? message.replace('"liveAnswers":true', '"liveAnswers":false') : message);
    });
  });
  await page.reload();
  await shown("#live-state", "Silent");
  await shown("#round-trip", "No answer");
  assert.equal(await page.locator("#latency").getAttribute("data-tone"), "error");
});

test("a silent AbletonOSC is no fault while Live answers", async () => {
  await page.routeWebSocket("**/api/dashboard", (socket) => {
    socket.connectToServer().onMessage((message) => {
      socket.send(typeof message === "string" ? message.replace('"stockAnswers":true', '"stockAnswers":false') : message);
    });
  });
  await page.reload();
  await shown("#latency-note", "Only /live messages need it");
  await shown("#live-state", "Answering");
  assert.equal((await page.locator("#latency").getAttribute("data-tone")) ?? "", "");
});

test("an error that Live has raised in the companion is shown", async () => {
  const fault = '"companionFault":{"text":"RuntimeError: <b>odd</b>","isFatal":true}';
  await page.routeWebSocket("**/api/dashboard", (socket) => {
    socket.connectToServer().onMessage((message) => {
      socket.send(typeof message === "string" ? message.replace('"companionFault":null', fault) : message);
    });
  });
  assert.equal(await page.locator("#fault").isHidden(), true);
  await page.reload();
  await shown("#fault-title", "The companion cannot work in this Live");
  await shown("#fault-text", "RuntimeError: <b>odd</b>");
});

test("without --phone, the phone dialog says how to let one in", async () => {
  await page.getByRole("button", { name: "On a phone" }).click();
  await shown("#links-text", "unitosc run --phone");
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
  await shown(".track", HOSTILE);
  await page.getByRole("button", { name: "Refresh" }).click();
  await page.getByRole("radio", { name: `${HOSTILE}: ${HOSTILE}` }).check();
  await page.getByRole("button", { name: "Calibrate" }).click();
  await shown("#confirm-text", `${HOSTILE} on ${HOSTILE}`);
  assert.equal(await page.locator(":is(main, dialog) :is(img, b)").count(), 0);
  assert.equal(await page.title(), "Answering · unitosc");
});

test("the filter keeps only matching rows", async () => {
  stage.send("/unit/device/set", 1, 0, "Frequncy", 1);
  await shown("#rows li", "unknown_parameter");
  await shown("#rows li", "/demo/fader");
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
  stage.send("/live/api/show_message", "meanwhile");
  await until(async () => news.at(-2) ?? "", () => news.slice(0, -1).some((text) => text.includes("show_message")));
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
  stage.send("/button", 1);
  await shown("#rows li", "/button 1");
  const stops = [];
  const mapButtons = await page.locator("#rows button").count();
  for (let presses = 0; presses < 14 + mapButtons; presses++) {
    await page.keyboard.press("Tab");
    stops.push(await focused());
  }
  const traffic = `filter only-trouble group pause rows${" map".repeat(mapButtons)}`;
  assert.equal(stops.join(" "), `soundcheck play phone theme clients ${traffic} search refresh device parameter`);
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

test("the soundcheck names a rule whose device is missing, until it is mended", async () => {
  const file = join(stage.rules, "a.toml");
  await writeFile(file, '[[rule]]\nmatch = "/a"\nsend = "/unit/device/set"\nargs = ["Bass", "Compresor", "Attack", 1]\n');
  await shown("#soundcheck", "1 problem");
  await page.locator("#soundcheck").click();
  await shown("#finding-list li", /a\.toml:1 .*Compresor/);
  await rm(file);
  await page.locator("#finding-list li", { hasText: "Compresor" }).waitFor({ state: "detached" });
  assert.doesNotMatch(await page.locator("#soundcheck").innerText(), /problem|not done/);
});

test("nothing is wider than a phone", async () => {
  stage.send(`/${"long".repeat(70)}`);
  await shown("#rows li", "longlong");
  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

/**
 * Moves a knob that sends 0 to 127, and opens Map on its row.
 * @param {string} address
 */
async function moveAndMap(address) {
  await page.locator("#filter").fill(`${address} !error`);
  await shown("#traffic-note", "Nothing matches");
  for (const value of [0, 40, 80, 126]) stage.send(address, value);
  await page.locator("#rows li", { hasText: `${address} 126` }).getByRole("button", { name: "Map" }).click();
  await shown("#map-parameter", "Frequency");
}

test("Map gives a control of the traffic a rule, and replaces it the next time", async (context) => {
  const file = join(stage.rules, "learned.toml");
  context.after(() => rm(file, { force: true }));
  await shown("#rows li", "/demo/fader");
  assert.equal(await page.locator("#rows li", { hasText: "/demo/fader" }).getByRole("button").count(), 0);
  await moveAndMap("/knob/7");
  assert.equal(await page.locator("#map-parameter").inputValue(), "Frequency");
  await page.locator("#map-write").click();
  await shown("#map-note", "The fader /knob/7 now sets Bass / Auto Filter / Frequency.");
  await shown("#map-rule", `from = [0, 127], to = [20.0, 20000.0], curve = "log" }, "Hz"]`);
  await until(() => {
    stage.send("/knob/7", 127);
    return page.locator("#reading").innerText();
  }, (text) => text === "20.0 kHz");

  await page.locator("#map-device").selectOption("Compressor");
  await page.locator("#map-parameter").selectOption("Knee");
  await shown("#map-note", "Map sweeps it, which overrides its automation and briefly mutes the track");
  await page.locator("#map-device").selectOption("Mixer");
  await page.locator("#map-parameter").selectOption("send B");
  await page.locator("#map-write").click();
  await shown("#map-note", /now sets Bass \/ send B.*in place of the earlier one/);
  assert.deepEqual((await readFile(file, "utf8")).match(/^send = .*/gm), [`send = "/unit/track/set/send"`]);
});

test("Map leaves a file with a mistake alone, and says where that is", async (context) => {
  const file = join(stage.rules, "learned.toml");
  context.after(() => rm(file));
  await writeFile(file, "[[rule]\n");
  await moveAndMap("/knob/8");
  await page.locator("#map-write").click();
  await shown("#map-note", /learned\.toml:1:\d+: nothing is learned until this is mended/);
  assert.equal(await readFile(file, "utf8"), "[[rule]\n");
});

test("a proxy that stops is not shown as healthy", async () => {
  await stage.stopDemo();
  await shown("#live-state", "No proxy");
  await shown("#round-trip", "–");
});

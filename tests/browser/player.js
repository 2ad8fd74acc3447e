// What the tests of the play page share: a fresh page for each test, and the ways to touch and read it.

/** @import { Page } from "playwright-core" */
import assert from "node:assert/strict";
import { after, afterEach, before, beforeEach } from "node:test";
import { decode } from "../../src/web/static/osc.js";
import { fingersOn } from "./fingers.js";
import { startStage, until } from "./stage.js";

export const PHONE = { width: 390, height: 844 };
export const TURNED_PHONE = { width: 844, height: 390 };
export const TABLET = { width: 1180, height: 820 };
/** The page puts a stamp of this length before each change. */
const STAMP_BYTES = 16;

/** @type {Awaited<ReturnType<typeof startStage>>} */
export let stage;
/** @type {Page} */
export let page;
/** @type {Awaited<ReturnType<typeof fingersOn>>} */
export let fingers;
/** Script errors, and what the Content-Security-Policy blocked. @type {string[]} */
let faults;
/** The messages of the page that could change something in Live. @type {string[]} */
export let sets;
/** What the page last sent to each address. @type {Map<string, (string | number)[]>} */
export const lastArguments = new Map();

/** @param {string} name */
export function slider(name) {
  return page.getByRole("slider", { name, exact: true, disabled: false });
}

/** @param {string | RegExp} name */
export function tap(name) {
  return page.getByRole("button", { name, exact: typeof name === "string" }).first().tap();
}

/** @param {string} name */
export async function position(name) {
  return Number(await slider(name).getAttribute("aria-valuenow")) / 100;
}

/**
 * @param {string} name
 * @param {string | RegExp} text
 */
export function shows(name, text) {
  const read = () => slider(name).getAttribute("aria-valuetext");
  return until(read, (shown) => (typeof text === "string" ? shown === text : text.test(shown ?? "")));
}

/** @param {number} track */
export async function volume(track) {
  return Number(await stage.ask("/live/track/get/volume", track));
}

/**
 * @param {() => Promise<number>} read
 * @param {number} wanted
 */
export function reaches(read, wanted) {
  return until(read, (value) => Math.abs(value - wanted) < 0.011);
}

/** The pixels from the bottom of a fader to its top. */
export async function travel() {
  return Number((await page.locator(".slot").first().boundingBox())?.height);
}

/** @param {string} text */
export async function typeIn(text) {
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

/** @param {string} name */
export async function openDevicesOf(name) {
  await page.locator(".name", { hasText: name }).first().tap();
}

/** @param {Buffer} frame as the page sent it */
function messageIn(frame) {
  const isStamped = frame.toString().startsWith("#made");
  return { ...decode(frame.subarray(isStamped ? STAMP_BYTES : 0))[0], isStamped };
}

/**
 * Starts a demo for the tests of one `describe`, and opens the mixer anew for each of them.
 * @param {Parameters<typeof startStage>[0]} demo
 * @param {typeof PHONE} viewport
 */
export function playOn(demo, viewport) {
  before(async () => {
    stage = await startStage(demo);
  });
  after(() => stage.stop());

  beforeEach(async () => {
    [faults, sets] = [[], []];
    for (const track of [1, 2]) stage.send("/live/track/set/volume", track, 0.7);
    page = await stage.browser.newPage({ viewport, hasTouch: true, isMobile: true });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
    page.on("websocket", (socket) =>
      socket.on("framesent", ({ payload }) => {
        const { address, args, isStamped } = messageIn(Buffer.from(payload));
        lastArguments.set(address, args);
        if (isStamped || (args.length > 0 && !/\/(stop_listen|inspect|get|list)\b/.test(address))) sets.push(address);
      }),
    );
    fingers = await fingersOn(page);
    await page.goto(`${stage.url}play`);
    await shows("Bass volume", "-6.0 dB");
    await shows("Keys volume", "-6.0 dB");
  });

  afterEach(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
}

/**
 * Waits until nothing sticks out of any view, and every control is large enough for a finger.
 * @param {typeof PHONE} size
 */
export async function everyViewFits(size) {
  await page.setViewportSize(size);
  for (const view of ["Device", "Song", "Snapshots", "Mixer"]) {
    await tap(view);
    const faulty = () =>
      page.locator(":is(button, [role=slider]):visible:not(.pads *)").evaluateAll((all) => {
        const isFaulty = (/** @type {DOMRect} */ { left, right, bottom, width, height }) =>
          left < 0 || right > innerWidth || bottom > innerHeight || Math.min(width, height) < 24;
        const spills = (/** @type {Element} */ one) => one.matches("button") && one.scrollWidth > one.clientWidth;
        return all.filter((one) => isFaulty(one.getBoundingClientRect()) || spills(one)).map((one) => one.outerHTML);
      });
    await until(faulty, (all) => all.length === 0);
  }
}

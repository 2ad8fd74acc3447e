// A device as pages of knobs: the one that is selected in Live, or one that the player has chosen.

/** @import { ListedTrack, Named } from "../api.js" */
/** @import { Arg } from "../osc.js" */
/** @import { Description } from "./knob.js" */
import { byId, html, say } from "../dom.js";
import { isPressed, onTap, press, showChips } from "./buttons.js";
import { Knob } from "./knob.js";
import { Subscriptions, set, socket } from "./live.js";
import { recall, remember } from "./memory.js";
import { closeSheetOfControl, menu } from "./sheet.js";

/** @typedef {{track: Named, device: Named}} Chosen */

const INSPECT = "/unit/device/inspect";
const SMALLEST_KNOB = { phone: { width: 116, height: 140 }, tablet: { width: 170, height: 200 } };
const MOST_KNOBS = 24;
/** A change of selection renames many things, and one inspection is enough for them all. */
const SETTLE_MS = 60;
const CONFIRM_MS = 4000;

const subscriptions = new Subscriptions();
/** @type {?ListedTrack[]} */
let tracks = null;
/** Null follows the selection. @type {?Chosen} */
let chosen = rememberedChoice();
let page = 0;
/** By the index of their parameter. @type {Map<number, Knob>} */
let knobs = new Map();
/** By index, so the first is Device On. @type {Description[]} */
let descriptions = [];
/** What the knobs were made for. */
let shown = "";
let inspecting = 0;
/** Waits for the description of one parameter. @type {(description?: Description) => void} */
let confirming = () => {};

/** @returns {?Chosen} */
function rememberedChoice() {
  try {
    const { track, device } = JSON.parse(recall("device") ?? "");
    return track.name !== undefined && device.name !== undefined ? { track, device } : null;
  } catch {
    return null;
  }
}

function places() {
  return chosen ? [chosen.track.index, chosen.device.index] : ["@selected", "@selected"];
}

/**
 * Where the chosen device is now, since tracks and devices move. Of twins, it keeps its place.
 * @param {Chosen} before
 * @returns {?Chosen}
 */
function findAgain(before) {
  /** @type {<T extends Named>(all: T[], named: Named) => T | undefined} */
  const find = (all, { index, name }) => {
    const namesakes = all.filter((one) => one.name === name);
    return namesakes.find((one) => one.index === index) ?? namesakes.at(0);
  };
  const track = find(tracks ?? [], before.track);
  const device = track && find(track.contents.filter(({ isChain }) => !isChain), before.device);
  return device ? { track: { index: track.index, name: track.name }, device } : null;
}

/** @param {number} index */
function confirm(index) {
  confirming();
  socket.send(INSPECT, ...places(), index);
  return new Promise((/** @type {(description?: Description) => void} */ resolve) => {
    confirming = resolve;
    setTimeout(resolve, CONFIRM_MS);
  });
}

/** What is under the fingers may now be another device's. */
function onRenamed() {
  closeSheetOfControl();
  for (const knob of knobs.values()) knob.release();
  describeKnobs();
  clearTimeout(inspecting);
  inspecting = window.setTimeout(inspect, SETTLE_MS);
}

function inspect() {
  if (knobs.size > 0 && byId("device-name").dataset.name) socket.send(INSPECT, ...places());
}

function describeKnobs() {
  for (const [index, knob] of knobs) knob.describe(descriptions[index]);
}

/** @param {Arg[]} row from the name on */
function parse([name, steps, , , ...rest]) {
  /** @type {Description} */
  const description = { name: String(name), steps: Number(steps) };
  const [unit, value, min, max] = rest;
  if (typeof value === "number") description.range = { unit: String(unit), min: Number(min), max: Number(max) };
  else if (rest.length > 0) description.choices = rest.slice(1).map(String);
  return description;
}

function layout() {
  const { clientWidth, clientHeight } = byId("knobs");
  const fit = (/** @type {number} */ room, /** @type {number} */ least) => Math.max(1, Math.floor(room / least));
  const smallest = SMALLEST_KNOB[clientWidth > 700 && clientHeight > 500 ? "tablet" : "phone"];
  const columns = Math.min(fit(clientWidth, smallest.width), 8);
  const rows = Math.min(fit(clientHeight, smallest.height), 4, Math.floor(MOST_KNOBS / columns));
  return { columns, rows, size: columns * rows };
}

function showPages() {
  const count = Math.max(Math.ceil((descriptions.length - 1) / layout().size), page + 1);
  const labels = Array.from({ length: count > 1 ? count : 0 }, (_, at) => [String(at + 1)]);
  showChips(byId("pages"), labels, page, (index) => {
    page = index;
    draw();
  });
}

/** @param {string} name */
function showName(name) {
  const title = byId("device-name");
  const isOther = title.dataset.name !== undefined && title.dataset.name !== name;
  title.dataset.name = name;
  say("device-name", name || "No device");
  byId("device").classList.toggle("nothing", name === "");
  if (isOther) [descriptions, page] = [[], 0];
  onRenamed();
  draw();
}

function draw() {
  if (byId("device").hidden || !tracks) return;
  const { columns, rows, size } = layout();
  const isGone = chosen !== null && findAgain(chosen) === null;
  showPages();
  const wanted = JSON.stringify([places(), isGone, page, columns, rows]);
  if (wanted === shown) return;
  hideDevice();
  shown = wanted;
  if (chosen && isGone) {
    say("device-track", chosen.track.name);
    say("device-name", chosen.device.name);
    byId("knobs").replaceChildren(html("p", "hint", "This device is no longer in the set. Choose another above."));
    return;
  }
  const base = `/unit/device/${places().join("/")}`;
  subscriptions.add(`/unit/track/${places()[0]}/name`, (name) => {
    say("device-track", chosen ? String(name) : `Selected in Live${name ? ` · ${name}` : ""}`);
    onRenamed();
  });
  subscriptions.add(`${base}/@0/name`, (name) => showName(String(name)));
  subscriptions.add(`${base}/0/norm`, (value) => {
    press(byId("device-on"), Number(value) >= 0.5);
    byId("device-on").toggleAttribute("disabled", false);
  });
  // A place in the bank may be empty, where an index beyond the last would be an error.
  const indices = Array.from({ length: size }, (_, at) => page * size + at + 1);
  const knobAt = (/** @type {number} */ index) =>
    new Knob(subscriptions, `${base}/@${index}`, { onRenamed, confirm: () => confirm(index) });
  knobs = new Map(indices.map((index) => [index, knobAt(index)]));
  const hint = html("p", "hint", "Select a device in Live, or choose one above.");
  byId("knobs").style.setProperty("--columns", String(columns));
  byId("knobs").style.setProperty("--rows", String(rows));
  byId("knobs").replaceChildren(...[...knobs.values()].map(({ element }) => element), hint);
}

export { draw as showDevice };

export function hideDevice() {
  subscriptions.clear();
  byId("knobs").replaceChildren();
  byId("device-on").toggleAttribute("disabled", true);
  byId("device").classList.remove("nothing");
  [knobs, shown] = [new Map(), ""];
}

/** @param {ListedTrack[]} all */
export function setDeviceTracks(all) {
  tracks = all;
  chosen = (chosen && findAgain(chosen)) ?? chosen;
  draw();
}

/** @param {?Chosen} device */
export function chooseDevice(device) {
  [chosen, page, descriptions] = [device, 0, []];
  remember("device", JSON.stringify(device));
  hideDevice();
  draw();
}

onTap(byId("choose-device"), () => {
  const items = (tracks ?? []).flatMap(({ index, name, contents }) => {
    const inner = contents.map((device) => ({
      label: device.name,
      depth: device.depth,
      isChosen: chosen?.track.index === index && chosen.device.index === device.index,
      action: device.isChain ? undefined : () => chooseDevice({ track: { index, name }, device }),
    }));
    return inner.length ? [{ label: name }, ...inner] : [];
  });
  const following = { label: "Whichever is selected in Live", isChosen: !chosen, action: () => chooseDevice(null) };
  menu("Play a device", [following, ...items]);
});
onTap(byId("device-on"), () => {
  press(byId("device-on"), !isPressed(byId("device-on")));
  set(`/unit/device/${places().join("/")}/0/norm`, Number(isPressed(byId("device-on"))));
});
new ResizeObserver(draw).observe(byId("knobs"));

let redrawing = 0;
socket.on("message", (address, args) => {
  if (address !== INSPECT || args.slice(0, 2).join() !== places().join()) return;
  // The answer about one parameter repeats its index too.
  if (typeof args[3] === "number") {
    confirming(parse(args.slice(4)));
    return;
  }
  if (args[2] === 0) descriptions = [];
  descriptions[Number(args[2])] = parse(args.slice(3));
  cancelAnimationFrame(redrawing);
  redrawing = requestAnimationFrame(() => {
    describeKnobs();
    showPages();
  });
});

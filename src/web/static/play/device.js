// A device as pages of knobs: the one that is selected in Live, or one that the player has chosen.

/** @import { ListedTrack, Named } from "../api.js" */
/** @import { Arg } from "../osc.js" */
/** @import { Description } from "./knob.js" */
import { byId, html } from "../dom.js";
import { isPressed, onTap, press } from "./buttons.js";
import { defaultsOf } from "./defaults.js";
import { Knob } from "./knob.js";
import { Label } from "./label.js";
import { Subscriptions, setSwitch, socket } from "./live.js";
import { recall, remember } from "./memory.js";
import { showPager } from "./pager.js";
import { closeSheetOfControl, menu } from "./sheet.js";

/** @typedef {{track: Named, device: Named}} Chosen */

const INSPECT = "/unit/device/inspect";
const LIST = "/unit/list";
const GET = "/unit/device/get";
const SMALLEST_KNOB = { phone: { width: 116, height: 148 }, tablet: { width: 170, height: 200 } };
const MOST_KNOBS = 24;
/** A change of selection renames many things, and one inspection is enough for them all. */
const SETTLE_MS = 60;
const CONFIRM_MS = 4000;

const subscriptions = new Subscriptions();
const [trackLabel, deviceLabel] = [new Label(), new Label()];
/** As Live last gave them. The device's is "" if there is none. @type {{track: string, device?: string}} */
const names = { track: "" };
/** Null while it is not sure which device is shown. @type {ReturnType<typeof defaultsOf>} */
let defaults = null;
/** @type {?ListedTrack[]} */
let tracks = null;
/** Null follows the selection. @type {?Chosen} */
let chosen = rememberedChoice();
/** How many knobs come before those in sight. Unlike a page's number, it holds when the phone is turned. */
let firstKnob = 0;
/** By the index of their parameter. @type {Map<number, Knob>} */
let knobs = new Map();
/** By index, so the first is Device On. @type {Description[]} */
let descriptions = [];
/** By index too. @type {string[]} */
let parameterNames = [];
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
  defaults = null;
  closeSheetOfControl();
  for (const knob of knobs.values()) knob.release();
  describeKnobs();
  clearTimeout(inspecting);
  inspecting = window.setTimeout(inspect, SETTLE_MS);
}

/**
 * A switch may add parameters in the middle of a device, so an index alone does not tell them apart.
 * @param {number} index
 */
function keyOf(index) {
  return `${index} ${knobs.get(index)?.name}`;
}

/** Describing a large plug-in can take seconds, so its names and the knobs' defaults are asked for first. */
function inspect() {
  if (knobs.size === 0 || !names.device) return;
  defaults = defaultsOf(tracks ?? [], [names.track, names.device], places());
  for (const [index, { name }] of knobs) {
    if (name && defaults && !defaults.has(keyOf(index))) socket.send(GET, ...places(), index, "norm");
  }
  socket.send(LIST, ...places());
  socket.send(INSPECT, ...places());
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
  const size = columns * rows;
  return { columns, rows, size, page: Math.floor(firstKnob / size) };
}

function showPages() {
  const { size, page } = layout();
  const total = Math.max(Math.ceil((parameterNames.length - 1) / size), page + 1);
  const pages = Array.from({ length: total }, (_, at) => ({
    label: String(at + 1),
    names: parameterNames.slice(at * size + 1, (at + 1) * size + 1),
  }));
  const onChoose = (/** @type {number} */ index) => {
    firstKnob = index * size;
    draw();
  };
  showPager(byId("pages"), { title: "Page", pages, chosen: page, total, onChoose });
}

/** @param {string} name */
function showName(name) {
  const isOther = names.device !== undefined && names.device !== name;
  names.device = name;
  deviceLabel.text = name || "No device";
  byId("device").classList.toggle("nothing", name === "");
  if (isOther) [descriptions, parameterNames, firstKnob] = [[], [], 0];
  onRenamed();
  draw();
}

function draw() {
  if (byId("device").hidden || !tracks) return;
  const { columns, rows, size, page } = layout();
  const isGone = chosen !== null && findAgain(chosen) === null;
  showPages();
  const wanted = JSON.stringify([places(), isGone, page, columns, rows]);
  if (wanted === shown) return;
  hideDevice();
  shown = wanted;
  if (chosen && isGone) {
    trackLabel.text = chosen.track.name;
    deviceLabel.text = chosen.device.name;
    byId("knobs").replaceChildren(html("p", "hint", "This device is no longer in your Live set. Choose another above."));
    return;
  }
  const base = `/unit/device/${places().join("/")}`;
  subscriptions.add(`/unit/track/${places()[0]}/name`, (name) => {
    names.track = String(name);
    trackLabel.text = chosen ? names.track : `Selected in Live${name ? ` · ${name}` : ""}`;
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
    new Knob(subscriptions, `${base}/@${index}`, { onRenamed, confirm: () => confirm(index), firstValue: () => defaults?.get(keyOf(index)) });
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
  // A device that was just put into the Live set was selected before it was listed.
  if (!defaults) inspect();
}

/** @param {?Chosen} device */
export function chooseDevice(device) {
  [chosen, firstKnob, descriptions, parameterNames] = [device, 0, [], []];
  remember("device", JSON.stringify(device));
  hideDevice();
  draw();
}

onTap(byId("choose-device"), () => {
  const items = (tracks ?? []).flatMap(({ index, name, contents }) => {
    const inner = contents.map((device) => ({
      label: device.name,
      under: name,
      depth: device.depth,
      isChosen: chosen?.track.index === index && chosen.device.index === device.index,
      action: device.isChain ? undefined : () => chooseDevice({ track: { index, name }, device }),
    }));
    return inner.length ? [{ label: name }, ...inner] : [];
  });
  const following = { label: "Whichever is selected in Live", isChosen: !chosen, action: () => chooseDevice(null) };
  menu("Play a device", [following, ...items]);
});
onTap(byId("device-on"), () => setSwitch(`/unit/device/${places().join("/")}/0/norm`, !isPressed(byId("device-on"))));
byId("device-track").append(trackLabel.element);
byId("device-name").append(deviceLabel.element);
new ResizeObserver(draw).observe(byId("knobs"));

/** @param {Arg[]} row from the index on */
function takeDescription(row) {
  // The answer about one parameter repeats its index too.
  if (typeof row[1] === "number") {
    confirming(parse(row.slice(2)));
    return;
  }
  if (row[0] === 0) descriptions = [];
  descriptions[Number(row[0])] = parse(row.slice(1));
}

/** @param {Arg[]} row */
function takeName([index, name]) {
  // The names come one by one, each time that a page is turned. The old ones are dropped only from
  // the first that differs, so that the pager does not shrink and grow again under a finger.
  if (parameterNames[Number(index)] !== name) parameterNames.splice(Number(index), Infinity, String(name));
}

/** @param {Arg[]} row the index first, and last the value, its unit and its text */
function takeDefault(row) {
  const key = keyOf(Number(row[0]));
  if (!defaults?.has(key)) defaults?.set(key, Number(row.at(-3)));
}

/** @type {Record<string, ((row: Arg[]) => void) | undefined>} */
const TAKERS = { [INSPECT]: takeDescription, [LIST]: takeName, [GET]: takeDefault };
let redrawing = 0;
socket.on("message", (address, args) => {
  const take = TAKERS[address];
  if (!take || args.slice(0, 2).join() !== places().join()) return;
  take(args.slice(2));
  cancelAnimationFrame(redrawing);
  redrawing = requestAnimationFrame(() => {
    describeKnobs();
    if (!byId("device").hidden) showPages();
  });
});

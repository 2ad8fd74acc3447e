// The lists of devices and parameters. Live is asked only when the user picks something.

/** @import { Curve, Named, Parameter, Place, State } from "./api.js" */
import { ask, cause } from "./api.js";
import { byId, counted, html, say } from "./dom.js";
import { closeParameter, openParameter, showCurve, warnOfSweep } from "./parameter.js";
import { thumbnail } from "./plot.js";

/**
 * @typedef {{input: HTMLInputElement, badge: HTMLElement, label: HTMLElement}} Choice
 * @typedef {Choice & {track: Named, device: Named}} DeviceChoice
 * @typedef {Choice & {parameter: Parameter}} ParameterChoice
 */

/** Arrow keys pass over devices faster than Live should be asked about them. */
const SETTLE_MS = 150;

/** @type {DeviceChoice[]} */
let devices = [];
/** @type {ParameterChoice[]} */
let parameters = [];
/** @type {Curve[]} */
let curves = [];
/** @type {State["devices"]} */
let known = [];
/** Of the curves on show. */
let revision = "";
let isReading = false;
/** Counts the picks, so that an answer to an earlier one is dropped. */
let pick = 0;

/**
 * @template {Choice} T
 * @param {T[]} choices
 */
function checked(choices) {
  return choices.find(({ input }) => input.checked);
}

/**
 * A radio button, for the arrow keys that come with it.
 * @param {string} group
 * @param {string} name
 * @param {() => void} onPick
 * @returns {Choice}
 */
function choice(group, name, onPick) {
  const input = Object.assign(html("input", ""), { type: "radio", name: group });
  input.addEventListener("change", onPick);
  const badge = html("small", "");
  const label = html("label", "option", input, html("bdi", "", name), badge);
  label.title = name;
  return { input, badge, label };
}

/**
 * Scrolls only the list, where scrollIntoView would move the page too.
 * @param {Choice | undefined} chosen
 */
function check(chosen) {
  if (!chosen) return;
  chosen.input.checked = true;
  const list = chosen.label.parentElement;
  list?.scrollTo(0, chosen.label.offsetTop - list.clientHeight / 2);
}

/** @param {DeviceChoice} choice */
function knownAs({ track, device }) {
  return known.find((one) => one.track === track.index && one.device === device.index && one.name === device.name);
}

/** @param {Parameter} parameter */
function curveOf({ index, name }) {
  return curves.find((curve) => curve.index === index && curve.name === name);
}

/**
 * A device to pick, or the heading of a chain. Racks and their chains take turns.
 * @param {Named} track
 * @param {{place: Place, name: string}} row
 */
function deviceRow(track, { place, name }) {
  const depth = String(place).split(">").length - 1;
  /** @type {HTMLElement} */
  let element = html("p", "note", name);
  if (depth % 2 === 0) {
    const made = choice("device", name, () => pickDevice());
    made.input.setAttribute("aria-label", `${track.name}: ${name}`);
    devices.push({ ...made, track, device: { index: place, name } });
    element = made.label;
  }
  element.style.marginInlineStart = `${Math.min(depth, 8) * 0.6}rem`;
  return element;
}

export async function readSet() {
  if (isReading) return;
  isReading = true;
  say("set-note", "Reading…");
  try {
    const { count, tracks, others } = await ask("tracks", {});
    const before = checked(devices);
    const hadFocus = document.activeElement?.closest(".browser, #detail");
    devices = [];
    const items = [...tracks, ...others].flatMap(({ name, devices: names, place, contents }, at) => {
      const track = { index: place ?? at, name };
      const rows = contents ?? names.map((name, place) => ({ place, name }));
      return [html("p", "track", `${track.index} · ${name}`), ...rows.map((row) => deviceRow(track, row))];
    });
    byId("devices").replaceChildren(...items);
    const part = count > tracks.length ? `The first ${tracks.length} of ` : "";
    say("set-note", `${part}${counted(count, "track")}, ${counted(devices.length, "device")}`);
    const same = devices.find(
      ({ track, device }) => track.name === before?.track.name && device.index === before.device.index,
    );
    const curveCount = (/** @type {DeviceChoice} */ device) => knownAs(device)?.calibrated ?? 0;
    check(same ?? [...devices].sort((a, b) => curveCount(b) - curveCount(a))[0]);
    if (hadFocus) checked(devices)?.input.focus();
    pickDevice(same && checked(parameters)?.parameter.name);
  } catch (error) {
    say("set-note", cause(error), "error");
  } finally {
    isReading = false;
  }
}

/** @param {string} [parameterName] the one to stay on */
async function pickDevice(parameterName) {
  const [mine, chosen] = [++pick, checked(devices)];
  [parameters, curves, revision] = [[], [], ""];
  closeParameter();
  byId("parameters").replaceChildren(html("p", "note", chosen ? "Reading…" : "The set has no devices."));
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  if (!chosen || mine !== pick) return;
  try {
    const described = await ask("parameters", { track: chosen.track.index, device: chosen.device.index });
    if (mine !== pick) return;
    parameters = described.map((parameter) => ({ ...choice("parameter", parameter.name, pickParameter), parameter }));
    byId("parameters").replaceChildren(...parameters.map(({ label }) => label));
    const same = parameters.find(({ parameter }) => parameter.name === parameterName);
    const first = same ?? parameters.find(({ parameter }) => parameter.calibrated) ?? parameters.at(0);
    check(first);
    pickParameter();
    showThumbnails();
  } catch (error) {
    if (mine === pick) byId("parameters").replaceChildren(html("p", "note", cause(error)));
  }
}

function pickParameter() {
  const [device, parameter] = [checked(devices), checked(parameters)?.parameter];
  if (device && parameter) openParameter(device.track, device.device, parameter, curveOf(parameter));
}

function showThumbnails() {
  for (const { parameter, badge } of parameters) {
    const curve = curveOf(parameter);
    badge.replaceChildren(curve?.unit ?? parameter.unit, ...(curve ? [thumbnail(curve)] : []));
  }
}

/** @param {DeviceChoice} chosen */
async function fetchCurves(chosen) {
  const [mine, latest] = [pick, knownAs(chosen)?.revision];
  if (!latest || latest === revision) return;
  revision = latest;
  const fetched = await ask("curves", { track: chosen.track.index, device: chosen.device.index }).catch(() => null);
  if (mine !== pick || revision !== latest) return;
  if (!fetched) {
    revision = "";
    return;
  }
  curves = fetched;
  showThumbnails();
  const parameter = checked(parameters)?.parameter;
  if (parameter) showCurve(curveOf(parameter));
}

/** @param {State} state */
export function followSet(state) {
  known = state.devices;
  warnOfSweep(state.sweepMutes, state.stats.companion === 1);
  if (!state.liveAnswers && devices.length === 0) say("set-note", "Waiting for Live");
  for (const device of devices) {
    const count = knownAs(device)?.calibrated;
    const text = count ? counted(count, "curve") : "";
    if (device.badge.textContent !== text) device.badge.textContent = text;
  }
  const chosen = checked(devices);
  if (chosen) fetchCurves(chosen);
}

byId("refresh").addEventListener("click", readSet);

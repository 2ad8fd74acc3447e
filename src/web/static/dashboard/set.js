// The list of tracks and devices.

/** @import { ListedTrack, Named, State } from "../api.js" */
/** @import { Choice } from "./lists.js" */
import { cause, readTracks } from "../api.js";
import { byId, counted, html, say, setText } from "../dom.js";
import { check, checked, choice, indexLabel, watchSight } from "./lists.js";
import { warnOfSweep } from "./parameter.js";
import { filterParameters, followCurves, showParameters } from "./parameters.js";
import { devicesLeft, forgetNames, isSearching, matcher, parameterNames, readNames } from "./search.js";

/**
 * @typedef {Choice & {track: Named, device: Named, curves: number}} DeviceChoice
 * @typedef {{name: string, heading: HTMLElement, chains: HTMLElement[], devices: DeviceChoice[]}} TrackRows
 */

/** @type {TrackRows[]} */
let tracks = [];
/** @type {DeviceChoice[]} */
let devices = [];
/** @type {DeviceChoice[]} */
let inSight = [];
let stopWatchingSight = () => {};
/** The devices that the proxy has looked at lately. @type {State["devices"]} */
let known = [];
let summary = "";
/** The set as it is listed, to tell when reading it again changes nothing. */
let listed = "";
let isReading = false;
let mustReadAgain = false;

/** @param {DeviceChoice} choice */
function placesOf({ track, device }) {
  return [track.index, device.index];
}

/** @param {DeviceChoice} choice */
function knownAs({ track, device }) {
  return known.find((one) => one.track === track.index && one.device === device.index && one.name === device.name);
}

/** @param {ListedTrack} listedTrack */
function trackRows({ index, name, contents }) {
  const track = { index, name };
  /** @type {TrackRows} */
  const rows = { name, heading: html("p", "track", indexLabel(index), html("bdi", "", name)), chains: [], devices: [] };
  const elements = contents.map(({ index, name, depth, isChain }) => {
    /** @type {HTMLElement} */
    let element = html("p", "track", indexLabel(index), html("bdi", "", name));
    if (isChain) {
      rows.chains.push(element);
    } else {
      const made = choice("device", { index, name }, () => pickDevice(false));
      made.input.setAttribute("aria-label", `${track.name}: ${name}`);
      rows.devices.push({ ...made, track, device: { index, name }, curves: 0 });
      element = made.label;
    }
    element.style.marginInlineStart = `${Math.min(depth, 8) * 0.6}rem`;
    return element;
  });
  return { rows, elements: [rows.heading, ...elements] };
}

/** @param {ListedTrack[]} all */
function showTracks(all) {
  const before = checked(devices);
  const hadFocus = document.activeElement?.closest(".browser");
  const made = all.map(trackRows);
  tracks = made.map(({ rows }) => rows);
  devices = tracks.flatMap((track) => track.devices);
  byId("devices").replaceChildren(...made.flatMap(({ elements }) => elements));
  showCurveCounts();
  const namesakes = devices.filter(
    ({ track, device }) => track.name === before?.track.name && device.name === before.device.name,
  );
  const same = namesakes.find(({ device }) => device.index === before?.device.index) ?? namesakes.at(0);
  check(same ?? [...devices].sort((a, b) => b.curves - a.curves)[0]);
  if (hadFocus) checked(devices)?.input.focus();
  pickDevice(same !== undefined);
  inSight = [];
  forgetNames();
  stopWatchingSight();
  stopWatchingSight = watchSight(devices, (now) => {
    inSight = [...now];
    lookInside();
  });
}

export async function readSet() {
  mustReadAgain = isReading;
  if (isReading) return;
  isReading = true;
  if (!listed) say("set-note", "Reading…");
  try {
    const { count, all } = await readTracks();
    const now = JSON.stringify(all);
    if (now !== listed) showTracks(all);
    listed = now;
    const shown = all.filter(({ index }) => typeof index === "number").length;
    summary = `${count > shown ? `The first ${shown} of ` : ""}${counted(count, "track")}, ${counted(devices.length, "device")}`;
    lookInside();
  } catch (error) {
    say("set-note", cause(error), "error");
  }
  isReading = false;
  if (mustReadAgain) readSet();
}

/** Also reads the chosen device again, even if the lists are as they were. */
export function readSetAnew() {
  listed = "";
  readSet();
}

/** @param {boolean} staysOnParameter */
function pickDevice(staysOnParameter) {
  const chosen = checked(devices);
  showParameters(chosen && { track: chosen.track, device: chosen.device }, staysOnParameter);
}

function lookInside() {
  readNames((isSearching() ? devices : inSight).map(placesOf), filterDevices);
  filterDevices();
}

function filterDevices() {
  const matches = matcher();
  for (const { name, heading, chains, devices } of tracks) {
    for (const one of devices) {
      const inside = ["", ...parameterNames(placesOf(one))];
      one.label.hidden = !inside.some((parameter) => matches(name, one.device.name, parameter));
    }
    heading.hidden = !matches(name) && devices.every(({ label }) => label.hidden);
    for (const chain of chains) chain.hidden = isSearching();
  }
  const found = devices.filter(({ label }) => !label.hidden);
  if (checked(devices)?.label.hidden && found.length > 0) {
    check(found[0]);
    pickDevice(false);
  }
  const left = devicesLeft() ? `, ${devicesLeft()} to go…` : "";
  if (summary) say("set-note", isSearching() ? `Found in ${counted(found.length, "device")}${left}` : summary);
}

/** A count stays when the proxy has gone on to other devices. */
function showCurveCounts() {
  const counts = new Map(known.map((one) => [[one.track, one.device, one.name].join("\n"), one.calibrated]));
  for (const one of devices) {
    one.curves = counts.get([...placesOf(one), one.device.name].join("\n")) ?? one.curves;
    setText(one.badge, one.curves ? `${one.curves} calibrated` : "");
  }
}

/** @param {State} state */
export function followSet(state) {
  known = state.devices;
  warnOfSweep(state.sweepMutes, state.stats.companion === 1);
  if (!state.liveAnswers && devices.length === 0) say("set-note", "Waiting for Live");
  showCurveCounts();
  const chosen = checked(devices);
  followCurves(chosen && knownAs(chosen));
}

byId("refresh").addEventListener("click", readSetAnew);
byId("search").addEventListener("input", () => {
  lookInside();
  filterParameters();
});

// Map: asks which parameter a control of the traffic is to set, and has its rule written.

/** @import { ListedTrack, Named, Row } from "../api.js" */
import { ask, cause, readTracks } from "../api.js";
import { byId, say } from "../dom.js";
import { chosenTarget, sweepWarning } from "./parameter.js";

/** @typedef {Named & {calibrated?: boolean}} Settable */

const MIXER = { index: "", name: "Mixer" };

const dialog = /** @type {HTMLDialogElement} */ (byId("map"));
/** The control's move, while the dialog is open. @type {?number} */
let move = null;
/** Goes up whenever the lists are filled anew, so that a late answer can be left out. */
let filling = 0;

/**
 * A drop-down list of things that have a place and a name.
 * @template {Named} T
 */
class Menu {
  /** @type {T[]} */
  items = [];

  /** @param {string} id */
  constructor(id) {
    this.select = /** @type {HTMLSelectElement} */ (byId(id));
  }

  /**
   * @param {T[]} items
   * @param {Named} [wanted] is chosen if it is among them
   */
  fill(items, wanted) {
    this.items = items;
    this.select.replaceChildren(...items.map(({ name }) => new Option(name)));
    const at = items.findIndex(({ index, name }) => index === wanted?.index && name === wanted.name);
    this.select.selectedIndex = Math.max(at, 0);
  }

  /** @returns {T | undefined} */
  chosen() {
    return this.items[this.select.selectedIndex];
  }
}

/** @type {Menu<ListedTrack>} */
const tracks = new Menu("map-track");
/** @type {Menu<Named>} */
const devices = new Menu("map-device");
/** @type {Menu<Settable>} */
const parameters = new Menu("map-parameter");

/**
 * @param {Named} track
 * @returns {Promise<Settable[]>}
 */
async function mixerControls(track) {
  let names = ["volume", "pan", "cue", "crossfader"];
  if (track.index !== "@main") {
    const { count } = await ask("sends", {});
    const sends = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].slice(0, count).map((letter) => `send ${letter}`);
    const isReturn = typeof track.index === "string";
    names = ["volume", "pan", ...sends, "mute", "solo", ...(isReturn ? [] : ["arm"])];
  }
  return names.map((name, index) => ({ index, name }));
}

/** @param {Named} [wanted] */
function fillDevices(wanted) {
  const contents = tracks.chosen()?.contents ?? [];
  devices.fill([MIXER, ...contents.filter(({ isChain }) => !isChain)], wanted);
}

/** @param {Named} [wanted] */
async function fillParameters(wanted) {
  const mine = ++filling;
  const [track, device] = [tracks.chosen(), devices.chosen()];
  parameters.fill([]);
  showChoice();
  if (!track || !device) return;
  try {
    const found = await (device === MIXER ? mixerControls(track) : ask("parameters", { track: track.index, device: device.index }));
    if (mine !== filling) return;
    parameters.fill(found, wanted);
    showChoice();
  } catch (error) {
    if (mine === filling) say("map-note", cause(error), "error");
  }
}

function showChoice() {
  const parameter = parameters.chosen();
  byId("map-write").toggleAttribute("disabled", !parameter);
  byId("map-rule").hidden = true;
  say("map-note", parameter?.calibrated === false ? sweepWarning() : "", "warning");
}

/** @param {Row} row */
export async function openMap(row) {
  move = row.move;
  const mine = ++filling;
  say("map-title", `Map ${row.message.split(" ")[0]}`);
  for (const menu of [tracks, devices, parameters]) menu.fill([]);
  showChoice();
  dialog.showModal();
  try {
    const { all } = await readTracks();
    if (mine !== filling) return;
    const shown = chosenTarget();
    tracks.fill(all, shown?.track);
    fillDevices(shown?.device);
    await fillParameters(shown?.parameter);
  } catch (error) {
    say("map-note", cause(error), "error");
  }
}

/** @param {Named} [thing] */
function named(thing) {
  return thing && { index: thing.index, name: thing.name };
}

byId("map-write").addEventListener("click", async () => {
  const [mine, device] = [filling, devices.chosen()];
  byId("map-write").toggleAttribute("disabled", true);
  say("map-note", "Writing the rule…");
  try {
    const { summary, file, rule, replaced, notes } = await ask("map", {
      move,
      track: named(tracks.chosen()),
      device: device === MIXER ? null : named(device),
      parameter: named(parameters.chosen()),
    });
    if (mine !== filling) return;
    const replacement = replaced ? ", in place of the earlier one" : "";
    say("map-note", [summary, `This rule is in ${file}${replacement}.`, ...notes].join(" "), "good");
    say("map-rule", rule);
    byId("map-rule").hidden = false;
  } catch (error) {
    if (mine !== filling) return;
    say("map-note", cause(error), "error");
  }
  byId("map-write").toggleAttribute("disabled", false);
});

tracks.select.addEventListener("change", () => {
  fillDevices();
  fillParameters();
});
devices.select.addEventListener("change", () => fillParameters());
parameters.select.addEventListener("change", showChoice);

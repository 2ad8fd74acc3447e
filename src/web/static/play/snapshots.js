// The snapshots as a set list: a pad for each, and the time that a recall takes.

/** @import { Arg } from "../osc.js" */
import { cause } from "../api.js";
import { byId, say } from "../dom.js";
import { onTap, press } from "./buttons.js";
import { Label } from "./label.js";
import { Subscriptions, set, socket, tell } from "./live.js";
import { recall, remember } from "./memory.js";
import { Pads } from "./pads.js";
import { menu, type } from "./sheet.js";

const AT_ONCE = "None";
const FADES = [AT_ONCE, "1 s", "2 s", "5 s", "10 s", "1 bar", "4 bars", "8 bars"];
const SAVE = "/unit/snapshot/save";

const subscriptions = new Subscriptions();
const pads = new Pads(byId("snapshot-list"), {
  route: "snapshots",
  whenEmpty: "No snapshots yet. Save your Live set as it sounds, and bring that back with one tap.",
  onTap: (name) => bringBack("/unit/snapshot/recall", name),
  onChange: bringCurrentIntoSight,
});
const nextName = new Label();
let fade = recall("fade") ?? AT_ONCE;
/** The snapshot that was last recalled, by anybody. */
let current = "";
/** A sync follows each recall, and is answered when the recall and its fade have ended. */
let openSyncs = 0;

/**
 * Names are those of files, so their case does not count.
 * @param {string} one
 * @param {string} other
 */
function isSameName(one, other) {
  return one.normalize().toLowerCase() === other.normalize().toLowerCase();
}

/** @param {string} chosen */
function chooseFade(chosen) {
  fade = chosen;
  remember("fade", fade);
  say("fade", fade === AT_ONCE ? "No fade" : `Fade ${fade}`);
}

/**
 * @param {string} address of a recall, a step to the next snapshot, or an undo
 * @param {Arg[]} args
 */
function bringBack(address, ...args) {
  set(address, ...args, ...(fade === AT_ONCE ? [] : ["over", fade]));
  socket.send("/unit/sync");
  openSyncs++;
  showCurrent();
}

function showCurrent() {
  const names = pads.names ?? [];
  const at = names.findIndex((name) => isSameName(name, current));
  // A snapshot whose file has a mistake is not listed, so while it is current its place is not known.
  const upcoming = at < 0 && current ? -1 : at + 1;
  pads.buttons.forEach((pad, index) => {
    press(pad, index === at);
    pad.classList.toggle("fading", index === at && openSyncs > 0);
    pad.classList.toggle("upcoming", index === upcoming);
  });
  nextName.text = names[upcoming] ?? (at >= 0 ? "End of the list" : "");
  byId("next").toggleAttribute("disabled", upcoming === names.length);
  byId("delete").toggleAttribute("disabled", names.length === 0);
  byId("stop").classList.toggle("primary", openSyncs > 0);
}

/** In a long list, the player is to see where the show stands, and what comes next. */
function bringCurrentIntoSight() {
  showCurrent();
  for (const selector of [".upcoming", "[aria-pressed=true]"]) {
    byId("snapshot-list").querySelector(selector)?.scrollIntoView({ block: "nearest" });
  }
}

/** @param {boolean} isSaving */
function showSaving(isSaving) {
  say("save", isSaving ? "Saving…" : "Save…");
  byId("save").toggleAttribute("disabled", isSaving);
  byId("save").classList.toggle("working", isSaving);
}

/** @param {string} name */
function save(name) {
  showSaving(true);
  set(SAVE, name);
}

/**
 * The list is read afresh, since another phone may just have saved under that name.
 * @param {string} name
 */
async function saveUnlessTaken(name) {
  try {
    const taken = (await pads.read()).find((other) => isSameName(other, name));
    if (taken) menu(`There is a “${taken}” already`, [{ label: "Replace it", action: () => save(taken) }]);
    else save(name);
  } catch (error) {
    tell(`“${name}” was not saved: ${cause(error)}`);
  }
}

/** @param {string} name */
function askToDelete(name) {
  menu(`Delete “${name}”?`, [{ label: "Delete it", action: () => set("/unit/snapshot/delete", name) }]);
}

export function showSnapshots() {
  bringCurrentIntoSight();
  pads.refresh();
}

byId("next").append(nextName.element);
chooseFade(fade);
showCurrent();
subscriptions.add("/unit/snapshot/current", (name) => {
  current = String(name);
  bringCurrentIntoSight();
});

onTap(byId("fade"), () => {
  const items = FADES.map((label) => ({ label, isChosen: label === fade, action: () => chooseFade(label) }));
  const words = { hint: "Such as 500 ms, 3 s, 2 beats or 16 bars", verb: "Use" };
  menu("Fade time", [...items, { label: "Other…", action: () => type("Fade time", words, chooseFade) }]);
});
onTap(byId("next"), () => bringBack("/unit/snapshot/next"));
onTap(byId("undo"), () => bringBack("/unit/snapshot/undo"));
onTap(byId("stop"), () => socket.send("/unit/stop"));
onTap(byId("save"), () => {
  const hint = "It keeps the mixer and every device. Begin with a number, as in “2 Verse”, to give it its place in the list.";
  type("Save a snapshot as", { hint, verb: "Save" }, saveUnlessTaken);
});
onTap(byId("delete"), () => {
  menu("Delete which snapshot?", (pads.names ?? []).map((label) => ({ label, action: () => askToDelete(label) })));
});

socket.on("open", () => {
  // The answers to what was sent on an earlier connection will never come.
  openSyncs = 0;
  showSaving(false);
  showCurrent();
});
socket.on("news", () => byId("snapshots").hidden || pads.refresh());
socket.on("message", (address, args) => {
  const refused = address === "/unit/error" ? args[0] : "";
  if (address === "/unit/snapshot/saved" || refused === SAVE) showSaving(false);
  if (address === "/unit/snapshot/saved") tell(`Saved “${args[0]}”.`, "good");
  if (address === "/unit/snapshot/saved" || address === "/unit/snapshot/deleted") pads.refresh();
  if (address === "/unit/synced" || refused === "/unit/sync") {
    openSyncs = Math.max(0, openSyncs - 1);
    showCurrent();
  }
});

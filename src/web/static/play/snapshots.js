// Snapshots: a pad for each, and the time that a recall takes.

import { byId, html } from "../dom.js";
import { button, onTap, press, showChips } from "./buttons.js";
import { set, socket } from "./live.js";
import { recall, remember } from "./memory.js";
import { pick, type } from "./sheet.js";

const AT_ONCE = "None";
const FADES = [AT_ONCE, "1 s", "2 s", "5 s", "10 s", "1 bar", "4 bars", "8 bars"];
/** Nothing marks the end of the list, so a pause does. */
const LIST_PAUSE_MS = 150;

let fade = recall("fade") ?? AT_ONCE;
/** @type {string[]} */
let names = [];
/** The names that have come since the list was asked for. @type {?string[]} */
let arriving = null;
let listTimer = 0;
/** The last recall, which is still fading while a sync is unanswered. */
let last = { name: "", syncs: 0 };

/** @param {string} chosen */
function chooseFade(chosen) {
  fade = chosen;
  remember("fade", fade);
  const all = FADES.includes(fade) ? FADES : [...FADES, fade];
  const words = { hint: "Such as 500 ms, 3 s, 2 beats or 16 bars", verb: "Use" };
  showChips(byId("fades"), [...all, "Other…"].map((label) => [label]), all.indexOf(fade), (index) => {
    if (index < all.length) chooseFade(all[index]);
    else type("Fade time", words, chooseFade);
  });
}

/** @param {string} name */
function recallSnapshot(name) {
  set("/unit/snapshot/recall", name, ...(fade === AT_ONCE ? [] : ["over", fade]));
  socket.send("/unit/sync");
  last = { name, syncs: last.syncs + 1 };
  showLast();
}

function showLast() {
  byId("snapshot-list").querySelectorAll("button").forEach((pad, at) => {
    press(pad, names[at] === last.name);
    pad.classList.toggle("fading", names[at] === last.name && last.syncs > 0);
  });
  byId("stop").classList.toggle("primary", last.syncs > 0);
}

function showPads() {
  const pads = names.map((name) => button("", () => recallSnapshot(name), html("bdi", "", name)));
  const hint = html("p", "hint", "No snapshots yet. Save the set as it sounds now, and bring it back with one tap.");
  byId("snapshot-list").replaceChildren(...(pads.length ? pads : [hint]));
  showLast();
}

/** @param {number} delay */
function endListAfter(delay) {
  clearTimeout(listTimer);
  listTimer = window.setTimeout(() => {
    // Pads that are made anew would slip from under a finger.
    const isSame = JSON.stringify(arriving) === JSON.stringify(names) && byId("snapshot-list").hasChildNodes();
    [names, arriving] = [arriving ?? names, null];
    if (!isSame) showPads();
  }, delay);
}

/** Another device may have saved one, so this is done again while the pads are in sight. */
function readList() {
  if (byId("snapshots").hidden || arriving) return;
  arriving = [];
  socket.send("/unit/snapshot/list");
  socket.send("/unit/ping");
}

export function showSnapshots() {
  chooseFade(fade);
  readList();
}

onTap(byId("stop"), () => socket.send("/unit/stop"));
onTap(byId("save"), () => {
  type("Save the set as", { hint: "It keeps the mixer and every device.", verb: "Save" }, (name) => {
    const save = () => set("/unit/snapshot/save", name);
    const isTaken = names.some((other) => other.toLowerCase() === name.toLowerCase());
    if (isTaken) pick(`There is a “${name}” already`, [{ label: "Replace it", action: save }]);
    else save();
  });
});

socket.on("open", () => {
  clearTimeout(listTimer);
  [arriving, last.syncs] = [null, 0];
  showLast();
});
socket.on("news", readList);
socket.on("message", (address, args) => {
  if (address === "/unit/snapshot/list") arriving?.push(String(args[0]));
  if (arriving && (address === "/unit/snapshot/list" || address === "/unit/pong")) endListAfter(LIST_PAUSE_MS);
  if (address === "/unit/snapshot/saved") {
    last.name = String(args[0]);
    readList();
  }
  const refused = address === "/unit/error" ? args[0] : "";
  if (refused === "/unit/snapshot/recall") last.name = "";
  if (address === "/unit/synced" || refused === "/unit/sync") last.syncs = Math.max(0, last.syncs - 1);
  if (address.startsWith("/unit/s") || refused) showLast();
});

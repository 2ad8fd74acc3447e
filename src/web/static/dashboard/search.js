// Searching the set. The names of parameters are read only for devices in sight, or for a search.

/** @import { Place } from "../api.js" */
import { inputById } from "../dom.js";
import { socket } from "./proxy.js";

/** A device takes Live four messages. */
const DEVICES_AT_ONCE = 12;

/** The names of each device's parameters, by its places. @type {Map<string, string[]>} */
const names = new Map();
/** @type {Place[][]} */
let wanted = [];
/** Those that have been asked for, and are not answered yet. @type {Place[][]} */
let asked = [];
let onProgress = () => {};

/** @param {string} text */
function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

function words() {
  return plain(inputById("search").value).split(/\s+/).filter(Boolean);
}

export function isSearching() {
  return words().length > 0;
}

/** Gives a test of whether some names hold every word of the search between them. */
export function matcher() {
  const all = words();
  return (/** @type {string[]} */ ...parts) => {
    const text = all.length ? plain(parts.join(" ")) : "";
    return all.every((word) => text.includes(word));
  };
}

/** @param {Place[]} places of the track and the device */
export function parameterNames(places) {
  return names.get(places.join(" ")) ?? [];
}

export function devicesLeft() {
  return wanted.length + asked.length;
}

function askForMore() {
  if (asked.length > 0 || wanted.length === 0) return;
  asked = wanted.splice(0, DEVICES_AT_ONCE);
  for (const places of asked) {
    names.set(places.join(" "), []);
    socket.send("/unit/list", ...places);
  }
  socket.send("/unit/sync");
}

/**
 * Reading a device also lets the proxy find the calibrations that it has stored for it.
 * @param {Place[][]} devices these take the place of any that are still waiting
 * @param {() => void} progress
 */
export function readNames(devices, progress) {
  wanted = devices.filter((places) => !names.has(places.join(" ")));
  onProgress = progress;
  askForMore();
}

export function forgetNames() {
  names.clear();
  wanted = [];
}

socket.on("open", () => (asked = []));
socket.on("message", (address, args) => {
  if (address === "/unit/list" && args.length === 4) {
    names.get(args.slice(0, 2).join(" "))?.push(String(args[3]));
  } else if (address === "/unit/synced") {
    asked = [];
    askForMore();
    onProgress();
  }
});

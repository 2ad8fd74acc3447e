// The play page's connection, and its subscriptions. Subscribing never writes to Live.

/** @import { Arg } from "../osc.js" */
import { byId, say } from "../dom.js";
import { Socket } from "../socket.js";

export const socket = new Socket("/api/play");

/** An error that comes later than this after a set is not about it. */
const ANSWER_MS = 8000;
/** The server repeats no more of an address than this in an error. */
const ADDRESS_IN_ERROR = 120;
const TOAST_MS = 5000;

/** @type {Map<string, (value: Arg) => void>} */
const readers = new Map();
/** The subscriptions that failed for a passing reason. @type {Set<string>} */
const failed = new Set();
/** When each address was last set. @type {Map<string, number>} */
const lastSet = new Map();
let toastTimer = 0;

/** @param {string} message what went wrong with something that the player did */
export function tell(message) {
  say("toast", message);
  byId("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => (byId("toast").hidden = true), TOAST_MS);
}

/**
 * @param {string} address
 * @param {Arg[]} args
 */
export function set(address, ...args) {
  lastSet.set(address.slice(0, ADDRESS_IN_ERROR), performance.now());
  socket.send(address, ...args);
}

/**
 * Has the value of a subscription sent again.
 * @param {string} address
 */
export function readAgain(address) {
  if (readers.has(address)) socket.send(address);
}

function readAllAgain() {
  failed.clear();
  for (const address of readers.keys()) socket.send(address);
}

/**
 * The message that ends the subscriptions to one thing, in all its units.
 * @param {string} address
 * @returns {[string, ...string[]]}
 */
function stopMessage(address) {
  const [, , kind, track, second, third] = address.split("/");
  if (kind === "device") return ["/unit/device/stop_listen", track, second, third];
  return second === "send" ? ["/unit/track/stop_listen/send", track, third] : [`/unit/track/stop_listen/${second}`, track];
}

/** The subscriptions of one view, which end together. */
export class Subscriptions {
  /** @type {string[]} */
  #addresses = [];

  /**
   * @param {string} address
   * @param {(value: Arg) => void} reader
   */
  add(address, reader) {
    this.#addresses.push(address);
    readers.set(address, reader);
    socket.send(address);
  }

  clear() {
    const stops = new Map(this.#addresses.map(stopMessage).map((message) => [message.join(" "), message]));
    for (const address of this.#addresses.splice(0)) readers.delete(address);
    for (const message of stops.values()) socket.send(...message);
  }
}

socket.on("open", readAllAgain);
socket.on("news", ({ liveAnswers, setChanged }) => {
  // Another track at a place may have what the last one lacked, such as an arm button.
  if (setChanged) readAllAgain();
  if (liveAnswers) {
    for (const address of failed) readAgain(address);
    failed.clear();
  }
  for (const [address, time] of lastSet) if (performance.now() - time > ANSWER_MS) lastSet.delete(address);
});
socket.on("message", (address, args) => {
  if (address !== "/unit/error" && address !== "/unit/warning") {
    readers.get(address)?.(args[0]);
    return;
  }
  const [about, code, message] = args.map(String);
  const wasSet = lastSet.delete(about);
  if (wasSet) tell(message);
  // A control whose set was refused goes back to where Live has it.
  if (address === "/unit/error" && (wasSet || code === "timeout" || code === "busy")) failed.add(about);
});

// The play page's connection, and its subscriptions. Subscribing never writes to Live.

/** @import { Arg } from "../osc.js" */
import { byId, say } from "../dom.js";
import { Socket } from "../socket.js";

/** @typedef {(value: Arg) => void} Reader */

export const socket = new Socket("/api/play");

/** An error that comes later than this after a set is not about it. A large save can wait this long. */
const ANSWER_MS = 60_000;
/** The server repeats no more of an address than this in an error. */
const ADDRESS_IN_ERROR = 120;
const TOAST_MS = 5000;

/** By address. A strip and the list of solos both read the same one. @type {Map<string, Set<Reader>>} */
const readers = new Map();
/** The subscriptions that failed for a passing reason. @type {Set<string>} */
const failed = new Set();
/** When each address was last set. @type {Map<string, number>} */
const lastSet = new Map();
let toastTimer = 0;

/** @param {string} message what has come of something that the player did */
export function tell(message, tone = "warning") {
  say("toast", message, tone);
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
  socket.sendChange(address, ...args);
}

/**
 * @param {string} address
 * @param {Arg} value
 */
function passOn(address, value) {
  for (const reader of [...(readers.get(address) ?? [])]) reader(value);
}

/**
 * The server does not send a control its own moves, so those who show this switch are told here.
 * @param {string} address
 * @param {boolean} isOn
 */
export function setSwitch(address, isOn) {
  set(address, Number(isOn));
  passOn(address, Number(isOn));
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
  const [, , kind, first, second, third] = address.split("/");
  if (kind === "song") return [`/unit/song/stop_listen/${first}`];
  if (kind === "device") return ["/unit/device/stop_listen", first, second, third];
  return second === "send" ? ["/unit/track/stop_listen/send", first, third] : [`/unit/track/stop_listen/${second}`, first];
}

/** The subscriptions of one view, which end together. */
export class Subscriptions {
  /** @type {{address: string, reader: Reader}[]} */
  #own = [];

  /**
   * @param {string} address
   * @param {Reader} reader
   */
  add(address, reader) {
    this.#own.push({ address, reader });
    readers.set(address, (readers.get(address) ?? new Set()).add(reader));
    socket.send(address);
  }

  clear() {
    const stops = new Map();
    for (const { address, reader } of this.#own.splice(0)) {
      readers.get(address)?.delete(reader);
      if (readers.get(address)?.size) continue;
      readers.delete(address);
      const message = stopMessage(address);
      stops.set(message.join(" "), message);
    }
    for (const [address, ...words] of stops.values()) socket.send(address, ...words);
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
    passOn(address, args[0]);
    return;
  }
  const [about, code, message] = args.map(String);
  const wasSet = lastSet.delete(about);
  if (wasSet) tell(message);
  // A control whose set was refused goes back to where Live has it.
  if (address === "/unit/error" && (wasSet || code === "timeout" || code === "busy")) failed.add(about);
});

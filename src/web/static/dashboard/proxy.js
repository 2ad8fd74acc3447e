// The dashboard's connection to unitosc, and the values that it follows in Live.

/** @import { Place, Reading } from "../api.js" */
import { Socket } from "../socket.js";

export const socket = new Socket("/api/dashboard");

/** @typedef {{places: Place[], reading?: Reading, readers: Set<(reading: Reading) => void>}} Followed */

/** @type {Map<string, Followed>} */
const followed = new Map();

/** @param {Followed} value */
function subscribe({ places }) {
  socket.send("/unit/device/start_listen", ...places, "raw");
}

/** A subscription that was made while Live was silent has failed. */
export function subscribeAgain() {
  followed.forEach(subscribe);
}

/**
 * @param {Place[]} places of the track, the device and the parameter
 * @param {(reading: Reading) => void} reader
 * @returns {() => void} what ends it
 */
export function followValue(places, reader) {
  const key = places.join(" ");
  const value = followed.get(key) ?? { places, readers: new Set() };
  if (!followed.has(key)) subscribe(value);
  followed.set(key, value);
  value.readers.add(reader);
  if (value.reading) reader(value.reading);
  return () => {
    if (!value.readers.delete(reader) || value.readers.size > 0) return;
    followed.delete(key);
    socket.send("/unit/device/stop_listen", ...places);
  };
}

socket.on("open", subscribeAgain);
socket.on("message", (address, args) => {
  const value = address === "/unit/device/get" && followed.get(args.slice(0, 3).join(" "));
  if (!value) return;
  const reading = (value.reading = { raw: Number(args[3]), text: String(args[5]) });
  for (const reader of value.readers) reader(reading);
});

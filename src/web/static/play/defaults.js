// The values that a device's knobs go back to.
//
// Live does not say what a parameter's default is. What a player wants back is the sound from before
// they touched it, so the default is the value that it had when the page first showed it.

/** @import { ListedTrack, Place } from "../api.js" */

const MOST_DEVICES = 256;

/** For each device, the first positions of its parameters by index and name. @type {Map<string, Map<string, number>>} */
const devices = new Map();

/**
 * The first positions of one device's parameters, for the caller to read and fill in. Live's
 * selection comes with names only, so there are none for a selected device that has a twin.
 * @param {ListedTrack[]} tracks
 * @param {string[]} names of the track and the device
 * @param {Place[]} places of the same, or `@selected`
 */
export function defaultsOf(tracks, [trackName, deviceName], places) {
  const twins = tracks
    .filter(({ name }) => name === trackName)
    .flatMap((track) => track.contents.filter(({ name }) => name === deviceName).map(({ index }) => [track.index, index].join()));
  const which = twins.length === 1 ? 0 : twins.indexOf(places.join());
  if (which < 0) return null;
  const key = JSON.stringify([trackName, deviceName, which, twins.length]);
  const defaults = devices.get(key) ?? new Map();
  // A map keeps the order in which it was filled, so the first is the one that was shown longest ago.
  devices.delete(key);
  devices.set(key, defaults);
  if (devices.size > MOST_DEVICES) devices.delete([...devices.keys()][0]);
  return defaults;
}

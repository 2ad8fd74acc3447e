// The mixer: as many strips as fit, and the banks that lead to the others.

/** @import { ListedTrack } from "../api.js" */
import { ask } from "../api.js";
import { byId, html, say } from "../dom.js";
import { onTap, showChips } from "./buttons.js";
import { Subscriptions } from "./live.js";
import { recall, remember } from "./memory.js";
import { menu } from "./sheet.js";
import { strip } from "./strip.js";

const BANK_SIZES = [16, 12, 8, 6, 4, 3, 2];
const NARROWEST_STRIP_PX = 84;
const VOLUME = { word: "volume", name: "Volume" };

const subscriptions = new Subscriptions();
/** Null until the set has been read. @type {?ListedTrack[]} */
let tracks = null;
/** A place rather than a bank's number, so that it stays in sight when the phone is turned. */
let firstPlace = recall("bank") ?? "0";
let level = VOLUME;
/** What the strips were made for. */
let shown = "";
/** @type {(track: ListedTrack) => void} */
let openDevices = () => {};

/** @param {(track: ListedTrack) => void} handler */
export function onTrackTapped(handler) {
  openDevices = handler;
}

/**
 * The returns and the main track start a bank of their own, unless everything fits in one.
 * @param {ListedTrack[]} all
 * @param {number} size
 */
function banksOf(all, size) {
  const isOrdinary = (/** @type {ListedTrack} */ { index }) => typeof index === "number";
  const groups = all.length <= size ? [all] : [all.filter(isOrdinary), all.filter((track) => !isOrdinary(track))];
  return groups.flatMap((group) =>
    Array.from({ length: Math.ceil(group.length / size) }, (_, at) => group.slice(at * size, (at + 1) * size)),
  );
}

/** @param {ListedTrack[]} bank */
function bankLabel(bank) {
  const numbers = bank.flatMap(({ index }) => (typeof index === "number" ? [index + 1] : []));
  const range = numbers.length > 1 ? `${numbers[0]}–${numbers.at(-1)}` : numbers.join("");
  return [html("small", "", range || "Returns"), html("bdi", "", bank[0].name)];
}

function draw() {
  if (byId("mixer").hidden || !tracks) return;
  const size = BANK_SIZES.find((count) => byId("strips").clientWidth / count >= NARROWEST_STRIP_PX) ?? 1;
  const banks = banksOf(tracks, size);
  const chosen = Math.max(0, banks.findIndex((bank) => bank.some(({ index }) => String(index) === firstPlace)));
  showChips(byId("banks"), banks.length > 1 ? banks.map(bankLabel) : [], chosen, (index) => {
    firstPlace = String(banks[index][0].index);
    remember("bank", firstPlace);
    draw();
  });
  say("fader-mode", level.name);
  const bank = banks[chosen] ?? [];
  // Strips follow their own names, and making them anew would take them from under the fingers.
  const wanted = JSON.stringify([bank.map(({ index }) => index), level, size]);
  if (wanted === shown) return;
  hideMixer();
  shown = wanted;
  const openAt = (/** @type {ListedTrack} */ track) => () =>
    openDevices(tracks?.find(({ index }) => index === track.index) ?? track);
  const strips = bank.map((track) => strip(track, level, subscriptions, openAt(track)));
  const columns = banks.length > 1 ? size : Math.max(bank.length, Math.floor(size / 2));
  byId("strips").style.setProperty("--columns", String(columns));
  byId("strips").replaceChildren(...(strips.length ? strips : [html("p", "hint", "The set has no tracks.")]));
}

export { draw as showMixer };

export function hideMixer() {
  subscriptions.clear();
  byId("strips").replaceChildren();
  shown = "";
}

/** @param {ListedTrack[]} all */
export function setMixerTracks(all) {
  tracks = all;
  draw();
}

onTap(byId("fader-mode"), async () => {
  const { count } = await ask("sends", {}).catch(() => ({ count: 0 }));
  const sends = Array.from({ length: count }, (_, at) => {
    const letter = String.fromCharCode(65 + at);
    const to = tracks?.find(({ index }) => index === `@${letter}`)?.name;
    return { word: `send/${letter}`, name: `Send ${letter}`, to };
  });
  const items = [{ ...VOLUME, to: undefined }, ...sends].map(({ word, name, to }) => ({
    label: to ? `${name}: ${to}` : name,
    isChosen: word === level.word,
    action: () => {
      level = { word, name };
      byId("mixer").classList.toggle("sends", word !== VOLUME.word);
      draw();
    },
  }));
  menu("The faders move", items);
});
new ResizeObserver(draw).observe(byId("strips"));

// The mixer: as many strips as fit, and the banks that lead to the others.

/** @import { ListedTrack, Named } from "../api.js" */
import { ask } from "../api.js";
import { byId, html, say } from "../dom.js";
import { onTap } from "./buttons.js";
import { Subscriptions } from "./live.js";
import { recall, remember } from "./memory.js";
import { showPager } from "./pager.js";
import { menu } from "./sheet.js";
import { Solos } from "./solos.js";
import { strip } from "./strip.js";

const BANK_SIZES = [16, 12, 8, 6, 4, 3, 2];
const NARROWEST_STRIP_PX = 84;
const VOLUME = { word: "volume", name: "Volume" };

const subscriptions = new Subscriptions();
const solos = new Solos({ onChange: draw, goTo });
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
function pageOf(bank) {
  const numbers = bank.flatMap(({ index }) => (typeof index === "number" ? [index + 1] : []));
  const range = numbers.length > 1 ? `${numbers[0]}–${numbers.at(-1)}` : numbers.join("");
  const label = range || (bank[0].index === "@main" ? "Main" : "Returns");
  return { label, names: bank.map(({ name }) => name), hasSolo: bank.some((track) => solos.has(track)) };
}

/** @param {Named} track */
function goTo({ index }) {
  firstPlace = String(index);
  remember("bank", firstPlace);
  draw();
}

/** @param {ListedTrack[]} all */
function showBanks(all) {
  const size = BANK_SIZES.find((count) => byId("strips").clientWidth / count >= NARROWEST_STRIP_PX) ?? 1;
  const banks = banksOf(all, size);
  const chosen = Math.max(0, banks.findIndex((bank) => bank.some(({ index }) => String(index) === firstPlace)));
  const total = all.filter(({ index }) => typeof index === "number").length;
  showPager(byId("banks"), { title: "Tracks", pages: banks.map(pageOf), chosen, total, onChoose: (index) => goTo(banks[index][0]) });
  const bank = banks[chosen] ?? [];
  return { bank, columns: banks.length > 1 ? size : Math.max(bank.length, Math.floor(size / 2)) };
}

/**
 * @param {ListedTrack[]} bank
 * @param {number} columns
 */
function showStrips(bank, columns) {
  say("fader-mode", level.name);
  // Strips follow their own names, and making them anew would take them from under the fingers.
  const wanted = JSON.stringify([bank.map(({ index }) => index), level, columns]);
  if (wanted === shown) return;
  subscriptions.clear();
  shown = wanted;
  const openAt = (/** @type {ListedTrack} */ track) => () =>
    openDevices(tracks?.find(({ index }) => index === track.index) ?? track);
  const strips = bank.map((track) => strip(track, level, subscriptions, openAt(track)));
  byId("strips").style.setProperty("--columns", String(columns));
  byId("strips").replaceChildren(...(strips.length ? strips : [html("p", "hint", "Your Live set has no tracks.")]));
}

function draw() {
  if (byId("mixer").hidden || !tracks) return;
  const { bank, columns } = showBanks(tracks);
  showStrips(bank, columns);
  solos.watch(tracks);
}

export { draw as showMixer };

export function hideMixer() {
  subscriptions.clear();
  solos.watch([]);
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

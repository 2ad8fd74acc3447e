// Switches between the views, and keeps the player told of whether Live is there.

import { readTracks } from "../api.js";
import { byId, say } from "../dom.js";
import { onTap, press } from "./buttons.js";
import { chooseDevice, hideDevice, setDeviceTracks, showDevice } from "./device.js";
import { socket, tell } from "./live.js";
import { recall, remember } from "./memory.js";
import { hideMixer, onTrackTapped, setMixerTracks, showMixer } from "./mixer.js";
import { closeSheet } from "./sheet.js";
import { showSnapshots } from "./snapshots.js";
import { hideSong, showSong } from "./song.js";

/** Only the view in sight listens to Live. */
const VIEWS = [
  { name: "mixer", show: showMixer, hide: hideMixer },
  { name: "device", show: showDevice, hide: hideDevice },
  { name: "song", show: showSong, hide: hideSong },
  { name: "snapshots", show: showSnapshots, hide: () => {} },
];

/** @param {?string} name */
function showView(name) {
  const chosen = VIEWS.find((view) => view.name === name) ?? VIEWS[0];
  remember("view", chosen.name);
  for (const view of VIEWS) {
    byId(view.name).hidden = view !== chosen;
    press(byId(`show-${view.name}`), view === chosen);
    if (view !== chosen) view.hide();
  }
  chosen.show();
}

let isSetKnown = false;
let isReading = false;
let isAway = true;

async function readSet() {
  isReading = isSetKnown = true;
  try {
    const { all } = await readTracks();
    setMixerTracks(all);
    setDeviceTracks(all);
  } catch {
    isSetKnown = false;
  }
  isReading = false;
}

/**
 * Controls that cannot reach Live must not look as if they did.
 * @param {string} cause
 */
function showAway(cause) {
  [isAway, isSetKnown] = [true, false];
  document.body.classList.add("away");
  say("away", cause);
  closeSheet();
  for (const view of VIEWS) byId(view.name).inert = true;
}

function showPresent() {
  if (!isAway) return;
  isAway = false;
  document.body.classList.remove("away");
  say("away", "");
  for (const view of VIEWS) byId(view.name).inert = false;
}

/** A browser offers this only to a page on this computer. */
function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {});
}

socket.on("open", () => {
  isSetKnown = false;
  keepScreenOn();
});
socket.on("lost", (refusal) => showAway(refusal ? `No access: ${refusal}` : "unitosc is out of reach. Reconnecting…"));
socket.on("news", ({ liveAnswers, setChanged }) => {
  if (setChanged) {
    isSetKnown = false;
  } else if (liveAnswers === false) {
    showAway("Live does not answer. Waiting for it…");
  } else {
    showPresent();
  }
  if (!isSetKnown && !isReading) readSet();
});

for (const { name } of VIEWS) onTap(byId(`show-${name}`), () => showView(name));
onTrackTapped(({ index, name, contents }) => {
  if (contents.length === 0) {
    tell(`${name} has no devices.`);
    return;
  }
  chooseDevice({ track: { index, name }, device: contents[0] });
  showView("device");
});
byId("full-screen").hidden = !document.fullscreenEnabled;
onTap(byId("full-screen"), () => {
  const change = document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  change.catch(() => {});
});
// A long press would open a menu in the middle of a move.
document.addEventListener("contextmenu", (event) => event.target instanceof HTMLInputElement || event.preventDefault());

showAway("Connecting…");
showView(recall("view"));
socket.start();

// The song: play and stop, the tempo, and Live's scenes.

import { byId, say } from "../dom.js";
import { onTap, press } from "./buttons.js";
import { isFine } from "./fine.js";
import { Subscriptions, set, socket } from "./live.js";
import { Pads } from "./pads.js";
import { type } from "./sheet.js";

const LIT_MS = 400;

const subscriptions = new Subscriptions();
const pads = new Pads(byId("scene-list"), { route: "scenes", whenEmpty: "Your Live set has no scenes.", onTap: launch });
/** What Live showed as the tempo when the page first showed it, such as "120.00 BPM". */
let firstTempo = "";

/**
 * A name finds its scene even if the scenes have been moved since the list was read. A scene goes by
 * its place if its name is empty or is shared, or could be taken for a place.
 * @param {string} name
 * @param {number} index
 */
function launch(name, index) {
  const isTelling = Number.isNaN(Number(name)) && pads.names?.filter((other) => other === name).length === 1;
  set("/unit/scene/fire", isTelling ? name : index);
  // Live does not say which scene plays, so the pad shows only that it was tapped.
  const pad = pads.buttons[index];
  pad.classList.add("primary");
  setTimeout(() => pad.classList.remove("primary"), LIT_MS);
}

/** @param {number} direction */
function nudgeTempo(direction) {
  set("/unit/song/nudge/tempo", direction * (isFine() ? 0.1 : 1), "BPM");
}

function typeTempo() {
  const setTempo = (/** @type {string} */ text) => set("/unit/song/set/tempo", text);
  const reset = { label: `Reset to ${firstTempo}`, action: () => setTempo(firstTempo) };
  type("Tempo", { hint: "In BPM, from 20 to 999", verb: "Set", reset }, setTempo);
}

export function showSong() {
  subscriptions.clear();
  subscriptions.add("/unit/song/playing", (isPlaying) => press(byId("play"), Boolean(isPlaying)));
  subscriptions.add("/unit/song/tempo/text", (text) => {
    firstTempo ||= String(text);
    say("tempo", String(text));
    byId("tempo").toggleAttribute("disabled", false);
  });
  pads.refresh();
}

export function hideSong() {
  subscriptions.clear();
}

onTap(byId("play"), () => set("/unit/song/set/playing", 1));
onTap(byId("stop-playing"), () => set("/unit/song/set/playing", 0));
onTap(byId("slower"), () => nudgeTempo(-1));
onTap(byId("faster"), () => nudgeTempo(1));
onTap(byId("tempo"), typeTempo);
socket.on("news", () => byId("song").hidden || pads.refresh());

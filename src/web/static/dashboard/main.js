// Hands the proxy's news to the parts of the page, and binds the keys.

import { byId } from "../dom.js";
import "./phone.js";
import { socket, subscribeAgain } from "./proxy.js";
import { followSet, readSet, readSetAnew } from "./set.js";
import { forgetSoundcheck, runSoundcheck } from "./soundcheck.js";
import { showOffline, showStatus } from "./status.js";
import { addTraffic } from "./traffic.js";

/** @type {Record<string, (() => void) | undefined>} */
const KEYS = {
  "/": () => byId("filter").focus(),
  s: () => byId("search").focus(),
  v: () => byId("value").focus(),
  c: () => byId("copy").click(),
  p: () => byId("pause").click(),
  r: () => byId("refresh").click(),
  t: () => byId("theme").click(),
};

document.addEventListener("keydown", (event) => {
  const { target } = event;
  const isTyping = target instanceof HTMLInputElement && ["text", "search"].includes(target.type);
  if (isTyping && event.key === "Escape") target.blur();
  const isChord = event.ctrlKey || event.metaKey || event.altKey;
  const action = KEYS[event.key];
  if (!action || isTyping || isChord || event.repeat || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  action();
});

let wasAnswering = false;
let rulesRevision = 0;

socket.on("open", () => (wasAnswering = false));
socket.on("lost", (refusal) => {
  document.body.classList.add("stale");
  showOffline(refusal);
  forgetSoundcheck("unitosc does not answer.");
});
socket.on("news", ({ state, setChanged }) => {
  if (setChanged) {
    readSet();
    runSoundcheck();
  }
  if (!state) return;
  const answers = state.liveAnswers === true;
  // Live may have come back with another set.
  if (answers && !wasAnswering) {
    readSetAnew();
    subscribeAgain();
  }
  if (!answers) forgetSoundcheck("Live does not answer.");
  else if (!wasAnswering || state.rulesRevision !== rulesRevision) runSoundcheck();
  [wasAnswering, rulesRevision] = [answers, state.rulesRevision];
  document.body.classList.toggle("stale", state.liveAnswers === false);
  showStatus(state);
  addTraffic(state.traffic);
  followSet(state);
});
socket.start();

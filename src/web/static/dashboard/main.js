// Hands the proxy's news to the parts of the page, and binds the keys.

import { byId } from "../dom.js";
import "./phone.js";
import { socket, subscribeAgain } from "./proxy.js";
import { followSet, readSet, readSetAnew } from "./set.js";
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

socket.on("open", () => (wasAnswering = false));
socket.on("lost", (refusal) => {
  document.body.classList.add("stale");
  showOffline(refusal);
});
socket.on("news", ({ state, setChanged }) => {
  if (setChanged) readSet();
  if (!state) return;
  const answers = state.liveAnswers === true;
  // Live may have come back with another set.
  if (answers && !wasAnswering) {
    readSetAnew();
    subscribeAgain();
  }
  wasAnswering = answers;
  document.body.classList.toggle("stale", state.liveAnswers === false);
  showStatus(state);
  addTraffic(state.traffic);
  followSet(state);
});
socket.start();

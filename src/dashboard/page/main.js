// Polls the proxy while the page is visible, and binds the keys.

import { ask } from "./api.js";
import { byId } from "./dom.js";
import { followSet, readSet } from "./set.js";
import { showOffline, showStatus } from "./status.js";
import { addTraffic } from "./traffic.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const PATIENCE_MS = 4000;

/** @type {Record<string, (() => void) | undefined>} */
const KEYS = {
  "/": () => byId("filter").focus(),
  v: () => byId("value").focus(),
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

let lastRow = 0;
let wasAnswering = false;

async function poll() {
  // A hidden page lets the proxy rest.
  if (document.hidden) {
    document.addEventListener("visibilitychange", poll, { once: true });
    return;
  }
  const state = await ask("state", { after: lastRow }, AbortSignal.timeout(PATIENCE_MS)).catch(() => null);
  setTimeout(poll, state ? POLL_MS : RETRY_MS);
  const answers = state?.liveAnswers === true;
  // Live may have come back with another set.
  if (answers && !wasAnswering) readSet();
  wasAnswering = answers;
  if (!state) {
    showOffline();
    return;
  }
  lastRow = state.lastRow;
  showStatus(state);
  addTraffic(state.traffic);
  followSet(state);
}

poll();

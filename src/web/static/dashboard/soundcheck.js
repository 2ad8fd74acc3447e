// Whether the rules and the snapshots will work with the open set.

/** @import { Soundcheck } from "../api.js" */
import { ask, cause } from "../api.js";
import { byId, counted, html, say, setTone } from "../dom.js";

const TONES = { problem: "error", warning: "warning", note: "" };

let isRunning = false;
let mustRunAgain = false;

/**
 * @param {string} source
 * @param {string} message
 * @param {string} tone
 */
function item(source, message, tone) {
  const made = html("li", "", html("b", "", source), ` ${message}`);
  setTone(made, tone);
  return made;
}

/**
 * @param {string} verdict
 * @param {string} tone
 * @param {string} note
 * @param {HTMLElement[]} items
 */
function show(verdict, tone, note, items = []) {
  say("soundcheck", `Soundcheck: ${verdict}`, tone);
  say("findings-note", note);
  byId("finding-list").replaceChildren(...items);
}

/** @param {Soundcheck} report */
function showReport({ rules, snapshots, entries, sweeps, omitted }) {
  const count = (/** @type {string} */ wanted) => entries.filter(({ level }) => level === wanted).length;
  const [problems, warnings] = [count("problem"), count("warning")];
  const items = [
    ...entries.map(({ level, source, message }) => item(source, message, TONES[level])),
    ...sweeps.map(({ parameter, sources }) => item(parameter, `would be swept, for ${sources.join(", ")}`, "warning")),
    ...(omitted ? [item("", `and ${omitted} more`, "")] : []),
  ];
  const time = new Date().toLocaleTimeString([], { timeStyle: "short" });
  let note = `At ${time}, ${counted(rules, "rule")} and ${counted(snapshots, "snapshot")} were checked against the Live set.`;
  if (sweeps.length) note += " “unitosc soundcheck --calibrate” measures what would be swept during the show.";
  if (problems) show(counted(problems, "problem"), "error", note, items);
  else if (sweeps.length) show(`${sweeps.length} to calibrate`, "warning", note, items);
  else if (warnings) show(counted(warnings, "warning"), "warning", note, items);
  else show("all is well", "good", note, items);
}

/** It writes nothing to Live. */
export async function runSoundcheck() {
  mustRunAgain = isRunning;
  if (isRunning) return;
  isRunning = true;
  say("findings-note", "Checking…");
  try {
    showReport(await ask("soundcheck", {}));
  } catch (error) {
    forgetSoundcheck(cause(error));
  }
  isRunning = false;
  if (mustRunAgain) runSoundcheck();
}

/**
 * A result from before Live went away would look better than it is.
 * @param {string} reason
 */
export function forgetSoundcheck(reason) {
  show("not done", "", reason);
}

byId("soundcheck").addEventListener("click", () => {
  /** @type {HTMLDialogElement} */ (byId("findings")).showModal();
  runSoundcheck();
});

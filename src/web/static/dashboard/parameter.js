// The chosen parameter: its plot, the box to try a value, and calibration.

/** @import { Curve, Named, Parameter, Reading, Trouble } from "../api.js" */
import { ask, cause } from "../api.js";
import { byId, counted, html, inputById, say } from "../dom.js";
import { plot } from "./plot.js";
import { followValue } from "./proxy.js";

/**
 * @typedef {{track: Named, device: Named, parameter: Named}} Target
 * @typedef {{target: Target, isCalibrated: boolean, curve?: Curve, reading?: ?Reading}} Open
 */

/** Arrow keys pass over parameters faster than Live should be asked about them. */
const SETTLE_MS = 200;

/** @type {?Open} */
let open = null;
let stopFollowing = () => {};
/** What the sweep does to the track, by the configuration. */
let sweepEffect = "";
/** The companion calibrates without a sweep, except in a few plug-ins. */
let isSilent = false;

const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));

/**
 * @param {boolean} mutes
 * @param {boolean} hasCompanion
 */
export function warnOfSweep(mutes, hasCompanion) {
  isSilent = hasCompanion;
  sweepEffect = `overrides its automation and ${mutes ? "briefly mutes the track" : "can be heard"}`;
}

/** What is said before a parameter that has no profile is mapped. */
export function sweepWarning() {
  return `This parameter is not calibrated yet, so Map sweeps it, which ${sweepEffect}.`;
}

export function chosenTarget() {
  return open?.target;
}

export function closeParameter() {
  open = null;
  stopFollowing();
  dialog.close("cancel");
  // Invisible rather than gone, so that the lists above keep their size.
  byId("detail").style.visibility = "hidden";
}

/**
 * @param {Named} track
 * @param {Named} device
 * @param {Parameter} parameter
 * @param {Curve} [curve]
 */
export async function openParameter(track, device, { index, name, calibrated }, curve) {
  /** @type {Open} */
  const mine = { target: { track, device, parameter: { index, name } }, isCalibrated: calibrated };
  open = mine;
  byId("detail").style.visibility = "visible";
  inputById("value").value = "";
  say("parameter-name", name);
  say("result", "");
  showAddress("");
  showCurve(curve);
  stopFollowing();
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  if (open !== mine) return;
  stopFollowing = followValue([track.index, device.index, index], (reading) => {
    mine.reading = reading;
    draw();
  });
  try {
    const { address } = await ask("address", mine.target);
    if (open === mine) showAddress(address);
  } catch (error) {
    if (open === mine) say("result", cause(error), "error");
  }
}

/** @param {string} address */
function showAddress(address) {
  say("address", address);
  say("copy", "Copy address");
  byId("copy").toggleAttribute("disabled", !address);
}

byId("copy").addEventListener("click", async () => {
  getSelection()?.selectAllChildren(byId("address"));
  // Over the local network, a browser offers only the old way to the clipboard.
  const copying = navigator.clipboard?.writeText(byId("address").textContent ?? "").then(() => true);
  const isCopied = (await copying?.catch(() => false)) || document.execCommand("copy");
  say("copy", isCopied ? "Copied" : "Copy it by hand");
});

/** @param {Curve} [curve] */
export function showCurve(curve) {
  if (!open) return;
  open.curve = curve;
  const example = curve?.points[Math.floor(curve.points.length / 2)]?.text;
  inputById("value").placeholder = example ? `Try a value, such as ${example}` : "Try a value";
  say("model", curve ? `calibrated, from ${counted(curve.points.length, "reading")}` : "");
  const options = (curve?.choices ?? []).map((choice) => new Option(choice));
  if (options.length || byId("choices").hasChildNodes()) byId("choices").replaceChildren(...options);
  draw();
}

function draw() {
  if (!open) return;
  const { curve, reading, isCalibrated } = open;
  say("reading", reading?.text ?? "");
  const frame = byId("plot");
  const first = `The first value in real units sweeps it, which ${sweepEffect}.`;
  const missing = isCalibrated ? "Calibrated." : `Not calibrated yet. ${first}`;
  frame.replaceChildren(curve ? plot(curve, frame.getBoundingClientRect(), reading?.raw) : html("p", "quiet", missing));
}

/**
 * @param {string} progress
 * @param {(mine: Open) => Promise<{done: string, troubles: Trouble[]}>} work
 */
async function act(progress, work) {
  const mine = open;
  if (!mine) return;
  say("result", progress);
  const { done, troubles } = await work(mine).catch((error) => ({
    done: "",
    troubles: [{ severity: "error", code: "", message: cause(error) }],
  }));
  const told = troubles.slice(0, 3).map(({ code, message }) => (code ? `${code}: ${message}` : message));
  // The user may have moved on during a sweep, and must still hear how it went.
  const about = open === mine ? "" : `${mine.target.device.name}, ${mine.target.parameter.name}:`;
  const tone = troubles.length === 0 ? "good" : done ? "warning" : "error";
  say("result", [about, done, ...told].filter(Boolean).join(" "), tone);
  draw();
}

byId("try").addEventListener("submit", (event) => {
  event.preventDefault();
  const { value } = inputById("value");
  inputById("value").select();
  act("Setting…", async (mine) => {
    const { reading, troubles } = await ask("try", { ...mine.target, value });
    return { done: reading ? `Live shows ${reading.text}.` : "", troubles };
  });
});

byId("calibrate").addEventListener("click", () => {
  if (!open) return;
  const { track, device, parameter } = open.target;
  say("confirm-title", `Calibrate ${parameter.name}?`);
  const when = isSilent ? "This is silent, unless the plug-in has to be swept. " : "";
  const sweep = `${when}A sweep moves the parameter through its whole range, which ${sweepEffect}.`;
  say("confirm-text", `${device.name} on ${track.name}. ${sweep} Best done before the show.`);
  dialog.returnValue = "cancel";
  dialog.showModal();
});

dialog.addEventListener("close", () => {
  const scope = dialog.returnValue;
  if (scope !== "parameter" && scope !== "device") return;
  act("Calibrating…", async ({ target }) => {
    const parameter = scope === "parameter" ? target.parameter : null;
    const { calibrated, troubles } = await ask("calibrate", { ...target, parameter });
    const what = calibrated.length === 1 ? calibrated[0].name : counted(calibrated.length, "parameter");
    return { done: calibrated.length ? `Calibrated ${what}.` : "", troubles };
  });
});

new ResizeObserver(draw).observe(byId("plot"));

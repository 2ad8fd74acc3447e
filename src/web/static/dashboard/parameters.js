// The list of the chosen device's parameters, with the values of those in sight.

/** @import { Curve, KnownDevice, Named, Parameter } from "../api.js" */
/** @import { Choice } from "./lists.js" */
import { ask, cause } from "../api.js";
import { byId, html, setText } from "../dom.js";
import { check, checked, choice, watchSight } from "./lists.js";
import { closeParameter, openParameter, showCurve } from "./parameter.js";
import { thumbnail } from "./plot.js";
import { followValue } from "./proxy.js";
import { matcher } from "./search.js";

/**
 * @typedef {Choice & {parameter: Parameter, now: HTMLElement, stopFollowing?: () => void}} Row
 * @typedef {{track: Named, device: Named}} Device
 * @typedef {Device & {rows: Row[], curves: Curve[], revision: string, count?: number}} Shown
 */

/** Arrow keys pass over devices faster than Live should be asked about them. */
const SETTLE_MS = 150;

/** @type {?Shown} */
let shown = null;
let stopWatchingSight = () => {};

/** @param {Parameter} parameter */
function curveOf({ index, name }) {
  return shown?.curves.find((curve) => curve.index === index && curve.name === name);
}

function pickParameter() {
  const parameter = shown && checked(shown.rows)?.parameter;
  if (shown && parameter) openParameter(shown.track, shown.device, parameter, curveOf(parameter));
}

/**
 * @param {Shown} of
 * @param {Set<Row>} inSight
 */
function followRows({ track, device, rows }, inSight) {
  for (const row of rows) {
    if (inSight.has(row)) {
      const places = [track.index, device.index, row.parameter.index];
      row.stopFollowing ??= followValue(places, ({ text }) => setText(row.now, text));
    } else if (row.stopFollowing) {
      row.stopFollowing();
      row.stopFollowing = undefined;
      setText(row.now, "");
    }
  }
}

/** @param {Parameter} parameter */
function rowOf(parameter) {
  const row = { ...choice("parameter", parameter, pickParameter), parameter, now: html("span", "now") };
  row.input.setAttribute("aria-label", parameter.name);
  row.badge.before(row.now);
  return row;
}

/**
 * @param {Device | undefined} device
 * @param {boolean} staysOnParameter
 */
export async function showParameters(device, staysOnParameter) {
  const before = staysOnParameter && shown ? checked(shown.rows)?.parameter.name : undefined;
  stopWatchingSight();
  if (shown) followRows(shown, new Set());
  closeParameter();
  /** @type {?Shown} */
  const mine = device ? { ...device, rows: [], curves: [], revision: "" } : null;
  shown = mine;
  byId("parameters").replaceChildren(html("p", "note", mine ? "Reading…" : "The set has no devices."));
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  if (!mine || shown !== mine) return;
  try {
    const described = await ask("parameters", { track: mine.track.index, device: mine.device.index });
    if (shown !== mine) return;
    const rows = (mine.rows = described.map(rowOf));
    byId("parameters").replaceChildren(...rows.map(({ label }) => label));
    const same = rows.find(({ parameter }) => parameter.name === before);
    check(same ?? rows.find(({ parameter }) => parameter.calibrated && parameter.index > 0) ?? rows.at(0));
    pickParameter();
    filterParameters();
    showThumbnails();
    stopWatchingSight = watchSight(rows, (inSight) => followRows(mine, inSight));
  } catch (error) {
    if (shown === mine) byId("parameters").replaceChildren(html("p", "note", cause(error)));
  }
}

export function filterParameters() {
  if (!shown) return;
  const [{ track, device, rows }, matches] = [shown, matcher()];
  for (const { label, parameter } of rows) label.hidden = !matches(track.name, device.name, parameter.name);
  const first = rows.find(({ label }) => !label.hidden);
  if (first && checked(rows)?.label.hidden) {
    check(first);
    pickParameter();
  }
}

function showThumbnails() {
  for (const { parameter, badge } of shown?.rows ?? []) {
    const curve = curveOf(parameter);
    badge.replaceChildren(...(curve ? [thumbnail(curve)] : []));
  }
}

/** @param {KnownDevice | undefined} known what the proxy knows of the device on show */
export async function followCurves(known) {
  const mine = shown;
  if (!mine || !known) return;
  // A sampler adds and removes parameters as its sections are switched on.
  if (known.parameters !== (mine.count ??= known.parameters)) {
    showParameters({ track: mine.track, device: mine.device }, true);
    return;
  }
  if (known.revision === mine.revision) return;
  mine.revision = known.revision;
  const curves = await ask("curves", { track: mine.track.index, device: mine.device.index }).catch(() => null);
  if (shown !== mine || mine.revision !== known.revision) return;
  if (!curves) {
    mine.revision = "";
    return;
  }
  mine.curves = curves;
  showThumbnails();
  const parameter = checked(mine.rows)?.parameter;
  if (parameter) showCurve(curveOf(parameter));
}

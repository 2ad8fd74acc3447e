// Draws a curve: Live's raw value across, what it shows upwards.

/** @import { Curve } from "./api.js" */
import { svg } from "./dom.js";

/** @typedef {(value: number) => number} Scale */

const MARGIN = { top: 10, right: 12, bottom: 22 };
const LETTER_WIDTH = 7;
const LABEL_HEIGHT = 26;

/**
 * @param {number[]} from
 * @param {number[]} to
 * @returns {Scale}
 */
function scale([low, high], [start, end]) {
  return (value) => start + ((value - low) / (high - low || 1)) * (end - start);
}

/** @param {Curve} curve */
function extent(curve) {
  const values = curve.points.flatMap(({ value }) => value ?? []);
  return values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
}

/**
 * Choices are drawn as stairs. The pen lifts where the curve has no value.
 * @param {Curve} curve
 * @param {Scale} x
 * @param {Scale} y
 */
function line(curve, x, y) {
  const [low, high] = extent(curve);
  /** @type {Curve["line"]} */
  const samples = curve.choices ? curve.points.map(({ raw, value }) => [raw, value]) : curve.line;
  const steps = samples.map(([raw, value], at) => {
    if (value === null) return "";
    const [across, up] = [x(raw), y(Math.min(Math.max(value, low), high))];
    if (at === 0 || samples[at - 1][1] === null) return `M${across} ${up}`;
    const between = x((samples[at - 1][0] + raw) / 2);
    return curve.choices ? `H${between}V${up}H${across}` : `L${across} ${up}`;
  });
  return svg("path", { class: "curve", d: steps.join("") });
}

/** @param {number} value */
function short(value) {
  return String(Number(value.toPrecision(4)));
}

/**
 * At most about `room` round values or choices, with their labels.
 * @param {Curve} curve
 * @param {number} room
 * @returns {[number, string][]}
 */
function levels(curve, room) {
  if (curve.choices) {
    const every = Math.ceil(curve.choices.length / room);
    return curve.choices.flatMap((choice, at) => (at % every ? [] : [[at, choice.slice(0, 14)]]));
  }
  const [low, high] = extent(curve);
  const least = (high - low || 1) / Math.min(room, 5);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => {
    const value = (first + at) * step;
    const isKilo = curve.unit === "Hz" && Math.abs(value) >= 1000;
    return [value, isKilo ? `${short(value / 1000)} kHz` : `${short(value)} ${curve.unit}`];
  });
}

/** @param {Curve} curve */
export function thumbnail(curve) {
  const path = line(curve, scale(curve.rawRange, [0, 44]), scale(extent(curve), [17, 1]));
  return svg("svg", { viewBox: "0 0 44 18", "aria-hidden": "true" }, path);
}

/**
 * @param {Curve} curve
 * @param {{width: number, height: number}} size
 * @param {number} [now] the raw value to mark
 */
export function plot(curve, { width, height }, now) {
  const [floor, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const marks = levels(curve, Math.max(2, Math.floor(floor / LABEL_HEIGHT)));
  const left = 14 + LETTER_WIDTH * Math.max(3, ...marks.map(([, label]) => label.length));
  const [x, y] = [scale(curve.rawRange, [left, right]), scale(extent(curve), [floor, MARGIN.top])];
  const ends = `${curve.points[0]?.text} to ${curve.points.at(-1)?.text}`;
  const drawing = svg("svg", { role: "img", "aria-label": `The curve of ${curve.name}, from ${ends}` });
  for (const [value, label] of marks) {
    drawing.append(
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 10, y: y(value) + 4, "text-anchor": "end" }, label),
    );
  }
  const [low, high] = curve.rawRange;
  drawing.append(
    svg("text", { x: left, y: height - 3 }, short(low)),
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, "raw value"),
    svg("text", { x: right, y: height - 3, "text-anchor": "end" }, short(high)),
    line(curve, x, y),
  );
  if (now !== undefined) {
    drawing.append(svg("line", { class: "now", x1: x(now), x2: x(now), y1: MARGIN.top, y2: floor }));
  }
  for (const { raw, value, text } of curve.points) {
    if (value === null) continue;
    const title = svg("title", {}, `${text} at ${short(raw)}`);
    drawing.append(svg("circle", { class: "point", cx: x(raw), cy: y(value), r: 2.5 }, title));
  }
  return drawing;
}

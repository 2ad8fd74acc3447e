// Draws a curve: Live's raw value across, what it shows upwards.

/** @import { Curve } from "../api.js" */
import { inUnit, short, svg } from "../dom.js";

/** @typedef {(value: number) => number} Scale */

const MARGIN = { top: 10, right: 12, bottom: 22 };
const LETTER_WIDTH = 7;
const LABEL_HEIGHT = 26;
const WIDE_RATIO = 50;
const WIDEST_RATIO = 1e6;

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
 * Where a logarithmic axis starts, or 0 if an even one shows the curve well enough. It does not
 * when half of the control's travel stays near the bottom, as with a frequency or a time.
 * @param {Curve} curve
 */
function logarithmicFrom(curve) {
  const [low, high] = extent(curve);
  if (curve.choices || low < 0) return 0;
  const floor = Math.min(...curve.points.map(({ value }) => value || Infinity));
  const middle = curve.line.find(([raw]) => raw >= (curve.rawRange[0] + curve.rawRange[1]) / 2)?.[1];
  const isWide = high / floor >= WIDE_RATIO && typeof middle === "number" && middle < high / 4;
  return isWide ? Math.max(floor, high / WIDEST_RATIO) : 0;
}

/**
 * @param {Curve} curve
 * @param {number[]} to
 * @returns {Scale}
 */
function upwards(curve, to) {
  const [floor, [low, high]] = [logarithmicFrom(curve), extent(curve)];
  if (!floor) return scale([low, high], to);
  const even = scale([Math.log(floor), Math.log(high)], to);
  return (value) => even(Math.log(Math.max(value, floor)));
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

/**
 * @param {number} low
 * @param {number} high
 * @param {number} room
 */
function roundValues(low, high, room) {
  const least = (high - low || 1) / Math.min(room, 5);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} room
 */
function powersOfTen(low, high, room) {
  const [first, last] = [Math.ceil(Math.log10(low) - 1e-6), Math.floor(Math.log10(high) + 1e-6)];
  const every = Math.ceil((last - first + 1) / room);
  return Array.from({ length: Math.floor((last - first) / every) + 1 }, (_, at) => 10 ** (first + at * every));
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
  const [floor, [low, high]] = [logarithmicFrom(curve), extent(curve)];
  const values = floor ? powersOfTen(floor, high, room) : roundValues(low, high, room);
  return values.map((value) => [value, inUnit(value, curve.unit)]);
}

/** @param {Curve} curve */
export function thumbnail(curve) {
  const path = line(curve, scale(curve.rawRange, [0, 44]), upwards(curve, [17, 1]));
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
  const [x, y] = [scale(curve.rawRange, [left, right]), upwards(curve, [floor, MARGIN.top])];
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
    svg("text", { x: (left + right) / 2, y: height - 3, "text-anchor": "middle" }, "the control's travel (raw value)"),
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

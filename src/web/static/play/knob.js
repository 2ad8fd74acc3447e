// One parameter of a device: a knob, which a tap turns into a switch or a list where that suits.

/** @import { Subscriptions } from "./live.js" */
import { html, inUnit, setText, svg } from "../dom.js";
import { button } from "./buttons.js";
import { Label } from "./label.js";
import { set, tell } from "./live.js";
import { pick, type } from "./sheet.js";
import { Slider } from "./slider.js";

/**
 * What the proxy knows of a parameter. `range` and `choices` come with its curve.
 * @typedef {{name: string, steps: number, choices?: string[],
 *   range?: {unit: string, min: number, max: number}}} Description
 */

/**
 * Describes the parameter as it stands at this moment.
 * @typedef {() => Promise<Description | undefined>} Confirm
 */

/** Three quarters of a circle, from lower left to lower right. */
const ARC = { d: "M21.7 78.3A40 40 0 1 1 78.3 78.3", pathLength: 1 };

export class Knob {
  element;
  #slider;
  #address;
  #dial;
  #firstValue;
  #name = new Label();
  #value = new Label();
  #ends = html("small", "ends");
  /** @type {?Description} */
  #description = null;

  /**
   * @param {Subscriptions} subscriptions
   * @param {string} address
   * @param {{onRenamed: () => void, confirm: Confirm, firstValue: () => number | undefined}} device
   */
  constructor(subscriptions, address, { onRenamed, confirm, firstValue }) {
    this.#firstValue = firstValue;
    this.#address = address;
    const arcs = [svg("path", { ...ARC, class: "groove" }), svg("path", { ...ARC, class: "arc" })];
    const drawing = svg("svg", { viewBox: "0 0 100 88", "aria-hidden": "true" }, ...arcs, svg("path", { class: "pointer", d: "M50 36V18" }));
    this.#dial = html("div", "dial", this.#name.element, drawing);
    const readout = button("readout", () => this.#tap() || this.#typeValue(confirm), this.#value.element);
    this.element = html("div", "knob empty", this.#dial, readout, this.#ends);
    this.#slider = new Slider(this.#dial, subscriptions, address, { onTap: () => this.#tap() });
    subscriptions.add(`${address}/text`, (text) => {
      this.#value.text = String(text);
      this.#dial.setAttribute("aria-valuetext", String(text));
    });
    subscriptions.add(`${address}/name`, (name) => {
      if (name === this.#name.text) return;
      this.#name.text = String(name);
      this.#dial.setAttribute("aria-label", String(name));
      this.element.classList.toggle("empty", name === "");
      onRenamed();
    });
  }

  get name() {
    return this.#name.text;
  }

  release() {
    this.#slider.release();
  }

  /** @param {Description | undefined} description */
  describe(description) {
    // While the selection changes, the name and the description may be of different devices.
    this.#description = description?.name === this.#name.text ? description : null;
    const { steps = 0, range, choices } = this.#description ?? {};
    this.#slider.steps = steps;
    this.element.classList.toggle("two-way", steps === 2);
    this.element.classList.toggle("centred", range !== undefined && range.min === -range.max);
    this.element.classList.toggle("takes-tap", Boolean(range || choices || steps === 2));
    setText(this.#ends, range ? `${inUnit(range.min, range.unit)} – ${inUnit(range.max, range.unit)}` : "");
  }

  /** Flips a switch or opens a list, and says whether it was either. */
  #tap() {
    const [{ name, steps, choices }, now] = [this.#description ?? { name: "", steps: 0 }, this.#slider.value ?? 0];
    if (steps === 2) {
      this.#slider.moveTo(1 - Math.round(now));
      return true;
    }
    if (steps < 2 || choices?.length !== steps) return false;
    const items = choices.map((label, at) => ({
      label,
      isChosen: at === Math.round(now * (steps - 1)),
      action: () => this.#slider.moveTo(at / (steps - 1)),
    }));
    const reset = this.#reset();
    pick(name, reset ? [...items, reset] : items);
    return true;
  }

  /** The item that takes the knob back to its default, if that is known. */
  #reset() {
    const first = this.#firstValue();
    return first === undefined ? undefined : { label: "Reset to its first value", action: () => this.#slider.moveTo(first) };
  }

  /**
   * A value in real units would sweep a parameter that has no curve, or whose curve is out of date.
   * @param {Confirm} confirm
   */
  async #hasCurve(confirm) {
    const name = this.#name.text;
    this.describe(await confirm());
    const now = this.#description;
    return now?.name === name && Boolean(now.range ?? now.choices);
  }

  /** @param {Confirm} confirm */
  async #typeValue(confirm) {
    const name = this.#name.text;
    const advice = `To type a value, calibrate ${name} on the dashboard first. The knob works as it is.`;
    // It may have been calibrated since the page last asked.
    const hasCurve = Boolean(this.#description?.range ?? this.#description?.choices) || (await this.#hasCurve(confirm));
    if (name !== this.#name.text) return;
    const send = async (/** @type {string} */ text) => {
      if (await this.#hasCurve(confirm)) set(this.#address, text);
      else tell(advice);
    };
    const reset = this.#reset();
    const resets = reset ? [reset] : [];
    const choices = this.#description?.choices;
    if (!hasCurve) pick(name, [...resets, { label: advice }]);
    else if (choices) pick(name, [...choices.map((label) => ({ label, action: () => send(label) })), ...resets]);
    else type(name, { hint: `From ${this.#ends.textContent?.replace(" – ", " to ")}`, verb: "Set", reset }, send);
  }
}

// One parameter of a device: a knob, which a tap turns into a switch or a list where that suits.

/** @import { Subscriptions } from "./live.js" */
import { html, inUnit, setText, svg } from "../dom.js";
import { button } from "./buttons.js";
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

const TRAVEL_PX = 260;
const STEP_PX = 36;
/** Three quarters of a circle, from lower left to lower right. */
const ARC = { d: "M21.7 78.3A40 40 0 1 1 78.3 78.3", pathLength: 1 };

export class Knob {
  element;
  #slider;
  #address;
  #dial;
  #readout;
  #name = html("bdi", "");
  #ends = html("small", "ends");
  /** @type {?Description} */
  #description = null;

  /**
   * @param {Subscriptions} subscriptions
   * @param {string} address
   * @param {{onRenamed: () => void, confirm: Confirm}} device
   */
  constructor(subscriptions, address, { onRenamed, confirm }) {
    this.#address = address;
    const arcs = [svg("path", { ...ARC, class: "groove" }), svg("path", { ...ARC, class: "arc" })];
    const drawing = svg("svg", { viewBox: "0 0 100 88", "aria-hidden": "true" }, ...arcs, svg("path", { class: "pointer", d: "M50 36V18" }));
    this.#dial = html("div", "dial", this.#name, drawing);
    this.#readout = button("readout", () => this.#tap() || this.#typeValue(confirm));
    this.element = html("div", "knob empty", this.#dial, this.#readout, this.#ends);
    const travel = () => (this.#slider.steps > 1 ? Math.min(STEP_PX * (this.#slider.steps - 1), 2 * TRAVEL_PX) : TRAVEL_PX);
    /** @type {Slider} */
    this.#slider = new Slider(this.#dial, subscriptions, address, { travel, onTap: () => this.#tap() });
    subscriptions.add(`${address}/text`, (text) => {
      setText(this.#readout, String(text));
      this.#dial.setAttribute("aria-valuetext", String(text));
    });
    subscriptions.add(`${address}/name`, (name) => {
      if (name === this.#name.textContent) return;
      setText(this.#name, String(name));
      this.#dial.setAttribute("aria-label", String(name));
      this.element.classList.toggle("empty", name === "");
      onRenamed();
    });
  }

  release() {
    this.#slider.release();
  }

  /** @param {Description | undefined} description */
  describe(description) {
    // While the selection changes, the name and the description may be of different devices.
    this.#description = description?.name === this.#name.textContent ? description : null;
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
    pick(name, items);
    return true;
  }

  /**
   * A value in real units would sweep a parameter that has no curve, or whose curve is out of date.
   * @param {Confirm} confirm
   */
  async #hasCurve(confirm) {
    const name = this.#name.textContent;
    this.describe(await confirm());
    const now = this.#description;
    const hasCurve = now?.name === name && Boolean(now.range ?? now.choices);
    if (!hasCurve) tell(`To type a value, calibrate ${name} on the dashboard first. The knob works as it is.`);
    return hasCurve;
  }

  /** @param {Confirm} confirm */
  async #typeValue(confirm) {
    // It may have been calibrated since the page last asked.
    if (!this.#description?.range && !this.#description?.choices && !(await this.#hasCurve(confirm))) return;
    const { name = "", choices } = this.#description ?? {};
    const send = async (/** @type {string} */ text) => {
      if (await this.#hasCurve(confirm)) set(this.#address, text);
    };
    if (choices) pick(name, choices.map((label) => ({ label, action: () => send(label) })));
    else type(name, { hint: `From ${this.#ends.textContent?.replace(" – ", " to ")}`, verb: "Set" }, send);
  }
}

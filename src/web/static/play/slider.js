// What faders and knobs share: following a finger, and taking values from Live.

/** @import { Subscriptions } from "./live.js" */
import { isFine } from "./fine.js";
import { readAgain, set } from "./live.js";

/** A finger that lands rolls a little, and that must not move anything. */
const SLACK_PX = 4;
/** However small a control is drawn, a finger goes this far from end to end, so a slip does little. */
const LEAST_TRAVEL_PX = 320;
/** A list goes by its steps instead, up to this length. */
const STEP_PX = 48;
const LONGEST_LIST_PX = 640;
/** In fine mode, a finger goes this many times as far. */
const FINE_FACTOR = 8;
/** For this long after its own move, a control takes no value from Live, which would be older. */
const OWN_MOVE_MS = 300;

/**
 * A value from 0 to 1 that a finger moves on from where it stands, so a touch never makes it jump.
 * The element gets it as `--value`. Sets in `norm` need no curve, and so never sweep.
 */
export class Slider {
  /** How many values there are, or 0 for any. */
  steps = 0;
  #element;
  #address;
  #length;
  /** Null until Live has said, and until then nothing moves. @type {?number} */
  #value = null;
  #movedAt = -Infinity;
  #rereading = 0;
  /** `value` is finer than the steps. @type {?{pointer: number, at: number, value: number, isMoving: boolean}} */
  #drag = null;

  /**
   * @param {HTMLElement} element
   * @param {Subscriptions} subscriptions
   * @param {string} address of the value, with no unit
   * @param {{isAcross?: boolean, length?: () => number, onTap?: () => void}} manner `length` is as drawn, in pixels
   */
  constructor(element, subscriptions, address, { isAcross = false, length = () => 0, onTap }) {
    this.#element = element;
    this.#address = `${address}/norm`;
    this.#length = length;
    const along = (/** @type {PointerEvent} */ event) => (isAcross ? event.clientX : -event.clientY);
    const orientation = isAcross ? "horizontal" : "vertical";
    const attributes = { role: "slider", tabindex: "0", "aria-disabled": "true", "aria-orientation": orientation };
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    subscriptions.add(this.#address, (value) => this.#take(Number(value)));

    element.addEventListener("pointerdown", (event) => {
      event.preventDefault();
      if (this.#drag || this.#value === null || event.button !== 0) return;
      element.setPointerCapture(event.pointerId);
      element.classList.add("held");
      this.#drag = { pointer: event.pointerId, at: along(event), value: this.#value, isMoving: false };
    });
    element.addEventListener("pointermove", (event) => {
      if (this.#drag?.pointer === event.pointerId) this.#follow(this.#drag, along(event));
    });
    element.addEventListener("pointerup", ({ pointerId }) => {
      if (this.#drag?.pointer === pointerId && !this.#drag.isMoving) onTap?.();
    });
    element.addEventListener("lostpointercapture", ({ pointerId }) => {
      if (this.#drag?.pointer === pointerId) this.release();
    });
    element.addEventListener("keydown", (event) => {
      const direction = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 }[event.key];
      if (!direction || this.#value === null) return;
      event.preventDefault();
      this.moveTo(this.#value + direction * (this.steps > 1 ? 1 / (this.steps - 1) : 0.01 / (isFine() ? FINE_FACTOR : 1)));
    });
  }

  get value() {
    return this.#value;
  }

  /** Ends a drag, when what is under the finger is no longer what it took hold of. */
  release() {
    this.#drag = null;
    this.#element.classList.remove("held");
  }

  /** @param {number} wanted */
  moveTo(wanted) {
    const within = Math.min(Math.max(wanted, 0), 1);
    const value = this.steps > 1 ? Math.round(within * (this.steps - 1)) / (this.steps - 1) : within;
    if (this.#value === null || Math.abs(value - this.#value) < 1e-6) return;
    this.#movedAt = performance.now();
    this.#show(value);
    set(this.#address, value);
  }

  /**
   * @param {{at: number, value: number, isMoving: boolean}} drag
   * @param {number} at
   */
  #follow(drag, at) {
    if (!drag.isMoving) {
      if (Math.abs(at - drag.at) < SLACK_PX) return;
      drag.isMoving = true;
      drag.at += Math.sign(at - drag.at) * SLACK_PX;
    }
    drag.value = Math.min(Math.max(drag.value + (at - drag.at) / this.#travel(), 0), 1);
    drag.at = at;
    this.moveTo(drag.value);
  }

  /** How many pixels a finger goes from one end to the other. */
  #travel() {
    const ofList = Math.min(STEP_PX * (this.steps - 1), LONGEST_LIST_PX);
    const usual = this.steps > 1 ? ofList : Math.max(this.#length(), LEAST_TRAVEL_PX);
    return isFine() ? usual * FINE_FACTOR : usual;
  }

  /** @param {number} value */
  #take(value) {
    const wait = this.#movedAt + OWN_MOVE_MS - performance.now();
    clearTimeout(this.#rereading);
    if (wait > 0) {
      this.#rereading = window.setTimeout(() => readAgain(this.#address), wait);
      return;
    }
    if (this.#drag) this.#drag.value = value;
    this.#show(value);
  }

  /** @param {number} value */
  #show(value) {
    this.#value = value;
    this.#element.style.setProperty("--value", String(value));
    this.#element.setAttribute("aria-valuenow", (value * 100).toFixed(1));
    this.#element.removeAttribute("aria-disabled");
  }
}

// A list from the server, such as the snapshots, shown as a pad for each name.

import { ask } from "../api.js";
import { html } from "../dom.js";
import { button } from "./buttons.js";
import { Label } from "./label.js";

export class Pads {
  /** Null until the list has been read. @type {?string[]} */
  names = null;
  /** In the order of the names. @type {HTMLButtonElement[]} */
  buttons = [];
  #element;
  #manner;
  /** How many readings have been begun, and which of them is shown. */
  #begun = 0;
  #shown = 0;
  #underWay = 0;

  /**
   * @param {HTMLElement} element
   * @param {{route: "snapshots" | "scenes", whenEmpty: string, onTap: (name: string, index: number) => void,
   *   onChange?: () => void}} manner
   */
  constructor(element, manner) {
    this.#element = element;
    this.#manner = manner;
  }

  /** The pads stay as they are until the whole list has come, and also if it fails to. */
  async read() {
    const reading = ++this.#begun;
    this.#underWay++;
    const names = await ask(this.#manner.route, {}).finally(() => this.#underWay--);
    if (reading > this.#shown) {
      this.#shown = reading;
      this.#show(names);
    }
    return names;
  }

  /** Nothing announces a change of the list, so this is called again and again while it is in sight. */
  refresh() {
    if (this.#underWay === 0) this.read().catch(() => {});
  }

  /** @param {string[]} names */
  #show(names) {
    // Pads that are made anew would slip from under a finger.
    if (JSON.stringify(names) === JSON.stringify(this.names)) return;
    const { whenEmpty, onTap, onChange } = this.#manner;
    this.names = names;
    this.buttons = names.map((name, index) => {
      // Live shows a scene that has no name by its number.
      const label = new Label(name || String(index + 1));
      const pad = button("", () => onTap(name, index), label.element);
      pad.setAttribute("aria-label", label.text);
      return pad;
    });
    this.#element.classList.toggle("none", names.length === 0);
    this.#element.replaceChildren(...(names.length ? this.buttons : [html("p", "hint", whenEmpty)]));
    onChange?.();
  }
}

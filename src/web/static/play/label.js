// Names and values that stay readable in a small box.
//
// Names in a Live set tend to differ at their ends, as "Backing Vocals Left" and "Backing Vocals
// Right" do. So a text that is too long is first wrapped, then made smaller, and only then cut, in
// its middle.

import { html } from "../dom.js";

/** The sizes to try, as shares of the size that the style sheet gives. */
const SCALES = [1, 0.9, 0.8, 0.7, 0.6];
const SMALLEST_PX = 10;

/** @type {WeakMap<Element, Label>} */
const labels = new WeakMap();
const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.isConnected) labels.get(target)?.fit();
    else resizes.unobserve(target);
  }
});

/**
 * @param {string[]} letters
 * @param {number} count how many of them stay
 */
function withoutMiddle(letters, count) {
  const atStart = Math.floor(count / 3);
  return [...letters.slice(0, atStart), "…", ...letters.slice(letters.length - (count - atStart))].join("");
}

/** The style sheet must give its element a size that does not depend on the text. */
export class Label {
  #words = html("bdi", "");
  element = html("span", "label", this.#words);
  #text = "";

  constructor(text = "") {
    labels.set(this.element, this);
    resizes.observe(this.element);
    this.text = text;
  }

  /** The whole text, however much of it is shown. */
  get text() {
    return this.#text;
  }

  set text(text) {
    if (text === this.#text) return;
    this.#text = text;
    this.fit();
  }

  fit() {
    const words = this.#words;
    words.textContent = this.#text;
    words.style.fontSize = words.style.overflowWrap = "";
    if (this.#fits()) return;
    const usual = parseFloat(getComputedStyle(words).fontSize);
    for (const scale of SCALES) {
      words.style.fontSize = `${Math.max(usual * scale, SMALLEST_PX)}px`;
      if (this.#fits()) return;
    }
    words.style.overflowWrap = "anywhere";
    if (!this.#fits()) this.#cut();
  }

  /** Finds the most letters that fit, by halving the range in which that number lies. */
  #cut() {
    const letters = [...this.#text];
    let [fitting, tooMany] = [0, letters.length];
    while (tooMany - fitting > 1) {
      const count = Math.floor((fitting + tooMany) / 2);
      this.#words.textContent = withoutMiddle(letters, count);
      if (this.#fits()) fitting = count;
      else tooMany = count;
    }
    this.#words.textContent = withoutMiddle(letters, fitting);
  }

  #fits() {
    return this.#words.offsetHeight <= this.element.clientHeight && this.#words.scrollWidth <= this.element.clientWidth;
  }
}

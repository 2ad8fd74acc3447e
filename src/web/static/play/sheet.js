// The sheet that opens over the page, to pick from a list or to type something.

import { byId, html, say } from "../dom.js";
import { button, onTap, press } from "./buttons.js";

/** @typedef {{label: string, depth?: number, isChosen?: boolean, action?: () => void}} Item */

const sheet = /** @type {HTMLDialogElement} */ (byId("sheet"));

/**
 * @param {string} title
 * @param {Node[]} body
 */
function open(title, body) {
  say("sheet-title", title);
  byId("sheet-body").replaceChildren(...body);
  if (!sheet.open) sheet.showModal();
}

export function closeSheet() {
  sheet.close();
}

/**
 * @param {string} title
 * @param {Item[]} items one with no action is a heading
 */
export function pick(title, items) {
  const elements = items.map(({ label, depth = 0, isChosen = false, action }) => {
    const choose = () => {
      closeSheet();
      action?.();
    };
    const element = action ? button("", choose, html("bdi", "", label)) : html("h3", "", html("bdi", "", label));
    if (action) press(element, isChosen);
    element.style.marginInlineStart = `${Math.min(depth, 8) * 0.75}rem`;
    return element;
  });
  open(title, elements);
  elements.find((_, at) => items[at].isChosen)?.scrollIntoView({ block: "center" });
}

/**
 * @param {string} title
 * @param {{hint: string, verb: string}} words
 * @param {(text: string) => void} action
 */
export function type(title, { hint, verb }, action) {
  const input = Object.assign(html("input", ""), { maxLength: 60, autocomplete: "off", spellcheck: false });
  input.setAttribute("autocapitalize", "off");
  input.setAttribute("aria-labelledby", "sheet-title");
  const submit = () => {
    const text = input.value.trim();
    if (!text) return;
    closeSheet();
    action(text);
  };
  const form = html("form", "", input, button("primary", submit, verb));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  open(title, [form, html("p", "hint", hint)]);
  input.focus();
}

onTap(byId("close-sheet"), closeSheet);
sheet.addEventListener("pointerdown", ({ target }) => target === sheet && closeSheet());

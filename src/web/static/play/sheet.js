// The sheet that opens over the page, to pick from a list or to type something.

import { byId, html, say } from "../dom.js";
import { button, onTap, press } from "./buttons.js";

/** @typedef {{label: string, depth?: number, isChosen?: boolean, action?: () => void}} Item */

const sheet = /** @type {HTMLDialogElement} */ (byId("sheet"));

/** A menu of the page's own does not depend on what any control stands for. */
let showsMenu = false;

/**
 * @param {string} title
 * @param {Node[]} body
 */
function open(title, body) {
  say("sheet-title", title);
  byId("sheet-body").replaceChildren(...body);
  showsMenu = false;
  if (!sheet.open) sheet.showModal();
}

export function closeSheet() {
  sheet.close();
}

/** For when a control has come to stand for something else, which must not get the value. */
export function closeSheetOfControl() {
  if (!showsMenu) closeSheet();
}

/**
 * @param {string} title
 * @param {Item[]} items
 */
export function menu(title, items) {
  pick(title, items);
  showsMenu = true;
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

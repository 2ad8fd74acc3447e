// The sheet that opens over the page, to pick from a list or to type something.

import { byId, html, say } from "../dom.js";
import { button, onTap, press } from "./buttons.js";

/**
 * An item with no action is a heading. `detail` is a second line, and `under` is the track that it
 * belongs to. A search looks at both.
 * @typedef {{label: string, detail?: string, under?: string, depth?: number, isChosen?: boolean,
 *   action?: () => void}} Item
 */

/** A list with more items than this gets a search box. */
const LONGEST_WITHOUT_SEARCH = 9;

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

/** @param {Item} item */
function row({ label, detail, depth = 0, isChosen = false, action }) {
  const choose = () => {
    closeSheet();
    action?.();
  };
  const lines = [html("bdi", "", label), ...(detail ? [html("small", "", detail)] : [])];
  const element = action ? button("", choose, ...lines) : html("h3", "", ...lines);
  if (action) press(element, isChosen);
  element.style.marginInlineStart = `${Math.min(depth, 8) * 0.75}rem`;
  return element;
}

function textBox() {
  const input = Object.assign(html("input", ""), { maxLength: 60, autocomplete: "off", spellcheck: false });
  input.setAttribute("autocapitalize", "off");
  input.setAttribute("autocorrect", "off");
  return input;
}

/**
 * The items that have every word of the search, in any order. They come without their headings, so
 * each says what it is under.
 * @param {Item[]} items
 * @param {string} search
 * @returns {Item[]}
 */
function matching(items, search) {
  const words = search.toLowerCase().split(" ").filter(Boolean);
  if (words.length === 0) return items;
  const found = items.filter(({ label, detail = "", under = "", action }) => {
    const text = `${label} ${detail} ${under}`.toLowerCase();
    return action && words.every((word) => text.includes(word));
  });
  if (found.length === 0) return [{ label: "Nothing has that name." }];
  return found.map((item) => ({ ...item, detail: item.detail ?? item.under, depth: 0 }));
}

/**
 * @param {string} title
 * @param {Item[]} items
 */
export function pick(title, items) {
  const list = html("div", "list", ...items.map(row));
  const search = Object.assign(textBox(), { type: "search", placeholder: "Search" });
  search.addEventListener("input", () => list.replaceChildren(...matching(items, search.value).map(row)));
  open(title, items.length > LONGEST_WITHOUT_SEARCH ? [search, list] : [list]);
  list.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "center" });
}

/**
 * @param {string} title
 * @param {{hint: string, verb: string, reset?: Item}} words `reset` puts a control back to its default
 * @param {(text: string) => void} action
 */
export function type(title, { hint, verb, reset }, action) {
  const input = textBox();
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
  open(title, [form, html("div", "list", ...(reset ? [row(reset)] : []), html("p", "hint", hint))]);
  input.focus();
}

onTap(byId("close-sheet"), closeSheet);
sheet.addEventListener("pointerdown", ({ target }) => target === sheet && closeSheet());

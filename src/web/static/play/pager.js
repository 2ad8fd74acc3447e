// The row that leads to the mixer's other banks, or to a device's other pages of knobs.

import { html } from "../dom.js";
import { button, press } from "./buttons.js";
import { menu } from "./sheet.js";

/**
 * `label` is short, such as "9–12". `names` are those of the tracks or knobs on the page.
 * @typedef {{label: string, names: string[], hasSolo?: boolean}} Page
 * @typedef {{title: string, pages: Page[], chosen: number, total: number, onChoose: (index: number) => void}} Paging
 */

/** About what a button takes up, with the gap beside it, in units of the page's text size. */
const LETTER_REM = 0.6;
const AROUND_LABEL_REM = 2;

/**
 * @param {HTMLElement} row
 * @param {Page[]} pages
 */
function hasRoomForAll(row, pages) {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const width = (/** @type {Page} */ { label }) => Math.max(label.length, 2) * LETTER_REM + AROUND_LABEL_REM;
  return pages.reduce((sum, page) => sum + width(page), 0) * rem <= row.clientWidth;
}

/** @param {Paging} paging */
function buttonForEach({ pages, chosen, onChoose }) {
  return pages.map(({ label, hasSolo }, index) => {
    const made = button(hasSolo ? "has-solo" : "", () => onChoose(index), label);
    press(made, index === chosen);
    return made;
  });
}

/**
 * Arrows to the neighbours, and between them a button that says where we are and lists all pages.
 * @param {Paging} paging
 */
function arrowsAndList({ title, pages, chosen, total, onChoose }) {
  const arrow = (/** @type {string} */ name, /** @type {number} */ index, /** @type {Page[]} */ beyond) => {
    const made = button(`arrow ${name.toLowerCase()}`, () => onChoose(index), html("i", ""));
    made.setAttribute("aria-label", `${name} ${title.toLowerCase()}`);
    made.classList.toggle("has-solo", beyond.some(({ hasSolo }) => hasSolo));
    made.disabled = beyond.length === 0;
    return made;
  };
  const items = pages.map(({ label, names, hasSolo }, index) => ({
    label: hasSolo ? `${label} · Solo` : label,
    detail: names.join(" · "),
    isChosen: index === chosen,
    action: () => onChoose(index),
  }));
  const { label } = pages[chosen];
  const place = /^\d/.test(label) ? `${title} ${label} of ${total}` : label;
  return [
    arrow("Previous", chosen - 1, pages.slice(0, chosen)),
    button("menu", () => menu("Go to", items), place),
    arrow("Next", chosen + 1, pages.slice(chosen + 1)),
  ];
}

/**
 * A row that scrolls would hide how many pages there are. So either every page has a button in
 * sight, or the row says their number.
 * @param {HTMLElement} row
 * @param {Paging} paging
 */
export function showPager(row, paging) {
  const isRoomy = hasRoomForAll(row, paging.pages);
  // Buttons that are made anew would slip from under a finger.
  const wanted = JSON.stringify([paging, isRoomy]);
  if (row.dataset.shown === wanted) return;
  row.dataset.shown = wanted;
  const focused = [...row.children].findIndex((child) => child === document.activeElement);
  const buttons = paging.pages.length < 2 ? [] : (isRoomy ? buttonForEach : arrowsAndList)(paging);
  row.replaceChildren(...buttons);
  buttons[focused]?.focus();
}

// What the lists of devices and of parameters share.

/** @import { Place } from "../api.js" */
import { html } from "../dom.js";

/** @typedef {{input: HTMLInputElement, badge: HTMLElement, label: HTMLElement}} Choice */

/** @param {Place} place what a message can send in place of the name */
export function indexLabel(place) {
  return html("span", "index", String(place));
}

/**
 * A radio button, for the arrow keys that come with it.
 * @param {string} group
 * @param {{index: Place, name: string}} named
 * @param {() => void} onPick
 * @returns {Choice}
 */
export function choice(group, { index, name }, onPick) {
  const input = Object.assign(html("input", ""), { type: "radio", name: group });
  input.addEventListener("change", onPick);
  const badge = html("small", "");
  const label = html("label", "option", input, indexLabel(index), html("bdi", "", name), badge);
  label.title = name;
  return { input, badge, label };
}

/**
 * @template {Choice} T
 * @param {T[]} choices
 */
export function checked(choices) {
  return choices.find(({ input }) => input.checked);
}

/**
 * Scrolls only the list, where scrollIntoView would move the page too.
 * @param {Choice | undefined} chosen
 */
export function check(chosen) {
  if (!chosen) return;
  chosen.input.checked = true;
  const list = chosen.label.parentElement;
  list?.scrollTo(0, chosen.label.offsetTop - list.clientHeight / 2);
}

/**
 * Live is asked only about rows that stay in sight for a moment, not those that scroll past.
 * @template {Choice} T
 * @param {T[]} choices
 * @param {(inSight: Set<T>) => void} onSettle
 * @returns {() => void} what ends it
 */
export function watchSight(choices, onSettle) {
  const SETTLE_MS = 150;
  const byLabel = new Map(choices.map((choice) => [/** @type {Element} */ (choice.label), choice]));
  /** @type {Set<T>} */
  const inSight = new Set();
  let timer = 0;
  const observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const choice = byLabel.get(target);
      if (choice && isIntersecting) inSight.add(choice);
      else if (choice) inSight.delete(choice);
    }
    clearTimeout(timer);
    timer = window.setTimeout(() => onSettle(inSight), SETTLE_MS);
  });
  for (const label of byLabel.keys()) observer.observe(label);
  return () => {
    observer.disconnect();
    clearTimeout(timer);
  };
}

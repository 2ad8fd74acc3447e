// Buttons that work while other fingers are down.

import { html } from "../dom.js";

/**
 * A browser makes no click of a second finger, so this goes by the pointer.
 * @param {HTMLElement} element
 * @param {() => void} action
 */
export function onTap(element, action) {
  /** @type {Set<number>} */
  const down = new Set();
  element.addEventListener("pointerdown", (event) => {
    // Otherwise the mouse events that follow a touch would take the focus from a box that it opens.
    event.preventDefault();
    if (event.button === 0) down.add(event.pointerId);
  });
  element.addEventListener("pointercancel", ({ pointerId }) => down.delete(pointerId));
  element.addEventListener("pointerup", ({ pointerId, clientX: x, clientY: y }) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const isInside = left <= x && x <= right && top <= y && y <= bottom;
    if (down.delete(pointerId) && isInside && !element.matches(":disabled")) action();
  });
  // A click with no pointer behind it comes from a key or a screen reader.
  element.addEventListener("click", (event) => event.detail === 0 && action());
}

/**
 * @param {string} className
 * @param {() => void} action
 * @param {(Node | string)[]} children
 */
export function button(className, action, ...children) {
  const made = Object.assign(html("button", className, ...children), { type: "button" });
  onTap(made, action);
  return made;
}

/**
 * @param {Element} element
 * @param {boolean} isPressed
 */
export function press(element, isPressed) {
  element.setAttribute("aria-pressed", String(isPressed));
}

/** @param {Element} element */
export function isPressed(element) {
  return element.getAttribute("aria-pressed") === "true";
}

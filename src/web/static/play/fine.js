// Fine mode, which is on or off for all controls together.

import { onTap, press } from "./buttons.js";

const keys = [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("button.fine"))];
let isOn = false;

export function isFine() {
  return isOn;
}

function flip() {
  isOn = !isOn;
  for (const key of keys) press(key, isOn);
}

for (const key of keys) onTap(key, flip);

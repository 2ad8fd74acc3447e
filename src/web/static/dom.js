// Builds the page. Strings only ever become text nodes, so no name can become markup.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {string} id */
export function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function html(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * Leaves equal text alone, which keeps a selection and keeps screen readers quiet.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {HTMLElement} element
 * @param {string} tone "good", "warning", "error", or "" for none
 */
export function setTone(element, tone) {
  if (tone) element.dataset.tone = tone;
  else delete element.dataset.tone;
}

/**
 * @param {string} id
 * @param {string} text
 */
export function say(id, text, tone = "") {
  setText(byId(id), text);
  setTone(byId(id), tone);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} value */
export function short(value) {
  return String(Number(value.toPrecision(4)));
}

/**
 * @param {number} value
 * @param {string} unit as unitosc names it
 */
export function inUnit(value, unit) {
  const larger = { Hz: "kHz", ms: "s" }[unit];
  if (larger && Math.abs(value) >= 1000) return `${short(value / 1000)} ${larger}`;
  if (unit === "1:") return `1:${short(value)}`;
  return `${short(value)}${["", "°", ":1"].includes(unit) ? "" : " "}${unit}`;
}

// The list of messages, with its filter and pause.

/** @import { Row } from "../api.js" */
import { byId, html, inputById, say, setText } from "../dom.js";
import { openMap } from "./map.js";

/** @typedef {{row: Row, count: number, key: string, item?: HTMLElement}} Entry */

const MAX_KEPT = 2000;
const MAX_SHOWN = 120;
/** A control that rests for longer starts a new group, at the top. */
const GROUP_GAP_MS = 5000;
const TROUBLE = ["error", "warning", "dropped"];

/** Oldest first, one entry a message. @type {Entry[]} */
const singles = [];
/** Oldest first, one entry a moving control. @type {Entry[]} */
const groups = [];
/** What arrived while paused; null while running. @type {?Row[]} */
let backlog = null;
let newest = { id: 0, time: 0 };

const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

/**
 * The same for messages that differ only in their value.
 * @param {Row} row
 */
function groupKey({ client, outcome, detail, message, became, move }) {
  const isValueLast = move !== null || outcome === "converted" || outcome === "rule" || message.includes("/set");
  const control = isValueLast ? message.replace(/ -?[\d.]+( [a-z%]+)?$/i, "") : message;
  const explanation = TROUBLE.includes(outcome) ? became.replace(/[-\d.]+/g, "") : "";
  return [client, outcome, detail, control.replace(/-?\d+\.\d+/g, ""), explanation].join("\n");
}

/** @param {Row[]} rows */
export function addTraffic(rows) {
  // A new connection is sent the latest rows again. After a restart, their numbers start anew.
  const fresh = rows.filter(({ id, time }) => id > newest.id || time > newest.time);
  newest = fresh.at(-1) ?? newest;
  if (backlog) backlog = backlog.concat(fresh).slice(-MAX_KEPT);
  else take(fresh);
}

/** @param {Row[]} rows */
function take(rows) {
  const latest = new Map(groups.map((group) => [group.key, group]));
  for (const row of rows) {
    const key = groupKey(row);
    singles.push({ row, count: 1, key });
    const group = latest.get(key);
    if (group && row.time - group.row.time < GROUP_GAP_MS) {
      group.row = row;
      group.count += 1;
    } else {
      const started = { row, count: 1, key };
      groups.push(started);
      latest.set(key, started);
    }
  }
  for (const entries of [singles, groups]) entries.splice(0, entries.length - MAX_KEPT);
  show();
}

/** @param {Entry} entry */
function itemOf(entry) {
  const { row, count } = entry;
  const line = (/** @type {string[]} */ ...parts) => html("p", "", ...parts.map((part) => html("span", part)));
  const item = (entry.item ??= html("li", "", line("message", "outcome"), line("became", "origin")));
  const isToClient = ["reply", "error", "warning"].includes(row.outcome);
  const origin = `${isToClient ? "to " : ""}${row.client} · ${clock.format(row.time)}`;
  const texts = [
    row.message,
    `${row.outcome} ${row.detail}`.trim(),
    row.became || (row.outcome === "rule" ? "nothing" : ""),
    count > 1 ? `${count}× · ${origin}` : origin,
  ];
  item.querySelectorAll("span").forEach((part, at) => setText(part, texts[at]));
  item.dataset.outcome = row.outcome;
  if (canBeMapped(row) && !item.querySelector("button")) {
    const button = html("button", "", "Map…");
    button.name = "map";
    button.addEventListener("click", () => openMap(entry.row));
    item.firstElementChild?.append(button);
  }
  return item;
}

/**
 * A control can be mapped unless a rule of the user's own takes it.
 * @param {Row} row
 */
function canBeMapped({ move, outcome, detail }) {
  return move !== null && (outcome === "passed" || detail.startsWith("learned.toml:"));
}

/** Every word of the filter must occur, and none that starts with "!". */
function matcher() {
  const words = inputById("filter").value.toLowerCase().split(/\s+/).filter((word) => word && word !== "!");
  const onlyTrouble = inputById("only-trouble").checked;
  return (/** @type {Entry} */ { row }) => {
    if (onlyTrouble && !TROUBLE.includes(row.outcome)) return false;
    const text = [row.message, row.became, row.outcome, row.detail, row.client].join(" ").toLowerCase();
    return words.every((word) => (word.startsWith("!") ? !text.includes(word.slice(1)) : text.includes(word)));
  };
}

function show() {
  const entries = inputById("group").checked ? groups : singles;
  const items = entries.filter(matcher()).slice(-MAX_SHOWN).reverse().map(itemOf);
  // Items that stay are not moved, so the list keeps its scroll position and selection.
  const list = byId("rows");
  const staying = new Set(/** @type {Element[]} */ (items));
  for (const child of [...list.children]) if (!staying.has(child)) child.remove();
  items.forEach((item, at) => {
    if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
  });
  const empty = entries.length ? "Nothing matches the filter." : "No messages yet. Move a control.";
  if (backlog) say("traffic-note", "The list is paused. Messages still reach Live.", "warning");
  else say("traffic-note", empty);
  byId("traffic-note").hidden = !backlog && items.length > 0;
}

byId("pause").addEventListener("click", () => {
  const missed = backlog;
  backlog = missed ? null : [];
  setText(byId("pause"), missed ? "Pause" : "Resume");
  if (missed) take(missed);
  else show();
});
for (const id of ["filter", "only-trouble", "group"]) byId(id).addEventListener("input", show);

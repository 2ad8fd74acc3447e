// The tiles along the top, and the problems in the user's files.

/** @import { Client, Problem, State } from "./api.js" */
import { byId, counted, html, say, setText, setTone, svg } from "./dom.js";

/** The full width of the latency bar. */
const BAR_MS = 125;
const HISTORY_LENGTH = 60;
/** The share of answers later than one tick from which it is worth a look. */
const TOO_OFTEN_LATE = 0.05;

/** @type {number[]} */
const history = [];
/** @type {?State} */
let sampled = null;
/** The counts of answers, and of late ones, at the latest samples. @type {number[][]} */
const answered = [];
let shownProblems = "";

/**
 * @param {string} state
 * @param {string} note
 * @param {string} tone
 */
function showLive(state, note, tone) {
  say("live-state", state, tone);
  say("live-note", note);
  setTone(byId("live"), tone);
  document.title = `${state} · unitosc`;
}

export function showOffline() {
  document.body.classList.add("offline");
  showLive("No proxy", "unitosc has stopped.\nStart it with “unitosc run”.", "error");
}

/** @param {State} state */
export function showStatus(state) {
  document.body.classList.remove("offline");
  if (state.takenMs === sampled?.takenMs) return;
  const { liveAnswers, liveAddress, stats } = state;
  if (liveAnswers) {
    showLive("Answering", `${liveAddress}\nticks every ${stats.tick_ms.toFixed(0)} ms`, "good");
  } else if (liveAnswers === null) {
    showLive("Looking…", liveAddress, "");
  } else {
    showLive("Silent", `No answer on ${liveAddress}.\n“unitosc doctor” finds out why.`, "error");
  }
  showLatency(stats);
  showLoad(state);
  showClients(state);
  showProblems(state);
  sampled = state;
}

/**
 * Of the last ten seconds or so, so that a bad minute does not colour the whole evening.
 * @param {State["stats"]} stats
 */
function isOftenLate(stats) {
  const [count, late] = [stats.round_trip_count, stats.round_trip_count * stats.over_one_tick_share];
  answered.push([count, late]);
  answered.splice(0, answered.length - 20);
  const [countBefore, lateBefore] = answered[0];
  return count > countBefore && late - lateBefore > Math.max(2, (count - countBefore) * TOO_OFTEN_LATE);
}

/** @param {State["stats"]} stats */
function showLatency(stats) {
  const [usual, slow] = [stats.round_trip_p50_ms, stats.round_trip_p99_ms];
  const late = stats.over_one_tick_share;
  const isMeasured = stats.round_trip_count > 0;
  say("round-trip", isMeasured ? `${usual.toFixed(0)} ms` : "–");
  setTone(byId("latency"), isOftenLate(stats) ? "warning" : "");
  byId("usual-bar").style.width = `${Math.min(usual / BAR_MS, 1) * 100}%`;
  byId("slow-bar").style.width = `${Math.min(slow / BAR_MS, 1) * 100}%`;
  const own = Math.max(stats.passed_p50_us, stats.rewritten_p50_us) / 1000;
  const live = `p99 ${slow.toFixed(0)} ms · ${(late * 100).toFixed(1)}% late`;
  const proxy = `proxy ${own.toFixed(2)} ms · held\u00a0${stats.held_p50_ms.toFixed(0)}\u00a0ms`;
  say("latency-note", isMeasured ? `${live}\n${proxy}` : "Nothing measured yet");
}

/** @param {State} state */
function showLoad({ stats, takenMs }) {
  // After a restart the counts begin again.
  if (sampled && takenMs > sampled.takenMs && stats.to_live >= sampled.stats.to_live) {
    const ticks = (takenMs - sampled.takenMs) / stats.tick_ms;
    history.push((stats.to_live - sampled.stats.to_live) / ticks);
    history.splice(0, history.length - HISTORY_LENGTH);
    const recent = history.slice(-4);
    const load = recent.reduce((sum, one) => sum + one) / recent.length;
    say("load", load.toFixed(0));
  }
  const top = Math.max(10, ...history);
  const bars = history.map((load, at) => {
    const height = (load / top) * 10;
    return svg("rect", { x: HISTORY_LENGTH - history.length + at, y: 10 - height, width: 0.7, height });
  });
  byId("load-history").replaceChildren(...bars);
  const spread = `p99 ${stats.messages_per_tick_p99} · most ${stats.messages_per_tick_max}`;
  say("load-note", `${spread}\n${stats.to_live.toLocaleString("en")} sent to Live`);
}

/** @param {Client} client */
function clientItem({ name, messages, silentSeconds }) {
  const isActive = silentSeconds < 10;
  const silence = silentSeconds < 120 ? `${silentSeconds} s` : `${Math.floor(silentSeconds / 60)} min`;
  const activity = isActive ? `${messages.toLocaleString("en")} sent` : `quiet ${silence}`;
  return html("li", "", html("span", isActive ? "active" : "", name), html("span", "", activity));
}

/** @param {State} state */
function showClients({ clients, listeners }) {
  say("client-count", String(clients.length));
  const hint = html("li", "", `Send to ${listeners.join(" or ")}`);
  byId("clients").replaceChildren(...(clients.length ? clients.map(clientItem) : [hint]));
}

/** @param {Problem} problem */
function problemItem({ severity, file, line, column, message, line_text, help }) {
  const place = [file, line, column].filter((part) => part !== null).join(":");
  const item = html("li", "", html("b", "", place), ` ${message}`);
  if (line_text) item.append(html("pre", "", `${line} │ ${line_text}`));
  if (help) item.append(html("p", "quiet", help));
  setTone(item, severity);
  return item;
}

/** @param {State} state */
function showProblems({ problems, problemCount, stats }) {
  const found = problemCount ? counted(problemCount, "problem") : "no problems";
  say("files", `${counted(stats.rules, "rule")}, ${found}`);
  const shown = JSON.stringify([problems, problemCount]);
  if (shown === shownProblems) return;
  shownProblems = shown;
  const rest = problemCount > problems.length ? "; “unitosc check” lists them all" : "";
  byId("problems").hidden = problemCount === 0;
  setTone(byId("problems"), problems.some(({ severity }) => severity === "error") ? "error" : "warning");
  setText(byId("problems-title"), `${found} in your files${rest}`);
  byId("problem-list").replaceChildren(...problems.map(problemItem));
}

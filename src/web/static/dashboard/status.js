// The tiles along the top, the companion's faults, and the problems in the user's files.

/** @import { Client, Problem, State } from "../api.js" */
import { byId, counted, html, say, setText, setTone, svg } from "../dom.js";

/** The full width of the latency bar. */
const BAR_MS = 125;
const HISTORY_LENGTH = 60;
/** About as many messages as Live takes in one tick without a stutter. */
const FULL_LOAD = 100;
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

/** @param {string} refusal */
export function showOffline(refusal) {
  document.body.classList.add("offline");
  showLive("No proxy", refusal || "unitosc has stopped.\nStart it with “unitosc run”.", "error");
  showNoLatency("");
  sampled = null;
}

/** @param {State} state */
export function showStatus(state) {
  document.body.classList.remove("offline");
  if (state.takenMs === sampled?.takenMs) return;
  const { liveAnswers, stockAnswers, liveAddress, stats } = state;
  if (liveAnswers) {
    showLive("Answering", `${liveAddress}\n${stats.companion ? "with the companion" : "through AbletonOSC"}`, "good");
  } else if (liveAnswers === null) {
    showLive("Looking…", liveAddress, "");
  } else {
    showLive("Silent", `No answer on ${liveAddress}.\n“unitosc doctor” finds out why.`, "error");
  }
  // What goes through the companion neither waits for AbletonOSC nor loads it.
  const measured = stats.companion ? "AbletonOSC" : "Live";
  say("latency-title", `${measured} answers in`);
  say("load-title", `Load on ${measured}`);
  if (liveAnswers === false) showNoLatency("Nothing you play reaches Live", "error");
  // Live is answering through the companion, which is enough by itself.
  else if (stockAnswers === false) showNoLatency("AbletonOSC is silent.\nOnly /live messages need it.");
  else if (stats.round_trip_count === 0) showNoLatency("Nothing measured yet");
  else showLatency(stats);
  showLoad(state);
  showClients(state);
  showFault(state);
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

/**
 * Figures from before Live fell silent would look healthy, so they go.
 * @param {string} note
 */
function showNoLatency(note, tone = "") {
  say("round-trip", tone ? "No answer" : "–");
  say("latency-verdict", "");
  say("latency-note", note);
  setTone(byId("latency"), tone);
  byId("usual-bar").style.width = byId("slow-bar").style.width = "0";
}

/** @param {State["stats"]} stats */
function showLatency(stats) {
  const [usual, slow, isLate] = [stats.round_trip_p50_ms, stats.round_trip_p99_ms, isOftenLate(stats)];
  say("round-trip", `${usual.toFixed(0)} ms`);
  say("latency-verdict", isLate ? "but often late" : "as a rule");
  setTone(byId("latency"), isLate ? "warning" : "");
  byId("usual-bar").style.width = `${Math.min(usual / BAR_MS, 1) * 100}%`;
  byId("slow-bar").style.width = `${Math.min(slow / BAR_MS, 1) * 100}%`;
  const own = Math.max(stats.passed_p50_us, stats.rewritten_p50_us) / 1000;
  say("latency-note", `Nearly always within ${slow.toFixed(0)}\u00a0ms\nunitosc adds ${own.toFixed(2)}\u00a0ms`);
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
    say("load", `${((100 * load) / FULL_LOAD).toFixed(0)}%`);
  }
  const top = Math.max(10, ...history);
  const bars = history.map((load, at) => {
    const height = (load / top) * 10;
    return svg("rect", { x: HISTORY_LENGTH - history.length + at, y: 10 - height, width: 0.7, height });
  });
  byId("load-history").replaceChildren(...bars);
  const peak = ((100 * stats.messages_per_tick_max) / FULL_LOAD).toFixed(0);
  say("load-note", `${peak}% at the busiest\n${counted(stats.to_live, "message")} so far`);
}

/** @param {Client} client */
function clientItem({ name, messages, silentSeconds }) {
  const isActive = silentSeconds < 10;
  const silence = silentSeconds < 120 ? `${silentSeconds} s` : `${Math.floor(silentSeconds / 60)} min`;
  const activity = isActive ? `${messages.toLocaleString("en")} sent` : `quiet ${silence}`;
  return html("li", "", html("span", isActive ? "active" : "", name), html("span", "", activity));
}

/** @param {State} state */
function showClients({ clients, oneOffs, listeners }) {
  say("client-count", String(clients.length));
  const hint = html("li", "", `Send to ${listeners.join(" or ")}`);
  const items = clients.length ? clients.map(clientItem) : [hint];
  if (oneOffs) items.push(html("li", "", `${counted(oneOffs, "one-off sender")} in the last minute`));
  byId("clients").replaceChildren(...items);
}

/** @param {State} state */
function showFault({ companionFault: fault }) {
  byId("fault").hidden = !fault;
  if (!fault) return;
  const title = fault.isFatal
    ? "The companion cannot work in this Live, so only AbletonOSC is used"
    : "Live raised an error in the companion, which goes on with the rest";
  setTone(byId("fault"), fault.isFatal ? "error" : "warning");
  setText(byId("fault-title"), title);
  setText(byId("fault-text"), fault.text);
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

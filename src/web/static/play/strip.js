// One track's channel strip.

/** @import { Named } from "../api.js" */
/** @import { Subscriptions } from "./live.js" */
import { html, setText } from "../dom.js";
import { button, isPressed, press } from "./buttons.js";
import { Label } from "./label.js";
import { set, setSwitch } from "./live.js";
import { closeSheetOfControl, type } from "./sheet.js";
import { Slider } from "./slider.js";

/** Where Live's volume fader has these levels. A send is 6 dB lower all the way. */
const MARKS = /** @type {const} */ ([[6, 1], [0, 0.85], [-6, 0.7], [-12, 0.55], [-24, 0.303], [-48, 0.104]]);
const SILENCE = /** @type {const} */ ([-70, 0]);
/** What the player is told when typing each kind of value, and the default that it can go back to. */
const TYPING = {
  volume: { hint: "In dB, such as -6, 0 or -inf", defaultName: "0 dB", defaultValue: "0 dB" },
  send: { hint: "In dB, such as -12, 0 or -inf", defaultName: "off", defaultValue: "-inf dB" },
  pan: { hint: "Such as 25L, C or 25R", defaultName: "centre", defaultValue: "C" },
};

/**
 * @param {string} title
 * @param {string} address
 * @param {typeof TYPING.volume} typing
 */
function typeValue(title, address, { hint, defaultName, defaultValue }) {
  const reset = { label: `Reset to ${defaultName}`, action: () => set(address, defaultValue) };
  type(title, { hint, verb: "Set", reset }, (text) => set(address, text));
}

/**
 * Black or white, whichever can be read on a colour such as #FF8000.
 * @param {string} colour
 */
function inkOn(colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return 0.299 * red + 0.587 * green + 0.114 * blue > 120 ? "#000" : "#fff";
}

/**
 * The meter is drawn to the fader's scale, so that one set of marks serves both.
 * @param {number} level in dB
 */
function heightOf(level) {
  const marks = [...MARKS, SILENCE];
  const below = marks.findIndex(([mark]) => mark <= level);
  if (below <= 0) return below === 0 ? 1 : 0;
  const [[high, top], [low, bottom]] = [marks[below - 1], marks[below]];
  return bottom + ((level - low) / (high - low)) * (top - bottom);
}

/** @param {boolean} isSend */
function scale(isSend) {
  const marks = MARKS.map(([level, position]) => {
    const shown = isSend ? level - 6 : level;
    const mark = html("i", shown === 0 ? "unity" : "", String(Math.abs(shown)));
    mark.style.bottom = `${position * 100}%`;
    return mark;
  });
  return html("div", "scale", ...marks);
}

/**
 * @param {Named} track
 * @param {{word: string, name: string}} level what the fader moves: the volume or a send
 * @param {Subscriptions} subscriptions
 * @param {() => void} openDevices
 */
export function strip(track, level, subscriptions, openDevices) {
  const base = `/unit/track/${track.index}`;
  const [isMain, isSend] = [track.index === "@main", level.word !== "volume"];
  const number = typeof track.index === "number" ? String(track.index + 1) : isMain ? "" : track.index.slice(1);
  const name = new Label(track.name);
  const made = html("div", "strip", button("name", openDevices, html("small", "", number), name.element));
  /** @type {Slider[]} */
  const sliders = [];

  const panText = html("span", "");
  const pan = html("div", "pan", html("i", ""), panText);
  const typePan = () => typeValue(`${name.text}: pan`, `${base}/pan`, TYPING.pan);
  sliders.push(new Slider(pan, subscriptions, `${base}/pan`, { isAcross: true, onTap: typePan }));
  subscriptions.add(`${base}/pan/text`, (text) => {
    setText(panText, String(text));
    pan.setAttribute("aria-valuetext", String(text));
  });

  const meter = html("div", "meter", html("i", ""));
  const slot = html("div", "slot", scale(isSend), meter, html("div", "rail"), html("div", "cap"));
  const fader = html("div", "fader", slot);
  const address = `${base}/${level.word}`;
  const levelText = new Label();
  const typeLevel = () => typeValue(`${name.text}: ${level.name}`, address, isSend ? TYPING.send : TYPING.volume);
  const readout = button("readout", typeLevel, levelText.element);
  readout.disabled = true;
  if (isMain && isSend) {
    fader.setAttribute("aria-disabled", "true");
  } else {
    sliders.push(new Slider(fader, subscriptions, address, { length: () => slot.clientHeight }));
    subscriptions.add(`${address}/text`, (text) => {
      levelText.text = String(text);
      fader.setAttribute("aria-valuetext", String(text));
      readout.disabled = false;
    });
  }
  subscriptions.add(`${base}/meter`, (level) => meter.style.setProperty("--level", String(heightOf(Number(level)))));

  const has = { mute: !isMain, solo: !isMain, arm: typeof track.index === "number" };
  const switches = /** @type {const} */ (["mute", "solo", "arm"]).map((word) => {
    // The value is sent, and not "toggle", so that it is what the player saw that gets reversed.
    const flip = () => setSwitch(`${base}/${word}`, !isPressed(key));
    const key = button(`switch ${word}`, flip, { mute: "Mute", solo: "S", arm: "●" }[word]);
    key.disabled = true;
    key.dataset.word = word;
    if (!has[word]) return key;
    subscriptions.add(`${base}/${word}`, (value) => {
      press(key, Boolean(value));
      key.disabled = false;
    });
    return key;
  });

  const label = (/** @type {string} */ trackName) => {
    pan.setAttribute("aria-label", `${trackName} pan`);
    fader.setAttribute("aria-label", `${trackName} ${level.name.toLowerCase()}`);
    for (const key of switches) key.setAttribute("aria-label", `${trackName} ${key.dataset.word}`);
  };
  label(track.name);
  subscriptions.add(`${base}/name`, (now) => {
    if (now === name.text) return;
    // Another track may have taken this place.
    for (const slider of sliders) slider.release();
    closeSheetOfControl();
    name.text = String(now);
    label(String(now));
  });
  subscriptions.add(`${base}/color/text`, (colour) => {
    if (!/^#[0-9a-f]{6}$/i.test(String(colour))) return;
    made.style.setProperty("--colour", String(colour));
    made.style.setProperty("--ink", inkOn(String(colour)));
  });
  made.append(pan, fader, readout, html("div", "switches", ...switches));
  return made;
}

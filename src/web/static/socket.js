// A WebSocket to unitosc that reconnects by itself, and rests while the page is hidden.

/** @import { Arg } from "./osc.js" */
/** @import { State } from "./api.js" */
import { decode, encode, stamped } from "./osc.js";

/**
 * @typedef {{state?: State, liveAnswers?: ?boolean, setChanged?: true, clockMs?: number}} News
 * @typedef {{open: [], lost: [refusal: string], news: [News],
 *   message: [address: string, args: Arg[]]}} Events
 */

/** The server sends news every second. A phone that has lost the network is not told so. */
const LONGEST_SILENCE_MS = 3500;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;
/** Enough for one to have come quickly, and too few for the two clocks to drift apart. */
const CLOCK_READINGS = 30;

export class Socket {
  /** @type {?WebSocket} */
  #socket = null;
  #path;
  #retryMs = FIRST_RETRY_MS;
  /** Either the wait for a sign of life, or the wait for the next attempt. */
  #timer = 0;
  /** How far the server's clock was ahead of the page's, in each of the latest news. @type {number[]} */
  #clockLeads = [];
  /** @type {{[Name in keyof Events]: ((...args: Events[Name]) => void)[]}} */
  #handlers = { open: [], lost: [], news: [], message: [] };

  /** @param {string} path */
  constructor(path) {
    this.#path = path;
  }

  start() {
    document.addEventListener("visibilitychange", () => (document.hidden ? this.#close() : this.#connect()));
    if (!document.hidden) this.#connect();
  }

  /**
   * @template {keyof Events} Name
   * @param {Name} name
   * @param {(...args: Events[Name]) => void} handler
   */
  on(name, handler) {
    this.#handlers[name].push(handler);
  }

  /**
   * Nothing is kept for a later connection.
   * @param {string} address
   * @param {Arg[]} args
   */
  send(address, ...args) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(encode(address, args));
  }

  /**
   * Sends something that changes Live, which the server refuses if the network holds it up.
   * @param {string} address
   * @param {Arg[]} args
   */
  sendChange(address, ...args) {
    if (this.#socket?.readyState !== WebSocket.OPEN || this.#clockLeads.length === 0) return;
    // News that was slow to come makes the lead look smaller than it is, so the largest is the truest.
    const serverMs = performance.now() + Math.max(...this.#clockLeads);
    this.#socket.send(stamped(encode(address, args), serverMs));
  }

  /**
   * @template {keyof Events} Name
   * @param {Name} name
   * @param {Events[Name]} args
   */
  #emit(name, ...args) {
    for (const handler of this.#handlers[name]) handler(...args);
  }

  /**
   * @param {number} delay
   * @param {() => void} action
   */
  #after(delay, action) {
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(action, delay);
  }

  #close() {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  #connect() {
    this.#close();
    this.#clockLeads = [];
    const socket = (this.#socket = new WebSocket(`ws://${location.host}${this.#path}`));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#emit("open");
    socket.onclose = () => this.#retry();
    socket.onmessage = ({ data }) => {
      if (typeof data !== "string") {
        for (const { address, args } of decode(new Uint8Array(data))) this.#emit("message", address, args);
        return;
      }
      this.#retryMs = FIRST_RETRY_MS;
      this.#after(LONGEST_SILENCE_MS, () => this.#retry());
      /** @type {News} */
      const news = JSON.parse(data);
      if (news.clockMs !== undefined) {
        this.#clockLeads = [...this.#clockLeads, news.clockMs - performance.now()].slice(-CLOCK_READINGS);
      }
      this.#emit("news", news);
    };
    this.#after(LONGEST_SILENCE_MS, () => this.#retry());
  }

  async #retry() {
    const isFirstFailure = this.#retryMs === FIRST_RETRY_MS;
    this.#close();
    this.#after(this.#retryMs, () => this.#connect());
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS);
    if (isFirstFailure) this.#emit("lost", "");
    // A WebSocket is never told why it was refused, so a plain request finds that out.
    const response = await fetch("/icon.svg").catch(() => null);
    const refusal = response?.status === 403 ? await response.json().catch(() => null) : null;
    if (refusal && this.#socket?.readyState !== WebSocket.OPEN) this.#emit("lost", refusal.error);
  }
}

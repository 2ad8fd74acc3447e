// A running demo and a headless Chromium to look at it.

import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { on, once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";
import { decode, encode } from "../../src/web/static/osc.js";

export const TARGET = process.env.CARGO_TARGET_DIR ?? fileURLToPath(new URL("../../target", import.meta.url));

function findChromium() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const found = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error("chromium is not on PATH; install it, or set CHROMIUM to a browser");
  return found;
}

/** @param {string[]} flags */
async function startDemo(flags) {
  const demo = spawn(join(TARGET, "debug", "unitosc"), ["demo", "--free-ports", ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.once("exit", () => demo.kill());
  /** @type {string[]} */
  const [, url, rules, port] = await new Promise((resolve, reject) => {
    let printed = "";
    demo.stdout.on("data", (chunk) => {
      printed += chunk;
      const found = /dashboard +(\S+)\n[^]*? +rules +(.+)\n[^]*:(\d+) \(UDP, replies to the sender/.exec(printed);
      if (found) resolve(found);
    });
    demo.once("error", reject);
    demo.once("exit", () => reject(new Error(`the demo ended early:\n${printed}`)));
  });
  return { demo, url, rules, port: Number(port) };
}

/**
 * Tries again and again, however slow the machine.
 * @template T
 * @param {() => Promise<T>} read
 * @param {(value: T) => unknown} holds
 */
export async function until(read, holds) {
  let value = await read();
  for (let tries = 0; tries < 300 && !holds(value); tries++) {
    await sleep(50);
    value = await read();
  }
  if (!holds(value)) throw new Error(`it stayed at ${JSON.stringify(value)}, and ${holds} never held`);
  return value;
}

/** A large Live set has 60 tracks with long names, and on the fifth a plug-in with 80 parameters. */
export async function startStage({ hasCompanion = false, isLarge = false } = {}) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });
  const { demo, url, rules, port } = await startDemo([...(hasCompanion ? [] : ["--stock"]), ...(isLarge ? ["--large"] : [])]);
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  const stopDemo = async () => {
    if (demo.kill()) await once(demo, "exit");
  };
  return {
    browser,
    url,
    rules,
    stopDemo,
    /**
     * @param {string} address
     * @param {(string | number)[]} args
     */
    send(address, ...args) {
      socket.send(encode(address, args), port, "127.0.0.1");
    },
    /**
     * The last argument of the answer, which comes on the same address.
     * @param {string} address
     * @param {(string | number)[]} args
     */
    async ask(address, ...args) {
      socket.send(encode(address, args), port, "127.0.0.1");
      for await (const [packet] of on(socket, "message", { signal: AbortSignal.timeout(20_000) })) {
        const answer = decode(packet).find((message) => message.address === address);
        if (answer) return answer.args.at(-1);
      }
      return undefined;
    },
    async stop() {
      socket.close();
      await Promise.all([browser.close(), stopDemo()]);
    },
  };
}

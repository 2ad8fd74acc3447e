// A running demo and a headless Chromium to look at it.

import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const TARGET = process.env.CARGO_TARGET_DIR ?? fileURLToPath(new URL("../../target", import.meta.url));

function findChromium() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const found = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error("chromium is not on PATH; install it, or set CHROMIUM to a browser");
  return found;
}

/** @param {string | number} value a string or an int32 */
function encode(value) {
  const bytes = Buffer.alloc(typeof value === "string" ? (Buffer.byteLength(value) + 4) & ~3 : 4);
  if (typeof value === "string") bytes.write(value);
  else bytes.writeInt32BE(value);
  return bytes;
}

async function startDemo() {
  const demo = spawn(join(TARGET, "debug", "unitosc"), ["demo", "--stock", "--free-ports"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.once("exit", () => demo.kill());
  /** @type {string[]} */
  const [, url, rules, port] = await new Promise((resolve, reject) => {
    let printed = "";
    demo.stdout.on("data", (chunk) => {
      printed += chunk;
      const found = /dashboard +(\S+)\n +rules +(.+)\n[^]*:(\d+) \(UDP, replies to the sender/.exec(printed);
      if (found) resolve(found);
    });
    demo.once("error", reject);
    demo.once("exit", () => reject(new Error(`the demo ended early:\n${printed}`)));
  });
  return { demo, url, rules, port: Number(port) };
}

export async function startStage() {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
  });
  const { demo, url, rules, port } = await startDemo();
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
      const tags = args.map((arg) => (typeof arg === "string" ? "s" : "i")).join("");
      socket.send(Buffer.concat([address, `,${tags}`, ...args].map(encode)), port, "127.0.0.1");
    },
    async stop() {
      socket.close();
      await Promise.all([browser.close(), stopDemo()]);
    },
  };
}

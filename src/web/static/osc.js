// OSC packets, as far as unitosc sends them: int32, float32 and strings, alone or in bundles.

/** @typedef {string | number} Arg */
/** @typedef {{address: string, args: Arg[]}} Message */

/** @param {Arg} arg */
function tagOf(arg) {
  if (typeof arg === "string") return "s";
  return (arg | 0) === arg ? "i" : "f";
}

/** @param {Arg} arg */
function bytesOf(arg) {
  if (typeof arg === "string") {
    const text = new TextEncoder().encode(arg.replaceAll("\0", ""));
    return [...text, ...Array(4 - (text.length % 4)).fill(0)];
  }
  const view = new DataView(new ArrayBuffer(4));
  if (tagOf(arg) === "i") view.setInt32(0, arg);
  else view.setFloat32(0, arg);
  return [...new Uint8Array(view.buffer)];
}

/**
 * @param {string} address
 * @param {Arg[]} args
 */
export function encode(address, args) {
  return Uint8Array.from([address, `,${args.map(tagOf).join("")}`, ...args].flatMap(bytesOf));
}

/**
 * @param {Uint8Array} packet
 * @returns {Message[]}
 */
export function decode(packet) {
  const view = new DataView(packet.buffer, packet.byteOffset, packet.byteLength);
  let at = 0;
  const text = () => {
    const end = packet.indexOf(0, at);
    const found = new TextDecoder().decode(packet.subarray(at, end));
    at = end < 0 ? packet.length : (end + 4) & ~3;
    return found;
  };
  const address = text();
  if (address === "#bundle") {
    const messages = [];
    for (at += 8; at + 4 <= packet.length; at += 4 + view.getUint32(at)) {
      messages.push(...decode(packet.subarray(at + 4, at + 4 + view.getUint32(at))));
    }
    return messages;
  }
  const args = [];
  for (const tag of text().slice(1)) {
    if (tag === "s") {
      args.push(text());
    } else if ("if".includes(tag) && at + 4 <= packet.length) {
      args.push(tag === "i" ? view.getInt32(at) : view.getFloat32(at));
      at += 4;
    } else {
      break;
    }
  }
  return [{ address, args }];
}

/**
 * Puts the time at which a change was made before its packet, in the way that web/bridge.rs describes.
 * @param {Uint8Array} packet
 * @param {number} madeMs
 */
export function stamped(packet, madeMs) {
  const time = new DataView(new ArrayBuffer(8));
  time.setBigUint64(0, BigInt(Math.floor(madeMs)));
  return Uint8Array.from([...bytesOf("#made"), ...new Uint8Array(time.buffer), ...packet]);
}

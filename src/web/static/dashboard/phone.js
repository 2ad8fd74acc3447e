// The dialog with the play page's QR codes.

import { ask, cause } from "../api.js";
import { byId, html, say, svg } from "../dom.js";

/** @param {{url: string, code: string[]}} link */
function linkItem({ url, code }) {
  const squares = code.flatMap((row, y) => [...row].map((digit, x) => (digit === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  const attributes = { viewBox: `0 0 ${code.length} ${code.length}`, role: "img", "aria-label": "The link as a QR code" };
  return html("li", "", svg("svg", attributes, svg("path", { d: squares.join("") })), html("code", "", url));
}

/** @param {boolean} renew */
async function showLinks(renew) {
  byId("link-list").replaceChildren();
  byId("renew").hidden = true;
  try {
    const { isOpen, links } = await ask("links", { renew });
    const first = renew ? "The old link no longer works. Scan this one" : "Scan this with a device on the same network";
    if (!isOpen) say("links-text", "Only this computer is let in. Start with “unitosc run --phone” to let a phone in.");
    else if (links.length === 0) say("links-text", "This computer is on no network yet.");
    else say("links-text", `${first}. Whoever has it can play your set.`);
    byId("link-list").replaceChildren(...links.map(linkItem));
    byId("renew").hidden = !isOpen;
  } catch (error) {
    say("links-text", cause(error));
  }
}

byId("phone").addEventListener("click", async () => {
  await showLinks(false);
  /** @type {HTMLDialogElement} */ (byId("links")).showModal();
});
byId("renew").addEventListener("click", () => showLinks(true));

// The play page of a real `unitosc demo`, under fingers in headless Chromium. Run `cargo build` first.

/** @import { WebSocketRoute } from "playwright-core" */
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { PHONE, TABLET, everyViewFits, fingers, openDevicesOf, page, playOn, position, reaches } from "./player.js";
import { sets, shows, slider, stage, tap, travel, typeIn, volume } from "./player.js";
import { until } from "./stage.js";

const HOSTILE = `<img src=x onerror="document.title='owned'">`;

for (const [hasCompanion, viewport] of /** @type {const} */ ([[false, PHONE], [true, TABLET]])) {
  describe(hasCompanion ? "a tablet, with the companion" : "a phone, on AbletonOSC alone", () => {
    playOn({ hasCompanion }, viewport);

    test("opening each view, and touching without moving, sets nothing", async () => {
      await fingers.down(slider("Bass volume"), 0.95);
      await fingers.slide(2);
      await fingers.up();
      await openDevicesOf("Keys");
      await shows("Feedback", /%/);
      await fingers.down(slider("Feedback"), 0.9);
      await fingers.up();
      await tap("Snapshots");
      await page.getByText("No snapshots yet").waitFor();
      assert.deepEqual(sets, []);
    });

    test("a drag moves Live on from where it was, wherever the finger lands", async () => {
      await fingers.down(slider("Bass volume"), 0.9);
      await fingers.slide(0.15 * (await travel()) + 4);
      await fingers.up();
      await reaches(() => volume(1), 0.85);
      await shows("Bass volume", /^-?0\.\d+ dB$/);
    });

    test("Live moves the fader, the switches, the meter and the name", async () => {
      stage.send("/live/track/set/volume", 1, 0.55);
      await reaches(() => position("Bass volume"), 0.55);
      await shows("Bass volume", "-12.0 dB");
      stage.send("/live/track/set/solo", 1, 1);
      await page.getByRole("button", { name: "Bass solo", pressed: true }).tap();
      await until(() => page.evaluate(() => document.querySelectorAll(".solo[aria-pressed=true]").length), (count) => count === 0);
      const level = () => page.locator(".meter").nth(1).evaluate((meter) => meter.style.getPropertyValue("--level"));
      await until(level, (value) => Number(value) > 0);
      stage.send("/live/track/set/name", 3, HOSTILE);
      await slider(`${HOSTILE} volume`).waitFor();
      assert.equal(await page.locator("main img").count(), 0);
      stage.send("/live/track/set/name", 3, "Old Pad");
    });

    test("two fingers move two faders, while a third mutes", async () => {
      const pixels = await travel();
      await fingers.down(slider("Bass volume"));
      await fingers.down(slider("Keys volume"));
      await fingers.slide(0.1 * pixels + 4, -0.1 * pixels - 4);
      await fingers.up(await fingers.down(page.getByRole("button", { name: "Drums mute" })));
      await fingers.slide(0.1 * pixels, -0.1 * pixels);
      await fingers.up();
      await reaches(() => volume(1), 0.9);
      await reaches(() => volume(2), 0.5);
      await until(() => stage.ask("/unit/track/get/mute", 0), (text) => /on/i.test(String(text)));
      await page.getByRole("button", { name: "Drums mute", pressed: true }).tap();
    });

    test("a level can be typed, a wrong one is explained, and the faders can be sends", async () => {
      await page.locator(".readout").nth(1).tap();
      await typeIn("-12");
      await reaches(() => position("Bass volume"), 0.55);
      await page.locator(".readout").nth(1).tap();
      await typeIn("3 kHz");
      await page.locator("#toast", { hasText: "is not a level" }).waitFor();
      await tap("Volume");
      await tap(/^Send B/);
      await shows("Bass send b", "-inf dB");
      await fingers.down(slider("Bass send b"), 0.9);
      await fingers.slide(0.5 * (await travel()) + 4);
      await fingers.up();
      await reaches(async () => Number(await stage.ask("/live/track/get/send", 1, 1)), 0.5);
    });

    test("a change of bank takes the fader from under the finger, and moves no other", async () => {
      await page.setViewportSize({ width: 200, height: 800 });
      await slider("Keys volume").waitFor({ state: "detached" });
      await shows("Bass volume", "-6.0 dB");
      await fingers.down(slider("Bass volume"));
      await page.getByRole("button", { name: /^(3–4|Next tracks)$/ }).dispatchEvent("click");
      await shows("Keys volume", "-6.0 dB");
      await fingers.slide(100);
      await fingers.up();
      assert.deepEqual(sets, []);
      await page.reload();
      await shows("Keys volume", "-6.0 dB");
    });

    test("a knob moves its parameter without a sweep, and follows Live", async () => {
      const raw = async () => Number(await stage.ask("/live/device/get/parameter/value", 1, 1, 1));
      /** @returns {Promise<import("../../src/web/static/api.js").KnownDevice[]>} */
      const known = async () => (await (await page.request.post(`${stage.url}api/state`, { data: {} })).json()).devices;
      await tap("Device");
      await page.locator("#choose-device").tap();
      await page.locator("h3:has-text('Bass') ~ button", { hasText: "Compressor" }).first().tap();
      stage.send("/live/device/set/parameter/value", 1, 1, 1, 0.5);
      await reaches(() => position("Threshold"), 0.5);
      const text = await shows("Threshold", /dB/);
      await fingers.down(slider("Threshold"));
      await fingers.slide(68);
      await reaches(raw, 0.7);
      await until(() => shows("Threshold", /dB/), (now) => now !== text);
      await fingers.up();
      assert.deepEqual([...new Set(sets)], ["/unit/device/1/1/@1/norm"]);
      const compressor = await until(async () => (await known()).find(({ track, device }) => track === 1 && device === 1), Boolean);
      assert.equal(Number(compressor?.calibrated) > 0, hasCompanion);
      if (hasCompanion) return;
      await page.locator(".knob", { hasText: "Threshold" }).getByRole("button").tap();
      await page.locator("#sheet", { hasText: "calibrate Threshold" }).waitFor();
    });

    test("a calibrated knob takes real units, and a list its choices", async () => {
      await openDevicesOf("Bass");
      await page.locator(".knob", { hasText: "20 Hz – 20 kHz" }).getByRole("button").first().tap();
      await typeIn("2.5 kHz");
      await shows("Frequency", "2.50 kHz");
      await page.locator(".knob.takes-tap", { hasText: "Filter Type" }).getByRole("slider").tap();
      await tap("High-pass");
      await shows("Filter Type", "High-pass");
      await page.getByRole("button", { name: "Device on", pressed: true }).tap();
      await until(() => stage.ask("/live/device/get/parameter/value", 1, 0, 0), (value) => value === 0);
      await page.getByRole("button", { name: "Device on", pressed: false }).tap();
    });

    test("the knobs follow the selection, and let go of a finger when it changes", async () => {
      stage.send("/live/view/set/selected_device", 1, 0);
      await tap("Device");
      await shows("Frequency", /Hz/);
      await fingers.down(slider("Frequency"));
      stage.send("/live/view/set/selected_device", 2, 1);
      await page.locator("#choose-device", { hasText: /Keys.*Reverb/ }).waitFor();
      await slider("Frequency").waitFor({ state: "detached" });
      await fingers.slide(60);
      await fingers.up();
      assert.deepEqual(sets, []);
    });

    test("the list of devices stays open while the selection changes", async () => {
      stage.send("/live/view/set/selected_device", 1, 0);
      await tap("Device");
      await page.locator("#device-name", { hasText: "Auto Filter" }).waitFor();
      await page.locator("#choose-device").tap();
      stage.send("/live/view/set/selected_device", 1, 1);
      await page.locator("#device-name", { hasText: "Compressor" }).waitFor();
      assert.ok(await page.locator("#sheet").isVisible());
    });

    test("a snapshot is saved, and fades back in", async () => {
      await tap("Snapshots");
      await tap("Save…");
      await typeIn("Verse 1");
      await page.getByRole("button", { name: "Verse 1", exact: true }).waitFor();
      stage.send("/live/track/set/volume", 1, 0.2);
      await reaches(() => volume(1), 0.2);
      await tap("No fade");
      await tap("2 s");
      await tap("Verse 1");
      await until(() => volume(1), (value) => value > 0.25 && value < 0.65);
      await reaches(() => volume(1), 0.7);
      await page.locator(".fading").waitFor({ state: "detached" });

      stage.send("/live/track/set/volume", 1, 0.2);
      await tap("Fade 2 s");
      await tap("10 s");
      await tap("Verse 1");
      await until(() => volume(1), (value) => value > 0.22 && value < 0.6);
      await tap("Stop the fade");
      await page.locator(".fading").waitFor({ state: "detached" });
      assert.ok((await volume(1)) < 0.65);
    });

    test("it says when the connection is lost, and comes back by itself", async () => {
      /** @type {WebSocketRoute[]} */
      const sockets = [];
      let isCut = false;
      await page.routeWebSocket("**/api/play", (socket) => {
        const server = socket.connectToServer();
        // Wi-Fi that is gone closes nothing: it only falls silent.
        server.onMessage((message) => isCut || socket.send(message));
        sockets.push(socket);
      });
      await page.reload();
      await shows("Bass volume", "-6.0 dB");
      isCut = true;
      await page.getByText("Reconnecting").waitFor();
      stage.send("/live/track/set/volume", 1, 0.55);
      isCut = false;
      await page.getByText("Reconnecting").waitFor({ state: "hidden" });
      await shows("Bass volume", "-12.0 dB");
      assert.ok(sockets.length > 1);
    });

    test("nothing sticks out, and every control is large enough for a finger", async () => {
      for (const size of [viewport, { width: viewport.height, height: viewport.width }, { width: 320, height: 568 }]) {
        await everyViewFits(size);
      }
    });
  });
}

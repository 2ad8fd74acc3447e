// Several fingers on a touch screen, which Playwright's own tap cannot do.

/** @import { Locator, Page } from "playwright-core" */

const STEPS = 8;

/** @param {Page} page */
export async function fingersOn(page) {
  const session = await page.context().newCDPSession(page);
  /** @type {{id: number, x: number, y: number}[]} */
  let touches = [];
  let lastId = 0;
  return {
    /**
     * @param {Locator} target
     * @param {number} height from 0 at its top to 1 at its bottom
     */
    async down(target, height = 0.5) {
      const box = await target.boundingBox();
      if (!box) throw new Error(`${target} is not in sight`);
      const touch = { id: ++lastId, x: box.x + box.width / 2, y: box.y + box.height * height };
      touches.push(touch);
      await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: touches });
      return touch;
    },
    /** @param {number[]} distances upwards in pixels, one for each finger that is down */
    async slide(...distances) {
      for (let step = 0; step < STEPS; step++) {
        touches.forEach((touch, at) => (touch.y -= (distances[at] ?? 0) / STEPS));
        await session.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: touches });
        await page.evaluate(() => new Promise(requestAnimationFrame));
      }
    },
    /** @param {{id: number}} [one] or else all */
    async up(one) {
      const lifted = touches.filter((touch) => !one || touch === one);
      touches = touches.filter((touch) => !lifted.includes(touch));
      await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: one ? lifted : [] });
    },
  };
}

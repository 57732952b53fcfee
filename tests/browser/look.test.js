// Both kinds of page fit any screen, and show users' names as they were written.

import assert from "node:assert/strict";
import { test } from "node:test";
import { LAPTOP, PHONE, PROJECTOR } from "./support/browser.js";
import { assertShowsResultsOf, desk, open } from "./support/user.js";
/** @import { Tab } from "./support/tab.js" */

const TITLE = "</script><script>document.title = 'broken'</script><!-- & Wärme 電";
const LOAD = "<marquee>town</marquee>";
const VARIANT = "<u>dear</u> & 'marginal'";
const TABS = ["Iterations", "Curve", "Figures"];

const marked = {
  live: (await desk.serve("markup.toml")).address,
  saved: await desk.save(`markup.toml --vary 'load."${LOAD}".elasticity.self=-0.2,-0.1' --vary variant=all`),
};
const responsive = (await desk.serve("responsive")).address;

for (const [kind, address] of Object.entries(marked)) {
  test(`names stay text on the ${kind} page and in its command`, async () => {
    const tab = await open(address);
    const before = await tab.results();
    await tab.choose(tab.control("variant"), VARIANT);
    for (const key of await tab.sliderKeys()) await tab.nudge(key, "ArrowLeft");
    assert.notDeepEqual(await tab.results(), before);
    await assertShowsResultsOf(tab, await tab.copyCommand());
    for (const name of TABS) await tab.press(name);

    assert.equal(await tab.text("h1"), TITLE);
    assert((await tab.page.title()).startsWith(TITLE));
    for (const part of ["#control-list", "#sentences", "#figures"]) assert((await tab.text(part)).includes(LOAD), part);
    assert.equal(await tab.page.locator("img, marquee, u, svg script").count(), 0);
  });
}

for (const [kind, address] of Object.entries({ responsive, "long names": marked.live, saved: marked.saved })) {
  test(`nothing scrolls sideways at three widths: ${kind}`, async () => {
    const tab = await open(address);
    await tab.press("Pin");
    await tab.nudge((await tab.sliderKeys())[0], "ArrowLeft");
    await tab.page.getByLabel("Side by side").check();
    for (const name of TABS) {
      await tab.press(name);
      for (const screen of [PHONE, PROJECTOR, LAPTOP]) {
        await tab.page.setViewportSize(screen);
        assert.deepEqual(await sidewaysScrollers(tab), [], `${name} at ${screen.width} pixels`);
      }
    }
  });
}

test("on a phone, a result and a figure are in view while a finger is on a slider", async () => {
  const tab = await open(responsive, { viewport: PHONE, hasTouch: true, isMobile: true });
  const screen = await tab.page.context().newCDPSession(tab.page);
  const placeAt = await tab.track("supply.gas.price");
  const before = await tab.results();
  await screen.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [placeAt(0.5)] });
  for (const share of [0.6, 0.7, 0.9]) {
    await screen.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [placeAt(share)] });
  }
  const [[key, value]] = Object.entries(before);
  assert(await isInView(tab.page.locator(`[data-result="${key}"]:not([data-value="${value}"]) strong`)));
  assert(await isInView(tab.page.locator("#figures .drawing").first(), 0.25));
});

test("the figures of an iteration are in view: all on a laptop, and the first on a phone", async () => {
  for (const viewport of [LAPTOP, PHONE]) {
    const tab = await open(responsive, { viewport });
    await tab.press("Iterations");
    const drawings = await tab.page.locator("#loop .drawing:visible").all();
    assert(drawings.length > 1);
    for (const drawing of viewport === LAPTOP ? drawings : [drawings[0]]) assert(await isInView(drawing, 0.9));
  }
});

/**
 * Whether a point of an element is in the window, with nothing over it.
 * @param {import("playwright-core").Locator} part @param {number} depth The point's share of the element's height.
 */
function isInView(part, depth = 0.5) {
  return part.evaluate((node, share) => {
    const { x, y, width, height } = node.getBoundingClientRect();
    return node.contains(document.elementFromPoint(x + width / 2, y + share * height));
  }, depth);
}

/** Returns the parts of the page that can be scrolled sideways. @param {Tab} tab */
function sidewaysScrollers(tab) {
  return tab.page.evaluate(() =>
    [...document.querySelectorAll("html, body, body *:not(svg *)")]
      .filter((part) => part === document.documentElement || /auto|scroll/.test(getComputedStyle(part).overflowX))
      .filter((part) => part.scrollWidth > part.clientWidth)
      .map((part) => part.id || part.localName),
  );
}

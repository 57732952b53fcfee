// What the user can do on the live page beside moving a control.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertClose, assertReads, assertShowsResultsOf, desk, open } from "./support/user.js";
/** @import { Tab } from "./support/tab.js" */

const PRICE = "supply.grid.price";
const town = await desk.serve("town.toml");
const responsive = await desk.serve("responsive");

/** The hub's cost in town.toml, worked by hand. @param {number} price */
const costAt = (price) => price * 40 * (1 - (0.2 * (price - 50)) / 50);

/** @param {Tab} tab */
async function changeOfCost(tab) {
  return (await tab.tiles()).find(({ key }) => key === "hub_cost").change;
}

test("changes are from the start, then from the pinned state, and reset returns to the start", async () => {
  const tab = await open(town.address);
  const start = { tiles: await tab.tiles(), drawings: await tab.drawings(), command: await tab.copyCommand() };
  assert.match(await tab.text("[data-result=hub_cost]"), /as at the start/);
  await tab.type(PRICE, 60);
  assert.equal(await tab.text("#lead"), await tab.text("#sentences li:first-child"));
  assertReads(await changeOfCost(tab), 100 * (costAt(60) / costAt(40) - 1));
  assert.notEqual((await tab.drawings()).load, start.drawings.load);

  await tab.press("Pin");
  assert.equal(await changeOfCost(tab), "");
  const pinned = (await tab.drawings()).load;
  await tab.type(PRICE, 45);
  assertReads(await changeOfCost(tab), 100 * (costAt(45) / costAt(60) - 1));
  assert.match(await tab.text("[data-result=hub_cost]"), /from 2304\S* at the pin/);
  assert.match(await tab.text("#differences"), /60 .*→ 45/);
  await tab.page.getByLabel("Side by side").check();
  await tab.settled();
  const pair = tab.page.locator("[data-figure=load] svg:visible");
  assert.equal(await pair.count(), 2);
  assert.equal(await pair.last().evaluate((svg) => svg.outerHTML), pinned);

  await tab.press("Unpin");
  assertReads(await changeOfCost(tab), 100 * (costAt(45) / costAt(40) - 1));
  await tab.press("Reset");
  assert.equal(await tab.field(PRICE).inputValue(), "40");
  assert.deepEqual(
    { tiles: await tab.tiles(), drawings: await tab.drawings(), command: await tab.copyCommand() },
    start,
  );
});

test("settings survive a change of variant, and say when they override it", async () => {
  const tab = await open((await desk.serve("variants.toml")).address);
  const elasticity = "load.town.elasticity.self";
  await tab.choose(tab.control("variant"), "fixed");
  assert.equal(await tab.control(elasticity).count(), 0);
  await tab.press("Reset");
  await tab.type(elasticity, -0.5);
  await tab.type(PRICE, 60);
  await tab.choose(tab.control("variant"), "fixed");
  assertClose((await tab.results()).hub_cost, 36 * 60);
  assert.equal(await tab.field(elasticity).inputValue(), "−0.5");
  assert.match(await tab.control(PRICE).innerText(), /overrides the variant's value, 50/);
  assert.match(await tab.text("#differences"), /→ 60.*overriding the variant's 50/);
  assert.equal(await tab.page.locator(".override:visible").count(), 1);

  await tab.control(PRICE).locator(".restore").click();
  await tab.settled();
  assertClose((await tab.results()).hub_cost, 40 * 50);
  assert.equal(await tab.page.locator(".override:visible").count(), 0);
});

test("reset takes back an entry that was rejected", async () => {
  const tab = await open(town.address);
  await tab.type(PRICE, "abc");
  assert.match(await tab.control(PRICE).innerText(), /Not used/);
  await tab.press("Reset");
  assert.equal(await tab.field(PRICE).inputValue(), "40");
  assert.doesNotMatch(await tab.control(PRICE).innerText(), /Not used/);
});

test("a reload keeps the variant, the settings, an added control and the pin", async () => {
  const tab = await open(responsive.address);
  await tab.type("supply.gas.price", 30);
  await tab.press("Pin");
  await tab.choose(tab.control("variant"), "input-price");
  await tab.add("standing loss", "storage.battery.standing_loss");
  await tab.drag("storage.battery.standing_loss", 0.1);
  const look = async () => ({
    controls: await tab.page.locator(".control :is(input, select)").evaluateAll((all) => all.map(({ value }) => value)),
    texts: await tab.text("#results"),
    differences: await tab.text("#differences"),
    command: await tab.text("#command"),
    drawings: await tab.drawings(),
  });
  const before = await look();
  assert.match(before.command, /input-price.*standing_loss/);
  await tab.reload();
  assert.deepEqual(await look(), before);
});

test("the user steps through each of the run's iterations", async () => {
  const tab = await open(responsive.address);
  await tab.type("load.electric.elasticity.self", -0.4);
  const count = (await desk.results(await tab.copyCommand())).get("iterations");
  await tab.press("Iterations");
  const seen = [];
  for (let iteration = 1; iteration <= count; iteration += 1) {
    if (iteration > 1) await tab.press("Next");
    assert.equal(await tab.text("#iteration-count"), `Iteration ${iteration} of ${count}`);
    assert.notEqual(await tab.text("#loop-sentence"), "");
    seen.push(JSON.stringify(await tab.drawings()));
  }
  assert(count > 2 && new Set(seen).size === count);
  assert(await tab.button("Next").isDisabled());
  await tab.page.getByRole("slider", { name: "Iteration" }).press("Home");
  await tab.settled();
  assert.equal(JSON.stringify(await tab.drawings()), seen[0]);
});

test("a curve gives a result over the slider's whole range", async () => {
  const tab = await open(town.address);
  await tab.press("Curve");
  await tab.choose(tab.page.getByLabel("Over the range of"), PRICE);
  await tab.choose(tab.page.locator("#curve-result"), "hub_cost");
  const [name] = Object.keys(await tab.drawings());
  const table = readFileSync(desk.path(await tab.downloadFigure(name, "csv", desk.folder)), "utf8");
  const [heading, ...rows] = table
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const points = rows.map((row) => ["x", "value"].map((column) => Number(row[heading.indexOf(column)])));
  for (const [price, cost] of points) assertClose(cost, costAt(price), `The cost at ${price}`);
  const prices = points.map(([price]) => price);
  assert(prices.length > 5);
  assert.equal(Math.min(...prices), Number(await tab.slider(PRICE).getAttribute("min")));
  assert.equal(Math.max(...prices), Number(await tab.slider(PRICE).getAttribute("max")));

  const before = await tab.drawings();
  await tab.type("load.town.elasticity.self", -0.6);
  assert.notDeepEqual(await tab.drawings(), before);
});

test("the keyboard alone reaches a slider, pins and resets", async () => {
  const tab = await open(town.address);
  const { keyboard } = tab.page;
  /** @param {import("playwright-core").Locator} target @param {string} key */
  async function tabTo(target, key) {
    const stops = await tab.page.locator("button, input, select, summary").count();
    for (let pressed = 0; !(await target.evaluate((node) => node === document.activeElement)); pressed += 1) {
      assert(pressed < stops, `${key} never reaches ${target}.`);
      await keyboard.press(key);
    }
  }
  await tabTo(tab.slider(PRICE), "Tab");
  await keyboard.press("End");
  const highest = Number(await tab.slider(PRICE).getAttribute("max"));
  await assertShowsResultsOf(tab, `elastihub run town.toml --set ${PRICE}=${highest}`);
  await tabTo(tab.button("Pin"), "Shift+Tab");
  await keyboard.press("Enter");
  await tabTo(tab.button("Reset"), "Tab");
  await keyboard.press("Space");
  await tab.settled();
  assertReads(await changeOfCost(tab), 100 * (costAt(40) / costAt(highest) - 1));
});

test("two tabs do not disturb each other", async () => {
  const tabs = [await open(town.address), await open(town.address)];
  await Promise.all([tabs[0].drag(PRICE, 0.2), tabs[1].drag(PRICE, 0.9)]);
  const prices = await Promise.all(tabs.map(async (tab) => Number(await tab.field(PRICE).inputValue())));
  assert(prices[0] < prices[1]);
  for (const [index, tab] of tabs.entries()) assertClose((await tab.results()).hub_cost, costAt(prices[index]));
});

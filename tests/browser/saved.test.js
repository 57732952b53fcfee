// A saved page works from its file, with no server and no network.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertReads, assertShowsResultsOf, desk, open } from "./support/user.js";

const PRICE = "supply.grid.price";
const LIMIT = "supply.grid.max";
const ELASTICITY = "load.town.elasticity.self";
const town = await desk.save(`town.toml --vary ${PRICE}=20:80:4 --vary ${ELASTICITY}=-0.5,-0.2 --vary ${LIMIT}=20,100`);

test("after several moves, the copied command gives the numbers shown", async () => {
  const elasticity = "load.electric.elasticity.self";
  const vary = `--vary ${elasticity}=-0.4:0:3 --vary supply.gas.price=18,24 --vary variant=marginal`;
  const tab = await open(await desk.save(`responsive --set storage.heat_tank.capacity=120 ${vary}`));
  await assertShowsResultsOf(tab, "elastihub run --set storage.heat_tank.capacity=120");
  for (const move of [
    () => tab.drag(elasticity, 0.1),
    () => tab.nudge("supply.gas.price", "ArrowLeft"),
    () => tab.choose(tab.control("variant"), "marginal"),
  ]) {
    const before = await tab.results();
    await move();
    assert.notDeepEqual(await tab.results(), before, `${move} changed nothing`);
    await assertShowsResultsOf(tab, await tab.copyCommand());
  }
  assert.match(await tab.text("#command"), /^(?=.*self=-0\.4)(?=.*price=18)(?=.*--variant marginal)/);
});

test("a control snaps to its points, and the downloaded changes give its numbers", async () => {
  const tab = await open(town);
  await tab.type(PRICE, 63);
  await tab.nudge(ELASTICITY, "Home");
  assert.equal(await tab.field(PRICE).inputValue(), "60");
  await assertShowsResultsOf(tab, `elastihub run town.toml --set ${PRICE}=60 --set ${ELASTICITY}=-0.5`);
  const changes = await tab.download(tab.button("Download the changes"), desk.folder);
  await desk.shell(`cat town.toml ${changes} >changed.toml`);
  await assertShowsResultsOf(tab, "elastihub run changed.toml --variant explored");
});

test("its figures, iterations and sentences are those of the live page", async () => {
  const tabs = [await open(town), await open((await desk.serve("town.toml")).address)];
  const look = async (tab) => ({ drawings: await tab.drawings(), words: await tab.text("#summary") });
  for (const move of [
    (tab) => tab.press("Iterations"),
    (tab) => tab.press("Next"),
    (tab) => tab.press("Figures"),
    (tab) => tab.type(PRICE, 80),
  ]) {
    for (const tab of tabs) await move(tab);
    const saved = await look(tabs[0]);
    assert(Object.keys(saved.drawings).length > 1);
    assert.deepEqual(saved, await look(tabs[1]), String(move));
  }
  const file = await tabs[0].downloadFigure("load", "svg", desk.folder);
  assert.match(readFileSync(desk.path(file), "utf8"), /<svg[^>]* xmlns=.*<\/svg>/s);
});

test("it pins, draws a curve, survives a reload and resets", async () => {
  const tab = await open(town);
  const start = await tab.results();
  await tab.type(PRICE, 60);
  await tab.press("Pin");
  const pinned = await tab.results();
  await tab.press("Curve");
  const curve = await tab.drawings();
  await tab.nudge(ELASTICITY, "Home");
  const before = { tiles: await tab.tiles(), drawings: await tab.drawings() };
  const cost = before.tiles.find(({ key }) => key === "hub_cost");
  assertReads(cost.change, 100 * (cost.value / pinned.hub_cost - 1));
  assert.equal(Object.keys(curve).length, 1);
  assert.notDeepEqual(before.drawings, curve);

  await tab.reload();
  assert.deepEqual({ tiles: await tab.tiles(), drawings: await tab.drawings() }, before);
  await tab.press("Reset");
  assert.deepEqual(await tab.results(), start);
});

test("an infeasible point shows its message, and keeps the last figures", async () => {
  const tab = await open(town);
  const good = await tab.drawings();
  assert.equal(await tab.nudge(LIMIT, "Home"), "stale");
  assert.match(await tab.text("#problem"), /out of date.*infeasible/s);
  assert.deepEqual(await tab.drawings(), good);
  assert.equal(await tab.nudge(LIMIT, "End"), "ready");
});

// The live page shows the numbers of a run, and what the user takes from it gives them again.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertClose, assertShowsResultsOf, desk, open } from "./support/user.js";

const ELASTICITY = "load.electric.elasticity.self";

test("after several moves, the copied command and the downloaded case give the numbers shown", async () => {
  const tab = await open((await desk.serve("--set storage.heat_tank.capacity=120")).address);
  const moves = [
    () => tab.drag(ELASTICITY, 0.3),
    () => tab.nudge("supply.grid.price.scale", "ArrowRight", "ArrowRight", "ArrowLeft", "PageUp"),
    () => tab.choose(tab.control("variant"), "marginal"),
    () => tab.type("supply.gas.price", 21.37),
    async () => {
      await tab.add("standing loss", "storage.battery.standing_loss");
      await tab.type("storage.battery.standing_loss", 0.02);
    },
  ];
  await assertShowsResultsOf(tab, "elastihub run --set storage.heat_tank.capacity=120");
  for (const move of moves) {
    const before = await tab.results();
    await move();
    assert.notDeepEqual(await tab.results(), before, `${move} changed nothing`);
    await assertShowsResultsOf(tab, await tab.copyCommand());
  }

  // The page and its command could agree on a setting that the controls do not show.
  const keys = [ELASTICITY, "supply.grid.price.scale", "supply.gas.price", "storage.battery.standing_loss"];
  let typed = "elastihub run --variant marginal --set storage.heat_tank.capacity=120";
  for (const key of keys) typed += ` --set ${key}=${(await tab.field(key).inputValue()).replace("−", "-")}`;
  await assertShowsResultsOf(tab, typed);

  await assertShowsResultsOf(tab, `elastihub run ${await downloadCase(tab, "responsive-download")}`);
});

test("a case that is worked by hand", async () => {
  const tab = await open((await desk.serve("town.toml")).address);
  await tab.type("supply.grid.price", 60);
  await tab.type("load.town.elasticity.self", -0.5);
  // The price is 20 % above the reference, so the town uses 10 % less than its 40 units.
  assertClose((await tab.results()).hub_cost, 36 * 60);
  await assertShowsResultsOf(tab, `elastihub run ${await downloadCase(tab, "town-download")}`);
});

test("a case with members and a tariff", async () => {
  const tab = await open((await desk.serve("population --set time.steps=48")).address);
  const before = await tab.results();
  for (const key of (await tab.sliderKeys()).slice(0, 3)) await tab.nudge(key, "PageUp");
  assert.notDeepEqual(await tab.results(), before);
  await assertShowsResultsOf(tab, await tab.copyCommand());
  await assertShowsResultsOf(tab, `elastihub run ${await downloadCase(tab, "population-download")}`);
});

test("a figure downloads in each format, and is the one that a run saves", async () => {
  const tab = await open((await desk.serve("town.toml")).address);
  await tab.type("supply.grid.price", 60);
  // A pinned state has no other state's curves behind its own.
  await tab.press("Pin");
  await desk.shell(`${await tab.copyCommand()} --width single --format svg --out drawn`);
  const download = async (/** @type {string} */ format) =>
    readFileSync(desk.path(await tab.downloadFigure("load", format, desk.folder)), "latin1");
  for (const format of ["svg", "csv"]) {
    assert.equal(await download(format), readFileSync(desk.path(`drawn/figures/load.${format}`), "latin1"));
  }
  assert.match(await download("png"), /^\x89PNG/);
  assert.match(await download("pdf"), /^%PDF/);
});

/**
 * Downloads the case into a folder of its own, unpacks it if it is an archive, and returns the path of its file.
 * @param {import("./support/tab.js").Tab} tab @param {string} folder
 */
async function downloadCase(tab, folder) {
  const file = `${folder}/${await tab.download(tab.button("Download the case"), desk.path(folder))}`;
  if (file.endsWith(".zip")) await desk.shell(`python3 -m zipfile --extract ${file} ${folder}`);
  return (await desk.shell(`find ${folder} -name '*.toml' | grep -E '^${file}$|/case.toml$'`)).stdout.trim();
}

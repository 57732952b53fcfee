// The page never passes off an old or a doubtful answer as a good one.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertShowsResultsOf, desk, open } from "./support/user.js";
/** @import { Tab } from "./support/tab.js" */

const PRICE = "supply.grid.price";
const LIMIT = "supply.grid.max";
const VARY = `--vary ${PRICE}=20:80 --vary ${LIMIT}=0:200`;
const town = await desk.serve(`town.toml ${VARY}`);

/** Returns how a figure is dimmed, once any fading has ended. @param {Tab} tab */
function lookOfFigures(tab) {
  return tab.page.locator("#figures").evaluate(async (figures) => {
    await Promise.allSettled(figures.getAnimations().map(({ finished }) => finished));
    const { opacity, filter } = getComputedStyle(figures);
    return { opacity, filter };
  });
}

for (const { kind, limit, message } of [
  { kind: "infeasible", limit: 20, message: /infeasible.*shortfall of up to 8\.8/s },
  { kind: "invalid", limit: -20, message: /-20 is negative/ },
]) {
  test(`an ${kind} setting shows its message, and marks the last figures as out of date`, async () => {
    const tab = await open(town.address);
    await tab.type(PRICE, 60);
    const good = { results: await tab.results(), drawings: await tab.drawings() };
    const goodLook = await lookOfFigures(tab);

    assert.equal(await tab.type(LIMIT, limit), "stale");
    assert.match(await tab.text("#problem"), message);
    assert.match(await tab.text("#problem"), /out of date/);
    assert.deepEqual({ results: await tab.results(), drawings: await tab.drawings() }, good);
    assert.notDeepEqual(await lookOfFigures(tab), goodLook);
    await assert.rejects(desk.shell(await tab.copyCommand()), { stderr: message });

    assert.equal(await tab.press("Go back to the last answer"), "ready");
    assert(await tab.page.locator("#problem").isHidden());
    assert.deepEqual(await lookOfFigures(tab), goodLook);
    await assertShowsResultsOf(tab, `elastihub run town.toml --set ${PRICE}=60`);
  });
}

test("a start that is infeasible can be mended on the page", async () => {
  const tab = await open((await desk.serve(`town.toml --set ${LIMIT}=20 ${VARY}`)).address);
  assert.equal(await tab.settled(), "stale");
  assert.match(await tab.text("#problem"), /infeasible.*What to do:/s);
  await tab.type(LIMIT, 50);
  assert.match(await tab.text(".doubted #comparison"), /no answer at the start/);
  await assertShowsResultsOf(tab, await tab.copyCommand());
});

test("a run's warnings come and go with the setting", async () => {
  const tab = await open((await desk.serve(`town.toml --set load.town.lost_load_price=55 ${VARY}`)).address);
  assert(await tab.page.locator("#warnings").isHidden());
  await tab.type(LIMIT, 20);
  const warning = (await desk.results(await tab.copyCommand())).get("warnings.0");
  assert((await tab.text("#warnings")).toLowerCase().includes(warning.replaceAll("`", "").toLowerCase()), warning);
  assert.match(await tab.text("#verdict"), /^Caution: .*shed.*audit passed/);
  assert.equal(await tab.text("#read-warnings"), "1 warning");
  await tab.press("Reset");
  assert(await tab.page.locator("#warnings").isHidden());
});

const CUT_SHORT = "loop.max_iterations";
const cutShort = `responsive --set ${CUT_SHORT}=2 --vary ${CUT_SHORT}=1,2,50`;
for (const kind of ["live", "saved"]) {
  test(`the ${kind} page warns of changes from a start or a pin that did not converge`, async () => {
    const tab = await open(kind === "live" ? (await desk.serve(cutShort)).address : await desk.save(cutShort));
    await tab.type(CUT_SHORT, 50);
    assert.match(await tab.text("#verdict"), /^Converged/);
    assert.match(await tab.text(".doubted #comparison"), /the start: not converged/);
    await tab.press("Pin");
    await tab.type(CUT_SHORT, 1);
    assert.match(await tab.text("#comparison"), /^Compared with the pinned state/);
    await tab.press("Pin");
    await tab.type(CUT_SHORT, 50);
    assert.match(await tab.text(".doubted #comparison"), /the pinned state: not converged/);
  });
}

test("a slow answer shows progress, and never replaces a newer one", async () => {
  const tab = await open(town.address);
  const { page } = tab;
  const costs = await page.locator("[data-result=hub_cost]").evaluateHandle((tile) => {
    const shown = new Set();
    new MutationObserver(() => shown.add(Math.round(tile.dataset.value))).observe(tile, { attributes: true });
    return shown;
  });
  // The program answers the first move, and its reply is then held up on the way.
  const held = new Promise((hold) => {
    const intercept = async (route) => hold({ route, response: await route.fetch() });
    page.route("**/api/answer?*", intercept, { times: 1 });
  });
  await tab.enter(PRICE, 25);
  const { route, response } = await held;
  assert("frame" in (await response.json()));
  await page.getByRole("progressbar").waitFor();
  assert.equal(await page.locator("body").getAttribute("data-status"), "working");

  await tab.type(PRICE, 50);
  assert(await page.getByRole("progressbar").isHidden());
  await route.fulfill({ response });
  await (await route.request().response()).finished();
  // The late reply is with the page before this move is made, so the page has dealt with it once it has settled.
  await tab.type(PRICE, 75);
  assert.deepEqual(await costs.evaluate((shown) => [...shown]), [50 * 40, 75 * 36]);
});

test("the page says when the program has stopped", async () => {
  const server = await desk.serve("town.toml");
  const tab = await open(server.address);
  await server.stop();
  assert.equal(await tab.type(PRICE, 60), "stale");
  assert.match(await tab.text("#problem"), /not answering/);
});

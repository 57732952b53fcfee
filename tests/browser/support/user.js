// The user of a test file: a folder, a browser, and the checks that hold for every page that they open.

import assert from "node:assert/strict";
import { after, afterEach, before } from "node:test";
import { LAPTOP, launchBrowser } from "./browser.js";
import { Desk } from "./desk.js";
import { Tab } from "./tab.js";
/** @import { Browser, BrowserContextOptions } from "playwright-core" */

/** A warm start may end a few roundings away from a cold one. */
const TOLERANCE = 1e-9;

export const desk = new Desk();
/** @type {Browser} */
let browser;
/** What the pages of the present test did and should not have done. @type {string[]} */
const faults = [];

before(async () => {
  browser = await launchBrowser();
});

afterEach(async () => {
  const found = faults.slice();
  await Promise.all(browser.contexts().map((context) => context.close()));
  faults.length = 0;
  assert.deepEqual(found, []);
});

after(async () => {
  await browser?.close();
  await desk.clear();
});

/**
 * Opens a page, and waits for its first answer. A file is opened offline. The test fails if the page throws an error,
 * breaks its content security policy, opens a dialog, or asks for anything but its own file or its own server.
 * @param {string} address
 * @param {BrowserContextOptions} options
 */
export async function open(address, options = {}) {
  const isFile = address.startsWith("file:");
  const own = isFile ? address.split("#")[0] : new URL("/", address).href;
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await browser.newContext({ viewport: LAPTOP, offline: isFile, permissions, ...options });
  const page = await context.newPage();
  context.on("request", (request) => request.url().startsWith(own) || faults.push(`A request for ${request.url()}`));
  page.on("websocket", (socket) => faults.push(`A socket to ${socket.url()}`));
  page.on("pageerror", (error) => faults.push(String(error.stack)));
  page.on("console", (message) => {
    // A request that fails is logged too, and the page itself has to tell the user of that.
    if (message.type() === "error" && !message.text().startsWith("Failed to load")) faults.push(message.text());
  });
  page.on("dialog", (dialog) => {
    faults.push(`A dialog: ${dialog.message()}`);
    dialog.dismiss();
  });
  const tab = new Tab(page);
  await tab.go(address);
  return tab;
}

/** @param {number} actual @param {number} expected @param {string} [what] */
export function assertClose(actual, expected, what = "The result") {
  const isClose =
    typeof actual === "number" && Math.abs(actual - expected) <= TOLERANCE * Math.max(1, Math.abs(expected));
  assert(isClose, `${what} is ${actual}, and should be ${expected}.`);
}

/** Returns the number in a text such as "−1,234.5 %". @param {string} text */
export function numberIn(text) {
  return Number.parseFloat(text.replace("−", "-").replaceAll(",", ""));
}

/** Asserts that a text gives a number, correctly rounded. @param {string} text @param {number} expected */
export function assertReads(text, expected) {
  const decimals = /\.(\d+)/.exec(text)?.[1].length ?? 0;
  assert(
    Math.abs(numberIn(text) - expected) <= 0.5 * 10 ** -decimals + TOLERANCE,
    `"${text}" should give ${expected}.`,
  );
}

/**
 * Asserts that the page is up to date, and shows the results that a command gives in a shell.
 * @param {Tab} tab @param {string} command
 */
export async function assertShowsResultsOf(tab, command) {
  assert.equal(await tab.settled(), "ready");
  const results = await desk.results(command);
  const tiles = await tab.tiles();
  assert(tiles.filter(({ value }) => value !== null).length >= 3, "The page shows too few results.");
  for (const { key, value, text, unit } of tiles) {
    const expected = results.get(key);
    if (expected === null) {
      assert.equal(value, null, key);
      continue;
    }
    assertClose(value, expected, `${key} of \`${command}\``);
    const isShare = unit === "%" && !key.endsWith("percent");
    assertReads(text, isShare ? 100 * expected : expected);
  }
}

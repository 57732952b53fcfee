// Times the page of `explore` in Chromium from a slider's move to the painted picture, and follows the memory of the
// program and the page through a long drag.
//
//     cargo build --release && npm ci && ELASTIHUB=target/release/elastihub npm run bench -- [MINUTES]

import { execFileSync } from "node:child_process";
import { LAPTOP, launchBrowser } from "../tests/browser/support/browser.js";
import { Desk } from "../tests/browser/support/desk.js";
import { Tab } from "../tests/browser/support/tab.js";

const DRAG_MINUTES = Number(process.argv[2] ?? 2);
const MEMORY_SAMPLES = 6;
/** A slider is crossed once, in one direction, so that no answer is one that the program has kept. */
const SHARES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

if (!(DRAG_MINUTES >= 0 && Number.isFinite(DRAG_MINUTES))) throw new Error("Give the drag's length in minutes.");
const desk = new Desk();
const browser = await launchBrowser();
try {
  console.log("From a move to the painted picture, in ms, over all of the page's sliders");
  console.table({
    "a day": await timeMoves((await desk.serve("responsive")).address),
    "a year": await timeMoves((await desk.serve("year")).address),
    "a saved day": await timeMoves(await desk.save("responsive")),
  });
  for (const name of DRAG_MINUTES > 0 ? ["responsive", "year"] : []) {
    console.log(`Memory while the sliders of \`${name}\` are dragged`);
    console.table(await followMemory(await desk.serve(name)));
  }
} finally {
  await browser.close();
  await desk.clear();
}

/** @param {string} address */
async function openTab(address) {
  const tab = new Tab(await browser.newPage({ viewport: LAPTOP }));
  await tab.go(address);
  return tab;
}

/** @param {string} address */
async function timeMoves(address) {
  const tab = await openTab(address);
  const { mouse } = tab.page;
  const stopwatch = await tab.page.evaluateHandle(startStopwatch);
  const times = [];
  for (const key of await tab.sliderKeys()) {
    const placeAt = await tab.track(key);
    await mouse.move(placeAt(0.01).x, placeAt(0.01).y);
    await mouse.down();
    await stopwatch.evaluate((read) => read());
    for (const share of SHARES) {
      await mouse.move(placeAt(share).x, placeAt(share).y);
      times.push(await stopwatch.evaluate((read) => read()));
    }
    await mouse.up();
    if (await tab.button("Reset").isEnabled()) await tab.press("Reset");
  }
  await tab.page.close();
  const sorted = times.filter((time) => time !== null).sort((one, other) => one - other);
  const quantile = (/** @type {number} */ share) => Math.round(sorted[Math.round(share * (sorted.length - 1))]);
  return { moves: sorted.length, median: quantile(0.5), "9 in 10": quantile(0.9), slowest: quantile(1) };
}

/**
 * Runs in the page. It returns a function that waits for the last move's picture, and gives the time to it. That gives
 * null if the slider stayed on its stop, or if the setting has no answer.
 */
function startStopwatch() {
  /** @type {Promise<number | null> | null} */
  let reading = null;

  // The browser reports when a marked text reached the screen. One that is added with the figures is in their frame.
  const painted = () =>
    new Promise((resolve) => {
      const mark = document.body.appendChild(document.createElement("div"));
      mark.setAttribute("elementtiming", "picture");
      mark.style.cssText = "position: fixed; top: 0; right: 0; z-index: 99";
      mark.textContent = ".";
      new PerformanceObserver((entries, observer) => {
        observer.disconnect();
        mark.remove();
        resolve(entries.getEntries()[0].renderTime);
      }).observe({ type: "element" });
    });

  const answered = () =>
    new Promise((resolve) => {
      new MutationObserver((_, observer) => {
        const { status } = document.body.dataset;
        if (status === "working") return;
        observer.disconnect();
        resolve(status === "ready" ? painted() : null);
      }).observe(document.body, { attributeFilter: ["data-status"] });
    });

  // The pointer's event has the time at which the browser got the move, before the page was free to hear of it.
  let moved = 0;
  addEventListener("pointermove", ({ timeStamp }) => (moved = timeStamp), true);
  addEventListener("input", () => (reading = answered().then((time) => time && time - moved)), true);
  return () => {
    const last = reading;
    reading = null;
    return last;
  };
}

/** @param {import("../tests/browser/support/desk.js").Server} server */
async function followMemory(server) {
  const tab = await openTab(server.address);
  const { mouse } = tab.page;
  const inspector = await tab.page.context().newCDPSession(tab.page);
  const keys = await tab.sliderKeys();
  const began = performance.now();
  const minutes = () => (performance.now() - began) / 60_000;
  let requests = 0;
  tab.page.on("request", (request) => (requests += Number(request.url().includes("/api/answer"))));

  const samples = [];
  let drags = 0;
  while (samples.length < MEMORY_SAMPLES) {
    // Each slider is left at a new place, so that the settings hardly ever repeat.
    const placeAt = await tab.track(keys[drags % keys.length]);
    await mouse.move(placeAt(0.5).x, placeAt(0.5).y);
    await mouse.down();
    for (const share of [0.1, 0.9, 0.5 + 0.3 * Math.sin(drags)]) {
      await mouse.move(placeAt(share).x, placeAt(share).y, { steps: 20 });
    }
    await mouse.up();
    drags += 1;
    if (minutes() < (DRAG_MINUTES * (samples.length + 1)) / MEMORY_SAMPLES) continue;

    await tab.settled();
    await inspector.send("HeapProfiler.collectGarbage");
    // The size of the tab's process would mislead, as a browser that is being driven keeps every reply for its driver.
    const heaps = await inspector.send("Runtime.getHeapUsage");
    samples.push({
      minutes: Number(minutes().toFixed(1)),
      requests,
      "program, MB": megabytes(residentBytes(server.pid)),
      "page's heaps, MB": megabytes(heaps.usedSize + heaps.embedderHeapUsedSize + heaps.backingStorageSize),
      nodes: (await inspector.send("Memory.getDOMCounters")).nodes,
    });
  }
  await tab.page.close();
  return samples;
}

/** @param {number} pid */
function residentBytes(pid) {
  return 1024 * Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "utf8" }));
}

/** @param {number} bytes */
function megabytes(bytes) {
  return Number((bytes / 1e6).toFixed(1));
}

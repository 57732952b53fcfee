// The line that says how far to trust the page: checked, warned, at work, or out of date. Its height never changes.

import { asSentences, byId, write, writeList } from "./dom.js";
import { spokenResults } from "./results.js";
/** @import { Frame, Source } from "./protocol.js" */

/** Work that ends sooner than this shows no progress, which would only flicker. */
const SLOW_MS = 300;
/** A screen reader hears the results once the user has paused for this long. */
const PAUSE_MS = 700;

/** @param {Source} source */
export function statusLine(source) {
  const { body } = document;
  const progress = byId("progress");
  const bar = byId("progress-bar", HTMLProgressElement);
  /** It is 0 while the page is not at work. */
  let progressTimer = 0;
  let speechTimer = 0;
  /** While the page waits for the answer, all results are old. While it waits for a tab, only its figures are. */
  let awaiting = "answer";

  async function poll() {
    const timer = progressTimer;
    // If the program is lost, the request that is being waited for says so.
    const report = await source.progress?.().catch(() => undefined);
    if (timer !== progressTimer) return;
    const count = report?.total ? ` (${report.done ?? 0} of ${report.total})` : "";
    write(byId("progress-text"), `${report?.message || "Working"}${count}…`);
    if (report?.total) bar.value = (report.done ?? 0) / report.total;
    else bar.removeAttribute("value");
    progress.hidden = false;
    body.dataset.awaiting = awaiting;
    progressTimer = setTimeout(poll, SLOW_MS);
  }

  function stopProgress() {
    clearTimeout(progressTimer);
    progressTimer = 0;
    progress.hidden = true;
    delete body.dataset.awaiting;
  }

  return {
    working() {
      body.dataset.status = "working";
      awaiting = "answer";
      clearTimeout(speechTimer);
      progressTimer ||= setTimeout(poll, SLOW_MS);
    },
    /** Starts the wait for progress afresh, as an answer has just been shown. */
    answered() {
      awaiting = "tab";
      stopProgress();
      progressTimer = setTimeout(poll, SLOW_MS);
    },
    done() {
      stopProgress();
      const isStale = body.classList.contains("stale");
      body.dataset.status = isStale ? "stale" : "ready";
      const speak = () => write(byId("speech"), isStale ? "" : `${spokenResults()}. ${byId("verdict").textContent}`);
      speechTimer = setTimeout(speak, PAUSE_MS);
    },
    /** @param {Frame} frame */
    showChecks({ flags, cautions, warnings, checks, sound, iterations }) {
      const doubts = [...new Set([...cautions, ...warnings])];
      const settled = `Converged in ${iterations} ${iterations === 1 ? "iteration" : "iterations"}. The audit passed.`;
      body.classList.remove("stale", "lost");
      byId("problem").hidden = true;
      const caution = flags.length ? `Caution: ${flags.join("; ")}. ` : "";
      byId("status").dataset.level = !sound ? "unsound" : caution ? "flagged" : "sound";
      const warning = !caution && warnings.length ? ` Warning: ${warnings[0]}` : "";
      write(byId("verdict"), sound ? caution + settled + warning : (doubts[0] ?? checks));
      // A caution only sums up the warnings, so it does not add to their count.
      write(byId("read-warnings"), warnings.length > 1 ? `${warnings.length} warnings` : "1 warning");
      byId("read-warnings").hidden = byId("warnings-part").hidden = doubts.length === 0;
      writeList(byId("warnings"), doubts);
      write(byId("checks"), checks);
    },
    /**
     * @param {string} message
     * @param {{ isLost: boolean, hasAnswer: boolean }} situation Did the source fail, and are old results shown?
     */
    showProblem(message, { isLost, hasAnswer }) {
      body.classList.add("stale");
      body.classList.toggle("lost", isLost);
      const title = isLost ? "No answer came." : "This setting has no answer.";
      write(byId("problem-title"), hasAnswer ? `${title} The results shown are out of date.` : title);
      write(byId("problem-text"), asSentences(message));
      byId("retry").hidden = !isLost;
      byId("go-back").hidden = isLost || !hasAnswer;
      byId("problem").hidden = false;
    },
  };
}

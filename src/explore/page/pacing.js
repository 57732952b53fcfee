// Decides when to ask. A quick answer is waited for, so that a drag shows one picture after another, and the newest
// value follows at once. A slow answer is overtaken, and is then never shown.

/** @import { Superseded } from "./protocol.js" */

/** Work that has taken longer than this gives way to a newer move. */
const PATIENCE_MS = 200;

/** Ends a round of work that a newer one has overtaken. */
class Overtaken extends Error {}

/**
 * Awaits a reply, and ends the round if it has been overtaken meanwhile.
 * @typedef {<Reply extends object>(reply: Promise<Reply | Superseded>) => Promise<Reply>} Awaiter
 */

/**
 * Returns the function that asks for a new round of work.
 * @param {(current: Awaiter) => Promise<void>} work Brings the page up to date with the view as it then is.
 * @param {(error: unknown) => void} fail
 * @param {() => void} finish It is called when no work is left.
 */
export function paced(work, fail, finish) {
  /** @type {{ began: number } | undefined} */
  let running;
  let isOutdated = false;
  let timer = 0;

  async function begin() {
    const round = { began: performance.now() };
    running = round;
    isOutdated = false;
    clearTimeout(timer);
    try {
      await work(async (coming) => {
        const reply = await coming;
        if (running !== round || "superseded" in reply) throw new Overtaken();
        return reply;
      });
    } catch (error) {
      if (running !== round) return;
      if (error instanceof Overtaken) isOutdated = true;
      else fail(error);
    }
    if (running !== round) return;
    running = undefined;
    if (isOutdated) begin();
    else finish();
  }

  return () => {
    if (!running) begin();
    else if (!isOutdated) {
      isOutdated = true;
      timer = setTimeout(begin, running.began + PATIENCE_MS - performance.now());
    }
  };
}

/**
 * Returns `ask` with a memory of its last request, so that a change of tab, say, solves nothing again.
 * @template Request
 * @template {object} Reply
 * @param {(request: Request) => Promise<Reply>} ask
 */
export function rememberingLast(ask) {
  /** @type {{ text: string, reply: Promise<Reply> } | undefined} */
  let last;
  /** @param {Request} request */
  return (request) => {
    const text = JSON.stringify(request);
    if (last?.text === text) return last.reply;
    const asked = { text, reply: ask(request) };
    last = asked;
    const forget = () => {
      if (last === asked) last = undefined;
    };
    asked.reply.then((reply) => "superseded" in reply && forget(), forget);
    return asked.reply;
  };
}

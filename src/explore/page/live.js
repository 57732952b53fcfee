// The source of a page that the program serves.

/** @import { Source } from "./protocol.js" */

const LOST_PROGRAM =
  "The program is not answering. If `elastihub explore` has stopped, start it again and open the address that it " +
  "prints. To keep these settings, add the part of this page's address from # onwards.";

/** @returns {Source} */
export function liveSource() {
  const page = crypto.randomUUID();
  let number = 0;

  /** @param {string} name @param {object} request @param {boolean} keepalive */
  function post(name, request, keepalive = false) {
    number += 1;
    const body = JSON.stringify({ page, number, ...request });
    const headers = { "Content-Type": "application/json" };
    return fetch(`/api/${name}${location.search}`, { method: "POST", headers, body, keepalive });
  }

  /** @param {string} name @param {object} request */
  async function send(name, request) {
    const response = await post(name, request).catch(lostProgram);
    // A program that was started again on the same port has another token.
    if (response.status === 403) lostProgram();
    if (!response.ok) throw new Error(await response.text());
    return response;
  }

  /** @param {string} name @param {object} request */
  async function ask(name, request) {
    return (await send(name, request)).json().catch(lostProgram);
  }

  /** @param {string} name @param {object} request */
  async function askForControls(name, request) {
    const reply = await ask(name, request);
    if (reply.error) throw new Error(reply.error.message);
    return reply.controls;
  }

  /** @param {string} name @param {object} request */
  async function askForFile(name, request) {
    const response = await send(name, request);
    const fileName = response.headers.get("Content-Disposition")?.split("UTF-8''")[1];
    if (!fileName) throw new Error((await response.json()).error.message);
    const bytes = await response.blob();
    return new File([bytes], decodeURIComponent(fileName), { type: bytes.type });
  }

  // Nobody is left to tell if this fails.
  addEventListener("pagehide", () => post("leave", {}, true).catch(() => {}));

  return {
    controls: (variant, added) => askForControls("controls", { variant, added }),
    search: (variant, text) => askForControls("search", { variant, text }),
    answer: (request) => ask("answer", request),
    iteration: (request) => ask("iteration", request),
    curve: (request) => ask("curve", request),
    progress: () => ask("progress", {}),
    formats: ["svg", "png", "pdf", "csv"],
    figure: (request) => askForFile("figure", request),
    changedCase: (state) => askForFile("case", { state }),
  };
}

/** @returns {never} */
function lostProgram() {
  throw new Error(LOST_PROGRAM);
}

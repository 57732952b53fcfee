// The source of a page that the program serves.

/** @import { Source } from "./protocol.js" */

/** The program did not answer, or is not the one that served this page. */
export class LostProgram extends Error {}

/** @returns {Source} */
export function openLive() {
  const page = crypto.randomUUID();
  let number = 0;

  /** @param {string} name @param {object} request */
  async function post(name, request) {
    number += 1;
    const body = JSON.stringify({ page, number, ...request });
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(`/api/${name}${location.search}`, { method: "POST", headers, body }).catch(lost);
    if (response.status === 401 || response.status === 403) lost();
    return response;
  }

  /** @param {string} name @param {object} request */
  async function ask(name, request) {
    const response = await post(name, request);
    return response.ok ? response.json().catch(lost) : refusal(response);
  }

  /** @param {string} name @param {object} request */
  async function listControls(name, request) {
    const reply = await ask(name, request);
    if (reply.error) throw new Error(reply.error.message);
    return reply.controls;
  }

  /** @param {string} name @param {object} request */
  async function fetchFile(name, request) {
    const response = await post(name, request);
    const fileName = /filename="([^"]*)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
    if (!response.ok || !fileName) throw new Error((await refusal(response)).error.message);
    const bytes = await response.blob();
    return new File([bytes], fileName, { type: bytes.type });
  }

  return {
    controls: (variant, added) => listControls("controls", { variant, added }),
    search: (variant, text) => listControls("search", { variant, text }),
    answer: (request) => ask("answer", request),
    iteration: (request) => ask("iteration", request),
    curve: (request) => ask("curve", request),
    progress: () => ask("progress", {}),
    formats: ["svg", "png", "pdf", "csv"],
    figure: (request) => fetchFile("figure", request),
    changedCase: (state) => fetchFile("case", { state }),
  };
}

/** @returns {never} */
function lost() {
  throw new LostProgram("The program `elastihub explore` is not answering.");
}

/**
 * Returns why a request was refused. The reason is JSON, or plain text if the request never reached the explorer.
 * @param {Response} response
 */
async function refusal(response) {
  const text = await response.text();
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const error = isJson ? JSON.parse(text).error : undefined;
  return { error: error ?? { message: text || response.statusText, kind: "request" } };
}

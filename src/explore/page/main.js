// Starts the page.

import { byId, messageOf, onPress, write, writeList } from "./dom.js";
import { Explorer } from "./explorer.js";
import { liveSource } from "./live.js";
import { savedSource } from "./saved.js";
/** @import { Setup } from "./protocol.js" */

/** @param {Setup} setup */
function showSetup(setup) {
  write(byId("title"), setup.title);
  document.title = `${byId("title").textContent} · elastihub explore`;
  write(byId("scope"), setup.scope);
  writeList(byId("notes"), setup.notes);
  write(byId("version"), `Made with elastihub ${setup.version}.`);
}

/**
 * A link would do this, but it would overwrite the state in the address.
 * @param {string} id @param {string} targetId
 */
function jumpOnPress(id, targetId) {
  onPress(id, () => {
    byId(targetId).focus({ preventScroll: true });
    byId(targetId).scrollIntoView();
  });
}

async function startPage() {
  /** @type {Setup} */
  const setup = JSON.parse(byId("setup").textContent ?? "");
  showSetup(setup);
  jumpOnPress("skip", "answer");
  jumpOnPress("to-summary", "summary");
  jumpOnPress("to-takeaway", "takeaway");
  jumpOnPress("read-warnings", "warnings-part");
  const isSaved = setup.mode === "saved";
  new Explorer(isSaved ? savedSource(setup) : liveSource(), isSaved).change({});
}

startPage().catch((error) => {
  document.body.dataset.status = "stale";
  write(byId("problem-title"), "The page could not start.");
  write(byId("problem-text"), messageOf(error));
  byId("problem").hidden = false;
});

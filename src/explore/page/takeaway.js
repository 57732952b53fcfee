// What the user can take from the page to go on working: the command, and the changed case.

import { byId, download, notify, onPress, write } from "./dom.js";
/** @import { Source } from "./protocol.js" */
/** @import { Store } from "./state.js" */

/** @param {Store} store @param {Source} source @param {boolean} isSaved */
export function offerTakeaways(store, source, isSaved) {
  const caseButton = byId("download-case");
  if (isSaved) {
    write(caseButton, "Download the changes");
    write(byId("case-note"), "This page does not hold the case. The changes come as a variant to paste into it.");
  }
  onPress("download-case", () => download(caseButton, source.changedCase(store.get().state)));
  onPress("copy-command", async () => {
    const command = byId("command");
    try {
      await navigator.clipboard.writeText(command.textContent ?? "");
      notify("The command is copied.");
    } catch {
      // A notebook's frame may have no right to the clipboard.
      getSelection()?.selectAllChildren(command);
      notify("The browser would not copy the command. It is selected, so that you can copy it.");
    }
  });
}

/** @param {string | undefined} command */
export function showCommand(command = "") {
  // Its backticks, if any, belong to the command.
  if (byId("command").textContent !== command) byId("command").textContent = command;
  byId("copy-command").hidden = byId("command").hidden = !command;
}

// Keeps the view in the fragment of the page's address, so that it survives a reload and can be sent on.

import { TABS } from "./state.js";
/** @import { State } from "./protocol.js" */
/** @import { View } from "./state.js" */

/** Returns the view that the address holds. Its settings are still texts, until they are fitted to the controls. */
export function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  /** @param {string} prefix @returns {State} */
  function stateAt(prefix) {
    const settings = [...fields].filter(([name]) => name.startsWith(`${prefix}set.`));
    const set = Object.fromEntries(settings.map(([name, value]) => [name.slice(`${prefix}set.`.length), value]));
    return { variant: fields.get(`${prefix}variant`), set };
  }
  /** @type {View} */
  const view = {
    state: stateAt(""),
    pin: fields.has("pin") ? stateAt("pin.") : null,
    added: [...new Set(fields.getAll("add"))],
    also: [...new Set(fields.getAll("figure"))],
    isBeside: fields.get("pin") === "beside",
    tab: TABS.find((tab) => tab === fields.get("tab")) ?? TABS[0],
    iteration: Math.max(1, Number.parseInt(fields.get("iteration") ?? "") || 1),
    curveKey: fields.get("over") ?? "",
    curveResult: fields.get("result") ?? "",
  };
  return view;
}

/** @param {View} view */
export function writeAddress(view) {
  const fields = new URLSearchParams();
  /** @param {string} prefix @param {State} state */
  function addState(prefix, state) {
    if (state.variant !== null) fields.set(`${prefix}variant`, state.variant);
    for (const [key, value] of Object.entries(state.set)) fields.set(`${prefix}set.${key}`, String(value));
  }
  addState("", view.state);
  if (view.pin) {
    fields.set("pin", view.isBeside ? "beside" : "on");
    addState("pin.", view.pin);
  }
  for (const key of view.added) fields.append("add", key);
  for (const name of view.also) fields.append("figure", name);
  if (view.tab !== TABS[0]) fields.set("tab", view.tab);
  if (view.tab === "loop") fields.set("iteration", String(view.iteration));
  if (view.tab === "curve" && view.curveKey) fields.set("over", view.curveKey);
  if (view.curveResult) fields.set("result", view.curveResult);
  const address = new URL(location.href);
  address.hash = String(fields);
  try {
    if (address.href !== location.href) history.replaceState(null, "", address);
  } catch {
    // A page inside a notebook has no address of its own, and works without one.
  }
}

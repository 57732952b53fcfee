// The field that finds any other number of the case, and adds a control for it.

import { byId, element, messageOf, withNames, write } from "./dom.js";
import { settingText } from "./numbers.js";
/** @import { Control } from "./protocol.js" */

/** @param {(text: string) => Promise<Control[]>} search @param {(key: string) => void} add */
export function offerSearch(search, add) {
  const field = byId("search", HTMLInputElement);
  const list = byId("matches");
  const count = byId("match-count");
  /** @type {Control[]} */
  let matches = [];
  let active = 0;

  /** @param {Control[]} found @param {string} remark */
  function showMatches(found, remark) {
    matches = found;
    list.replaceChildren(...found.map(matchOption));
    list.hidden = found.length === 0;
    field.setAttribute("aria-expanded", String(!list.hidden));
    write(count, remark);
    activate(0);
  }

  /** @param {Control} control @param {number} index */
  function matchOption(control, index) {
    const option = element(
      "li",
      { id: `match-${index}`, role: "option", "data-match": control.key },
      element("span", {}, ...withNames(control.label)),
      element("small", {}, settingText(control, undefined)),
      element("small", { class: "key" }, control.key),
    );
    option.addEventListener("click", () => choose(control));
    return option;
  }

  /** @param {number} index */
  function activate(index) {
    active = index;
    [...list.children].forEach((option, place) => option.setAttribute("aria-selected", String(place === index)));
    field.setAttribute("aria-activedescendant", list.children[index]?.id ?? "");
    list.children[index]?.scrollIntoView({ block: "nearest" });
  }

  function clear() {
    field.value = "";
    showMatches([], "");
  }

  /** @param {Control} control */
  function choose(control) {
    clear();
    add(control.key);
  }

  async function look() {
    const text = field.value.trim();
    if (!text) return showMatches([], "");
    const isWanted = () => text === field.value.trim() && document.activeElement === field;
    try {
      const found = await search(text);
      const remark = found.length ? "Choose one to add it." : "No number of this case matches. Try fewer words.";
      if (isWanted()) showMatches(found, remark);
    } catch (error) {
      if (isWanted()) showMatches([], messageOf(error));
    }
  }

  byId("finder").hidden = false;
  field.addEventListener("input", look);
  field.addEventListener("focus", look);
  field.addEventListener("blur", () => showMatches([], ""));
  // A press on the list would otherwise take the focus from the field, and close the list before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  field.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === "Escape") clear();
    if (matches.length === 0) return;
    if (event.key === "Enter") choose(matches[active]);
    else if (event.key === "ArrowDown") activate((active + 1) % matches.length);
    else if (event.key === "ArrowUp") activate((active + matches.length - 1) % matches.length);
    else return;
    event.preventDefault();
  });
}

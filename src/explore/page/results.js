// The headline results, each with its change from the reference.

import { arrange, byId, element, withoutBackticks, write } from "./dom.js";
import { changeText, withMinusSign } from "./numbers.js";
/** @import { Result } from "./protocol.js" */

/** A letter of the unit is about this share of a digit's width, as it is set smaller. */
const UNIT_WIDTH = 0.65;
/** A unit with more letters is cut short, as room for it would make every number small. */
const LONGEST_UNIT = 9;

/** Returns the function that shows them. */
export function resultTiles() {
  const list = byId("results");
  /** @type {Map<string, ReturnType<typeof resultTile>>} */
  let tiles = new Map();
  /** The widths in digits of the longest number so far. They never shrink, so that the type does not pulse. */
  const widest = { alone: 0, withUnit: 0 };

  /** @param {Result[]} results @param {Result[]} reference It is empty if there is nothing to compare with. */
  return (results, reference) => {
    const headlines = results.filter((result) => result.headline);
    tiles = new Map(headlines.map(({ key }) => [key, tiles.get(key) ?? resultTile(key)]));
    for (const result of headlines) {
      tiles.get(result.key)?.show(result, reference.find(({ key }) => key === result.key));
      widest.alone = Math.max(widest.alone, result.text.length);
      const unitWidth = UNIT_WIDTH * (Math.min(result.unit.length, LONGEST_UNIT) + 1);
      widest.withUnit = Math.max(widest.withUnit, result.text.length + unitWidth);
    }
    list.style.setProperty("--alone", String(widest.alone));
    list.style.setProperty("--with-unit", String(widest.withUnit));
    arrange(list, Array.from(tiles.values(), (tile) => tile.node));
  };
}

/** @param {string} key */
function resultTile(key) {
  const label = element("span", { class: "label" });
  const number = element("span");
  const unit = element("small");
  const change = element("span", { class: "change" });
  const from = element("span");
  const node = element(
    "li",
    { "data-result": key },
    label,
    element("strong", {}, number, " ", unit),
    element("span", { class: "against" }, change, " ", from),
  );

  /** @param {Result} result @param {Result | undefined} before */
  function show(result, before) {
    const { value } = result;
    node.dataset.value = String(value ?? "");
    node.title = withoutBackticks(`${result.label}: ${result.text} ${result.unit}\n${result.help}`);
    write(label, result.label);
    write(number, withMinusSign(result.text));
    write(unit, value === null ? "" : result.unit);
    const isComparable = before !== undefined && before.value !== null && value !== null;
    const text = isComparable ? changeText(result, value, Number(before.value)) : null;
    write(change, text ?? "");
    if (!isComparable) write(from, "");
    else if (text) write(from, `from ${withMinusSign(before.text)}`);
    else write(from, before.text === result.text ? "no change" : "almost no change");
  }
  return { node, show };
}

/** Returns the headlines as one text, for a screen reader. */
export function spokenResults() {
  const spoken = (/** @type {Element} */ tile) => Array.from(tile.children, (part) => part.textContent).join(", ");
  return Array.from(byId("results").children, spoken).join(". ");
}

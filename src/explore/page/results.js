// The headline results, each with its change from the reference.

import { arrange, byId, element, onPress, withoutBackticks, write, writeList } from "./dom.js";
import { changeText, withMinusSign } from "./numbers.js";
/** @import { Frame, Result } from "./protocol.js" */

/** A letter of the unit is about this share of a digit's width, as it is set smaller. */
const UNIT_WIDTH = 0.65;
/** A unit with more letters is cut short, as room for it would make every number small. */
const LONGEST_UNIT = 9;

/** Returns the function that shows them. */
export function resultTiles() {
  const list = byId("results");
  /** @type {Map<string, ReturnType<typeof resultTile>>} */
  let tiles = new Map();
  /** The width in digits of the longest number so far, with its unit. It never shrinks, so the type does not pulse. */
  let widest = 0;
  onPress("all-results", () => {
    write(byId("all-results"), list.classList.toggle("all") ? "Fewer results" : "More results");
  });

  /**
   * @param {Result[]} results @param {Result[]} reference It is empty if there is nothing to compare with.
   * @param {string} name Names the reference, so that no change is read as one from the baseline.
   */
  return (results, reference, name) => {
    const headlines = results.filter((result) => result.headline);
    tiles = new Map(headlines.map(({ key }) => [key, tiles.get(key) ?? resultTile(key)]));
    for (const result of headlines) {
      tiles.get(result.key)?.show(result, reference.find(({ key }) => key === result.key), name);
      // Notes keep their room from then on, so that the figures below stay still.
      if (result.note) list.classList.add("noted");
      const unitWidth = UNIT_WIDTH * (Math.min(result.unit.length, LONGEST_UNIT) + 1);
      widest = Math.max(widest, result.text.length + unitWidth);
    }
    list.style.setProperty("--with-unit", String(widest));
    arrange(list, Array.from(tiles.values(), (tile) => tile.node));
  };
}

/** @param {string} key */
function resultTile(key) {
  const label = element("span", { class: "label" });
  const number = element("span");
  const unit = element("small");
  const change = element("span", { class: "change" });
  const relation = element("span");
  const earlier = element("span", { class: "earlier" });
  const referenceName = element("span");
  const note = element("span", { class: "note" });
  const node = element(
    "li",
    { "data-result": key },
    label,
    element("strong", {}, number, " ", unit),
    note,
    element("span", { class: "against" }, change, " ", relation, " ", earlier, " ", referenceName),
  );

  /** @param {Result} result @param {Result | undefined} before @param {string} name */
  function show(result, before, name) {
    const { value } = result;
    node.dataset.value = String(value ?? "");
    node.title = withoutBackticks(`${result.label}: ${result.text} ${result.unit}\n${result.note}\n${result.help}`);
    write(label, result.label);
    write(number, withMinusSign(result.text));
    write(unit, value === null ? "" : result.unit);
    const isComparable = before !== undefined && before.value !== null && value !== null;
    const text = isComparable ? changeText(result, value, Number(before.value)) : null;
    write(change, text ?? "");
    const likeness = before?.text === result.text ? "as at" : "about as at";
    write(relation, text ? "from" : isComparable ? likeness : "");
    write(earlier, text && before ? `${withMinusSign(before.text)} at` : "");
    write(referenceName, isComparable ? name : "");
    write(note, result.note);
  }
  return { node, show };
}

/**
 * Says what the changes are measured from, and whether that can be trusted.
 * @param {string} name The reference's name.
 * @param {Frame | undefined} reference @param {Frame | undefined} frame Each is missing if its state has no answer.
 * @param {string[]} differences
 */
export function showComparison(name, reference, frame, differences) {
  const isElsewhere = differences.length > 0;
  // The status line already has a flag that both states share, such as a gap in a meter's file.
  const flags = reference?.flags.filter((flag) => !reference.sound || !frame?.flags.includes(flag)) ?? [];
  const isDoubted = isElsewhere && (!reference || flags.length > 0);
  let line = `Compared with ${name}. ${differences.join("; ")}`;
  if (!reference) line = `There is no answer at ${name}. Pin a state that has one, to see changes.`;
  else if (isDoubted) line = `Caution at ${name}: ${flags.join("; ")}. Changes from it may mislead.`;
  else if (!isElsewhere) line = `This is ${name}. Move a control to see what changes.`;
  write(byId("comparison"), line);
  byId("answer").classList.toggle("doubted", isDoubted);
  write(byId("differences-title"), `Changed from ${name}`);
  writeList(byId("differences"), isDoubted ? [line, ...differences] : differences);
  byId("differences-part").hidden = !isElsewhere;
}

/** Returns the headlines as one text, for a screen reader. */
export function spokenResults() {
  const spoken = (/** @type {Element} */ tile) => Array.from(tile.children, (part) => part.textContent).join(", ");
  return Array.from(byId("results").children, spoken).join(". ");
}

// A slider with a field for a typed number, and marks at the start and at the pinned value.

import { element } from "./dom.js";
import { nearestPoint, numberText, settingText, typedNumber } from "./numbers.js";
/** @import { Points, Setting, Slider } from "./protocol.js" */

/**
 * The part of a control that takes its value.
 * @typedef {object} Input
 * @property {HTMLElement[]} parts
 * @property {(setting: Setting | undefined, pinned: Setting | undefined) => void} show
 * @property {() => void} [discardEntry] Takes back what was typed and not used.
 */

/** Beyond this many points, their ticks would merge into a line. */
const MOST_TICKS = 25;

/**
 * @param {Slider | Points} control
 * @param {Record<string, string>} naming The attributes that name and describe it for a screen reader.
 * @param {(setting: Setting | undefined) => void} set
 * @returns {Input}
 */
export function sliderInput(control, naming, set) {
  const scale = scaleOf(control);
  const limits = { min: String(scale.min), max: String(scale.max), step: String(scale.step) };
  const range = element("input", { type: "range", ...limits, ...naming });
  const pinMark = element("span", { class: "mark pin-mark" });
  const track = element("div", { class: "track" }, pinMark, range);
  /** @param {number} value */
  const shareAt = (value) => String(clamp((scale.positionOf(value) - scale.min) / (scale.max - scale.min || 1), 0, 1));
  track.style.setProperty("--start", shareAt(control.start));
  if (!control.unset) track.prepend(element("span", { class: "mark start-mark" }));
  if (control.kind === "points" && control.points.length <= MOST_TICKS) {
    track.prepend(element("span", { class: "ticks" }, ...control.points.map(() => element("span"))));
  }
  const ends = [scale.low, scale.high].map((end) => element("span", {}, numberText(end)));
  const fault = element("p", { class: "fault", role: "alert" });
  const field = element("input", { type: "text", autocomplete: "off", spellcheck: "false", ...naming });
  // A phone's keypad for numbers has no minus sign.
  if (scale.low >= 0) field.inputMode = "decimal";
  if (control.unset) field.placeholder = "not set";
  let shownText = "";

  function restoreField() {
    field.value = shownText;
    field.style.setProperty("--letters", String(shownText.length));
    field.removeAttribute("aria-invalid");
    fault.textContent = "";
  }

  range.addEventListener("input", () => set(scale.valueAt(range.valueAsNumber)));
  field.addEventListener("change", () => {
    const isEmpty = field.value.trim() === "";
    const value = typedNumber(field.value);
    if (isEmpty || !Number.isNaN(value)) {
      set(isEmpty ? undefined : value);
      restoreField();
    } else {
      field.setAttribute("aria-invalid", "true");
      fault.textContent = "Not used. Type a number like 1500 or 0.25.";
    }
  });
  field.addEventListener("keydown", (event) => event.key === "Escape" && restoreField());

  return {
    parts: [track, field, element("div", { class: "ends", "aria-hidden": "true" }, ...ends), fault],
    discardEntry: restoreField,
    show(setting, pinned) {
      const value = Number(setting ?? control.start);
      range.value = String(scale.positionOf(value));
      range.setAttribute("aria-valuetext", settingText(control, setting));
      track.style.setProperty("--now", shareAt(value));
      pinMark.hidden = pinned === undefined;
      track.style.setProperty("--pin", shareAt(Number(pinned ?? control.start)));
      const text = setting === undefined && control.unset ? "" : numberText(value);
      // An answer that arrives while the user types must not wipe the field.
      if (text === shownText) return;
      shownText = text;
      restoreField();
    },
  };
}

/** Returns the map between a control's values and its thumb's positions. @param {Slider | Points} control */
function scaleOf(control) {
  if (control.kind === "points") {
    const { points } = control;
    const max = points.length - 1;
    return {
      low: points[0],
      high: points[max],
      min: 0,
      max,
      step: 1,
      positionOf: (/** @type {number} */ value) => nearestPoint(points, value),
      valueAt: (/** @type {number} */ position) => points[position],
    };
  }
  const { low, high, step, start } = control;
  const stopOf = (/** @type {number} */ value) => Math.round((value - low) / step);
  return {
    low,
    high,
    min: low,
    max: high,
    step,
    positionOf: (/** @type {number} */ value) => value,
    // The case's own number may lie between two stops, and the user must be able to slide back to it.
    valueAt: (/** @type {number} */ position) => (stopOf(position) === stopOf(start) ? start : position),
  };
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

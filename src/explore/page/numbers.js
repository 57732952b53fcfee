// Reads and writes numbers. The program writes the results themselves, so only settings and changes are written here.

/** @import { Control, Result, Setting } from "./protocol.js" */

/** This many digits drop the noise of binary fractions, as in 0.30000000000000004. */
const SETTING_DIGITS = 12;
/** The solver does not resolve a difference below this share of a result. */
const NEGLIGIBLE_SHARE = 1e-7;
/** A rise of more per cent than this comes from a reference near zero, and is clearer as a difference. */
const LARGEST_PERCENT = 1000;

/** @param {number} value */
export function numberText(value) {
  return withMinusSign(String(Number(value.toPrecision(SETTING_DIGITS))));
}

/** @param {string} number */
export function withMinusSign(number) {
  return number.replace(/^-/, "−");
}

/**
 * Returns the number that a user typed, or NaN. A decimal comma is read, unless it could separate thousands.
 * @param {string} text
 */
export function typedNumber(text) {
  const plain = text.normalize("NFKC").trim().replaceAll("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain) || !/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(plain)) return NaN;
  const value = Number(plain.replace(",", "."));
  return Number.isFinite(value) ? value : NaN;
}

/** A factor has no unit to show, as its label says that it is one. @param {Control} control */
export function unitOf(control) {
  return control.kind === "choice" || control.unit === "×" ? "" : control.unit;
}

/** Returns a setting with its unit. @param {Control} control @param {Setting | undefined} setting */
export function settingText(control, setting) {
  if (setting === undefined && control.unset) return "not set";
  const value = setting ?? control.start;
  if (control.kind !== "choice") return `${numberText(Number(value))} ${unitOf(control)}`.trim();
  return control.choices.find((choice) => choice.value === value)?.label ?? String(value);
}

/** Returns the index of the point that is nearest to a value. @param {number[]} points @param {number} value */
export function nearestPoint(points, value) {
  const distances = points.map((point) => Math.abs(point - value));
  return distances.indexOf(Math.min(...distances));
}

/**
 * Returns how a result differs from the reference's, or null if the difference is too small to show.
 * @param {Result} result @param {number} value @param {number} before
 */
export function changeText(result, value, before) {
  const difference = value - before;
  if (Math.abs(difference) <= NEGLIGIBLE_SHARE * Math.max(Math.abs(value), Math.abs(before))) return null;
  const percent = (100 * difference) / before;
  const isPercent = result.change === "percent" && before > 0 && value >= 0 && percent < LARGEST_PERCENT;
  const percentText = isPercent && signedText(percent, Math.abs(percent) < 1 ? 2 : 1);
  if (percentText) return `${percentText} %`;
  const text = signedText(difference * result.scale, result.decimals);
  return text && (result.unit === "%" ? `${text} points` : text);
}

/** Returns null for a number that rounds to zero. @param {number} value @param {number} decimals */
function signedText(value, decimals) {
  const digits = Math.abs(value).toFixed(decimals);
  if (Number(digits) === 0) return null;
  // As in the program's own numbers, thousands are separated from five digits on.
  const grouped = digits.replace(/^\d{5,}/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  return (value < 0 ? "−" : "+") + grouped;
}

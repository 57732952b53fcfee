// What the user has chosen. Every value here is replaced whole and never changed, so a request can keep the one it saw.

import { nearestPoint, settingText, typedNumber } from "./numbers.js";
/** @import { Control, Setting, State } from "./protocol.js" */

/**
 * All that the page shows follows from this.
 * @typedef {object} View
 * @property {State} state
 * @property {State | null} pin
 * @property {string[]} added The keys of the controls that the user added.
 * @property {string[]} also The names of the figures that the user added.
 * @property {boolean} isBeside Whether the pinned figures stand beside the present ones.
 * @property {string} tab One of `TABS`.
 * @property {number} iteration
 * @property {string} curveKey
 * @property {string} curveResult
 */

/** @typedef {{ get: () => View, change: (changes: Partial<View>) => void }} Store */

/** A state, with the controls of its variant. @typedef {{ state: State, controls: Control[] }} Listing */

export const TABS = ["figures", "loop", "curve"];
export const VARIANT = "variant";
/** @type {State} */
export const START = { variant: null, set: {} };

/** Returns what the user set a control to, or undefined at its start. @param {State} state @param {string} key */
export function settingOf(state, key) {
  return key === VARIANT ? (state.variant ?? undefined) : state.set[key];
}

/**
 * @param {State} state @param {Control} control
 * @param {Setting | undefined} setting Without one, the control goes back to its start.
 * @returns {State}
 */
export function withSetting(state, control, setting) {
  const kept = setting === control.start && !control.unset ? undefined : setting;
  if (control.key === VARIANT) return { ...state, variant: kept === undefined ? null : String(kept) };
  const set = { ...state.set };
  if (kept === undefined) delete set[control.key];
  else set[control.key] = kept;
  return { ...state, set };
}

/** @param {State} one @param {State} other */
export function isSameState(one, other) {
  const keys = [VARIANT, ...Object.keys(one.set), ...Object.keys(other.set)];
  return keys.every((key) => settingOf(one, key) === settingOf(other, key));
}

/**
 * Returns the nearest setting that a control can take, or undefined if there is none.
 * @param {Control} control @param {Setting} setting
 * @param {boolean} snaps Whether only a control's points have answers.
 */
export function allowedSetting(control, setting, snaps) {
  if (control.kind === "choice") return control.choices.find((choice) => choice.value === setting)?.value;
  const value = typeof setting === "number" ? setting : typedNumber(setting);
  if (Number.isNaN(value)) return undefined;
  return snaps && control.kind === "points" ? control.points[nearestPoint(control.points, value)] : value;
}

/**
 * Fits a state from an address, or from another variant, to these controls. No setting may act unseen, so those without
 * a control are dropped.
 * @param {State} state @param {Control[]} controls @param {boolean} snaps
 */
export function fitState(state, controls, snaps) {
  /** @type {State} */
  let fitted = { variant: state.variant, set: {} };
  const dropped = [];
  for (const [key, setting] of Object.entries(state.set)) {
    const control = controls.find((listed) => listed.key === key && key !== VARIANT);
    const allowed = control && allowedSetting(control, setting, snaps);
    if (control && allowed !== undefined) fitted = withSetting(fitted, control, allowed);
    else dropped.push(key);
  }
  return { fitted, dropped };
}

/**
 * Returns the keys of the settings that override a value of the state's variant.
 * @param {Listing} listing @param {Control[]} startControls The controls under the start's variant.
 */
export function overridesIn({ state, controls }, startControls) {
  /** @param {Control[]} among @param {string} key */
  const startOf = (among, key) => among.find((control) => control.key === key && !control.unset)?.start;
  return Object.keys(state.set).filter((key) => {
    const own = startOf(controls, key);
    return own !== undefined && own !== startOf(startControls, key);
  });
}

/**
 * Returns a line for each setting that differs, or that keeps a change of variant from having its effect.
 * @param {Listing} before @param {Listing} now @param {string[]} overrides
 */
export function differencesBetween(before, now, overrides) {
  /** @param {Listing} listing @param {string} key */
  function textIn({ state, controls }, key) {
    const control = controls.find((listed) => listed.key === key);
    return control ? settingText(control, settingOf(state, key)) : "as in the case";
  }
  const labels = new Map([...now.controls, ...before.controls].map((control) => [control.key, control.label]));
  return [...labels].flatMap(([key, label]) => {
    const isOverride = overrides.includes(key) && before.state.variant !== now.state.variant;
    const remark = isOverride ? `, overriding the variant's ${textIn({ ...now, state: START }, key)}` : "";
    if (settingOf(before.state, key) !== settingOf(now.state, key)) {
      return `${label}: ${textIn(before, key)} → ${textIn(now, key)}${remark}`;
    }
    return isOverride ? `${label}: still ${textIn(now, key)}${remark}` : [];
  });
}

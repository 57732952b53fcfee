// The list of controls, in their groups.

import { button, byId, element, withNames, withoutBackticks } from "./dom.js";
import { numberText, settingText, unitOf } from "./numbers.js";
import { sliderInput } from "./slider.js";
import { VARIANT, allowedSetting, settingOf, withSetting } from "./state.js";
/** @import { Choice, Control, Setting } from "./protocol.js" */
/** @import { Input } from "./slider.js" */
/** @import { Store, View } from "./state.js" */

/** @param {Store} store @param {boolean} snaps Whether only a control's points have answers. */
export function controlList(store, snaps) {
  const list = byId("control-list");
  /** @type {Control[] | undefined} */
  let listed;
  /** @type {ReturnType<typeof controlRow>[]} */
  let rows = [];
  /** The key of a control that takes the focus as soon as it is listed. */
  let awaited = "";

  /** @param {string} key */
  function focusOn(key) {
    const row = rows.find(({ control }) => control.key === key);
    row?.node.scrollIntoView({ block: "nearest" });
    /** @type {HTMLElement | null | undefined} */ (row?.node.querySelector("input, select"))?.focus();
    return row !== undefined;
  }

  return {
    /** @param {Control[]} controls */
    list(controls) {
      if (controls === listed) return;
      listed = controls;
      const focused = rows.find(({ node }) => node.contains(document.activeElement))?.control.key;
      rows = controls.map((control, index) => controlRow(control, `help-${index}`, store, snaps));
      const groups = [...new Set(controls.map((control) => control.group))].map((group) => {
        const nodes = rows.filter(({ control }) => control.group === group).map(({ node }) => node);
        return element("fieldset", {}, element("legend", {}, ...withNames(group)), ...nodes);
      });
      list.replaceChildren(...groups);
      // The control that had the focus may be the one that was just removed.
      const wanted = awaited || focused;
      if (wanted && !focusOn(wanted)) byId("search").focus();
      awaited = "";
    },
    /** @param {View} view */
    show(view) {
      for (const row of rows) row.show(view);
    },
    /** @param {string[]} keys The controls whose settings override a value of the variant. */
    markOverrides(keys) {
      for (const { control, override } of rows) override.hidden = !keys.includes(control.key);
    },
    hasRejectedEntry: () => list.querySelector("[aria-invalid]") !== null,
    discardEntries() {
      for (const { input } of rows) input.discardEntry?.();
    },
    /** Goes to a control, and adds it first if the list lacks it. @param {string} key */
    add(key) {
      if (focusOn(key)) return;
      awaited = key;
      store.change({ added: [...store.get().added, key] });
    },
  };
}

/** @param {Control} control @param {string} helpId @param {Store} store @param {boolean} snaps */
function controlRow(control, helpId, store, snaps) {
  const name = withoutBackticks(control.label);
  /** @param {Setting | undefined} setting */
  function set(setting) {
    const allowed = setting === undefined ? undefined : allowedSetting(control, setting, snaps);
    const state = withSetting(store.get().state, control, allowed);
    // A curve is most often wanted over the control that was moved last.
    const leadsCurve = store.get().tab !== "curve" && control.key !== VARIANT;
    store.change(leadsCurve ? { state, curveKey: control.key } : { state });
  }

  const label = element("span", { class: "label" }, ...withNames(control.label));
  const unit = unitOf(control);
  if (unit) label.append(" ", element("small", {}, `(${unit})`));
  const naming = { "aria-label": label.textContent ?? name, "aria-describedby": helpId };
  const input = control.kind === "choice" ? choiceInput(control, naming, set) : sliderInput(control, naming, set);

  const about = aboutControl(control, helpId, store);
  const opener = button({ class: "icon", "aria-label": `About ${name}`, "aria-expanded": "false" }, "?", () => {
    about.hidden = !about.hidden;
    opener.setAttribute("aria-expanded", String(!about.hidden));
  });
  const start = withoutBackticks(settingText(control, undefined));
  const override = element("p", { class: "override", hidden: "" }, `This overrides the variant's value, ${start}.`);
  const node = element("div", { class: "control", "data-key": control.key }, label, ...input.parts, opener);
  node.append(override, about);

  if (control.kind !== "choice") {
    const back = `Put ${name} back to ${start}`;
    const text = `↺ ${control.unset ? "not set" : numberText(control.start)}`;
    opener.before(
      button({ class: "restore", "aria-label": back, title: back }, text, () => {
        node.querySelector("input")?.focus();
        set(undefined);
      }),
    );
  }

  /** @param {View} view */
  function show({ state, pin }) {
    const setting = settingOf(state, control.key);
    node.classList.toggle("moved", setting !== undefined);
    input.show(setting, pin ? settingOf(pin, control.key) : undefined);
  }
  return { control, node, input, override, show };
}

/**
 * Returns the part that unfolds under a control, with its meaning, its key and what else can be done with it.
 * @param {Control} control @param {string} helpId @param {Store} store
 */
function aboutControl(control, helpId, store) {
  const about = element("div", { class: "about", hidden: "" });
  about.append(element("p", { id: helpId }, ...withNames(control.help)));
  if (control.key === VARIANT) return about;
  const drawCurve = () => {
    store.change({ tab: "curve", curveKey: control.key });
    byId("curve-panel").scrollIntoView({ block: "nearest" });
  };
  about.append(element("code", {}, control.key), button({}, "Draw a curve", drawCurve));
  const remove = () => {
    const { state, added } = store.get();
    store.change({ state: withSetting(state, control, undefined), added: added.filter((key) => key !== control.key) });
  };
  if (store.get().added.includes(control.key)) about.append(button({}, "Remove", remove));
  return about;
}

/**
 * @param {Choice} control @param {Record<string, string>} naming @param {(setting: Setting) => void} set
 * @returns {Input}
 */
function choiceInput(control, naming, set) {
  const options = control.choices.map(({ value, label }) => new Option(withoutBackticks(label), value));
  const select = element("select", naming, ...options);
  select.addEventListener("change", () => set(select.value));
  return {
    parts: [select],
    show(setting) {
      const value = String(setting ?? control.start);
      if (select.value !== value) select.value = value;
    },
  };
}

// The three tabs: the figures of the equilibrium, the loop's iterations, and one result as a curve.

import { arrange, asSentences, button, byId, offer, onPress, withoutBackticks, write, writeList } from "./dom.js";
import { figureGrid } from "./figures.js";
import { clamp } from "./slider.js";
import { START, TABS, VARIANT } from "./state.js";
/** @import { Control, Curve, CurveRequest, Frame, Iteration, IterationRequest, Source, State } from "./protocol.js" */
/** @import { Store, View } from "./state.js" */

/** @typedef {{ frame: Frame, state: State, reference: State }} Solved */

/** Returns the function that shows the chosen tab. @param {Store} store */
export function tabBar(store) {
  /** @param {string} tab */
  function open(tab) {
    store.change({ tab });
    byId(`tab-${tab}`).focus({ preventScroll: true });
    // The tabs stay in view while the page scrolls, so the new panel may begin above the window. The figures of an
    // iteration need the whole window.
    const panel = byId(`${tab}-panel`);
    if (tab === "loop" || panel.getBoundingClientRect().top < 0) panel.scrollIntoView();
  }
  onPress("fold", () => fold(!document.body.classList.contains("folded")));
  TABS.forEach((tab, index) => {
    onPress(`tab-${tab}`, () => open(tab));
    byId(`tab-${tab}`).addEventListener("keydown", (event) => {
      const target = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
      if (target === undefined || event.altKey) return;
      event.preventDefault();
      open(TABS[(target + TABS.length) % TABS.length]);
    });
  });
  let shown = "";
  /** @param {string} chosen */
  return (chosen) => {
    if (chosen === shown) return;
    if ([shown, chosen].includes("loop")) fold(chosen === "loop");
    shown = chosen;
    for (const tab of TABS) {
      byId(`tab-${tab}`).setAttribute("aria-selected", String(tab === chosen));
      byId(`tab-${tab}`).tabIndex = tab === chosen ? 0 : -1;
      byId(`${tab}-panel`).hidden = tab !== chosen;
    }
  };
}

/** Folds or opens the sheet of controls, which only a phone has. @param {boolean} isFolded */
function fold(isFolded) {
  document.body.classList.toggle("folded", isFolded);
  byId("fold").setAttribute("aria-expanded", String(!isFolded));
}

/** @param {Store} store @param {Source} source */
export function figuresPanel(store, source) {
  const fill = figureGrid(byId("figures"), source);
  /** @type {Map<string, HTMLElement>} */
  let offers = new Map();
  /** The name of a figure to scroll to as soon as it is drawn. */
  let awaited = "";

  /** @param {string} name @param {string} title */
  function offerOf(name, title) {
    return button({ "data-more": name }, withoutBackticks(title), () => {
      awaited = name;
      store.change({ also: [...new Set([...store.get().also, name])] });
    });
  }

  /** @param {string} name */
  function remove(name) {
    byId("more-opener").focus({ preventScroll: true });
    store.change({ also: store.get().also.filter((other) => other !== name) });
  }

  /** @param {View} view @param {Solved} solved @param {Frame | undefined} referenceFrame @param {boolean} isHeld */
  return (view, { frame, state, reference }, referenceFrame, isHeld) => {
    const beside = view.pin && view.isBeside ? referenceFrame?.figures : undefined;
    const exhibits = frame.figures.map((figure) => ({
      figure,
      origin: { state, reference },
      pinned: beside?.find(({ name }) => name === figure.name),
      remove: view.also.includes(figure.name) ? () => remove(figure.name) : undefined,
    }));
    fill(exhibits, isHeld);
    if (isHeld) return;
    const others = frame.more.filter(({ name }) => !view.also.includes(name));
    offers = new Map(others.map(({ name, title }) => [name, offers.get(name) ?? offerOf(name, title)]));
    arrange(byId("more-list"), [...offers.values()]);
    byId("more").hidden = others.length === 0 && view.also.length === 0;
    const card = byId("figures").children[frame.figures.findIndex(({ name }) => name === awaited)];
    if (!card) return;
    awaited = "";
    card.querySelector("summary")?.focus({ preventScroll: true });
    card.scrollIntoView({ block: "nearest" });
  };
}

/** @param {Store} store @param {Source} source */
export function loopPanel(store, source) {
  const fill = figureGrid(byId("loop"), source);
  const slider = byId("iteration", HTMLInputElement);
  slider.addEventListener("input", () => store.change({ iteration: slider.valueAsNumber }));
  onPress("previous-iteration", () => store.change({ iteration: slider.valueAsNumber - 1 }));
  onPress("next-iteration", () => store.change({ iteration: slider.valueAsNumber + 1 }));

  return {
    /** Shows which iteration is chosen, and returns it. @param {View} view @param {number} count */
    choose(view, count) {
      const iteration = clamp(view.iteration, 1, Math.max(count, 1));
      slider.max = String(count);
      slider.value = String(iteration);
      slider.setAttribute("aria-valuetext", `${iteration} of ${count}`);
      write(byId("iteration-count"), `Iteration ${iteration} of ${count}`);
      offer(byId("previous-iteration"), iteration > 1);
      offer(byId("next-iteration"), iteration < count);
      return iteration;
    },
    /** @param {IterationRequest} request @param {Iteration} reply @param {boolean} isHeld */
    show({ state, iteration }, reply, isHeld) {
      const origin = { state, reference: START, iteration };
      write(byId("loop-sentence"), "error" in reply ? asSentences(reply.error.message) : reply.sentence);
      fill("error" in reply ? [] : reply.figures.map((figure) => ({ figure, origin })), isHeld && !("error" in reply));
    },
  };
}

/** @param {Store} store @param {Source} source */
export function curvePanel(store, source) {
  const fill = figureGrid(byId("curve"), source);
  const keys = byId("curve-key", HTMLSelectElement);
  const results = byId("curve-result", HTMLSelectElement);
  for (const select of [keys, results]) {
    select.addEventListener("change", () => store.change({ curveKey: keys.value, curveResult: results.value }));
  }

  /** @param {string[]} remarks */
  function showOnly(remarks) {
    writeList(byId("curve-warnings"), remarks);
    fill([], false);
  }

  return {
    /**
     * Shows which curve is chosen, and returns the request for it, if one can be drawn.
     * @param {View} view @param {Control[]} controls @param {Frame | undefined} frame
     */
    choose(view, controls, frame) {
      const numbers = controls.filter(({ kind }) => kind !== "choice");
      const choices = controls.filter(({ kind, key }) => kind === "choice" && key !== VARIANT);
      const key = chooseAmong(keys, [...numbers, ...choices], view.curveKey);
      const result = chooseAmong(results, frame?.results ?? [], view.curveResult);
      if (key && result) return { state: view.state, key, result };
      showOnly([key ? "A curve needs a result, so first find a setting with an answer." : "A curve needs a slider."]);
      return undefined;
    },
    /** @param {CurveRequest} request @param {Curve} reply @param {boolean} isHeld */
    show({ state, key, result }, reply, isHeld) {
      if ("error" in reply) return showOnly([asSentences(reply.error.message)]);
      writeList(byId("curve-warnings"), reply.warnings);
      fill([{ figure: reply.figure, origin: { state, reference: START, curve: { key, result } } }], isHeld);
    },
  };
}

/**
 * Lists the options, and selects and returns the wanted key, or else the first.
 * @param {HTMLSelectElement} select @param {{ key: string, label: string }[]} options @param {string} wanted
 */
function chooseAmong(select, options, wanted) {
  const listed = options.map(({ key, label }) => new Option(withoutBackticks(label), key));
  // Replacing the options would close a list that the user has opened.
  const isSame = listed.length === select.length && listed.every((option, index) => option.isEqualNode(select[index]));
  if (!isSame) select.replaceChildren(...listed);
  select.selectedIndex = Math.max(0, options.findIndex(({ key }) => key === wanted));
  return select.value;
}

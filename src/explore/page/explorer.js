// Holds the view, and brings every part of the page up to date with it.

import { readAddress, writeAddress } from "./address.js";
import { controlList } from "./controls.js";
import { byId, messageOf, notify, offer, onPress, write, writeList } from "./dom.js";
import { watchSliders } from "./holding.js";
import { paced, rememberingLast } from "./pacing.js";
import { curvePanel, figuresPanel, loopPanel, tabBar } from "./panels.js";
import { resultTiles, showComparison } from "./results.js";
import { offerSearch } from "./search.js";
import { START, VARIANT, allowedSetting, differencesBetween, fitState, isSameState, overridesIn } from "./state.js";
import { statusLine } from "./status.js";
import { offerTakeaways, showCommand } from "./takeaway.js";
/** @import { Awaiter } from "./pacing.js" */
/** @import { Solved } from "./panels.js" */
/** @import { Control, Frame, Source, State } from "./protocol.js" */
/** @import { Store, View } from "./state.js" */

export class Explorer {
  view = readAddress();
  /** The address may come from another case or be mistyped, so its variants are checked before they are used. */
  isFromAddress = true;
  /** The last good answer. It stays on the page while a setting has none. @type {Solved | undefined} */
  solved;
  /** The frame is missing if the reference has no answer. @type {{ request: string, frame?: Frame } | undefined} */
  reference;

  /** @param {Source} source @param {boolean} isSaved */
  constructor(source, isSaved) {
    /** @type {Store} */
    const store = { get: () => this.view, change: (changes) => this.change(changes) };
    /** @param {{ variant: string | null, added: string[] }} request */
    const controlsOf = ({ variant, added }) => source.controls(variant, added);
    this.isSaved = isSaved;
    this.ask = {
      controls: rememberingLast(controlsOf),
      referenceControls: rememberingLast(controlsOf),
      startControls: rememberingLast(controlsOf),
      answer: rememberingLast(source.answer),
      iteration: rememberingLast(source.iteration),
      curve: rememberingLast(source.curve),
    };
    this.controls = controlList(store, isSaved);
    this.status = statusLine(source);
    this.showResults = resultTiles();
    this.showTab = tabBar(store);
    this.showFigures = figuresPanel(store, source);
    this.loop = loopPanel(store, source);
    this.curve = curvePanel(store, source);
    this.isHeld = watchSliders(() => this.change({}));
    this.refresh = paced((current) => this.update(current), (error) => this.showLoss(error), this.status.done);
    offerTakeaways(store, source, isSaved);
    const { search } = source;
    if (search) offerSearch((text) => search(this.view.state.variant, text), this.controls.add);
    this.listen();
  }

  listen() {
    const beside = byId("beside", HTMLInputElement);
    beside.addEventListener("change", () => this.change({ isBeside: beside.checked, tab: "figures" }));
    onPress("pin", () => this.change({ pin: this.view.state }));
    onPress("unpin", () => {
      byId("pin").focus();
      this.change({ pin: null });
    });
    onPress("reset", () => {
      this.controls.discardEntries();
      this.change({ state: START });
    });
    // An entry that is rejected changes no setting, but gives Reset something to do.
    byId("control-list").addEventListener("change", () => this.showView());
    onPress("retry", () => this.change({}));
    onPress("go-back", () => this.change({ state: this.solved?.state ?? START }));
    addEventListener("hashchange", () => {
      this.isFromAddress = true;
      this.change(readAddress());
    });
  }

  /** @param {Partial<View>} changes */
  change(changes) {
    this.view = { ...this.view, ...changes };
    this.status.working();
    this.showView();
    this.refresh();
  }

  /** Shows what needs no answer, so that the page follows the user's hand at once. */
  showView() {
    const { view } = this;
    this.controls.show(view);
    this.showTab(view.tab);
    if (this.solved) this.loop.choose(view, this.solved.frame.iterations);
    const isPinned = view.pin !== null && isSameState(view.pin, view.state);
    offer(byId("pin"), !isPinned && !document.body.classList.contains("stale"));
    offer(byId("reset"), !isSameState(view.state, START) || this.controls.hasRejectedEntry());
    byId("pinned").hidden = !view.pin;
    byId("beside", HTMLInputElement).checked = view.isBeside;
    // Browsers limit how often an address may change.
    if (!this.isHeld()) writeAddress(view);
  }

  /** One round of work. @param {Awaiter} current */
  async update(current) {
    if (this.isFromAddress) await this.checkVariants(current);
    const { view, controls, differences } = await this.fitToControls(current);
    const { state, also } = view;
    const reference = view.pin ?? START;
    const request = { state: reference, reference, also: view.pin && view.isBeside ? also : [] };
    if (this.reference?.request !== JSON.stringify(request)) {
      const reply = await current(this.ask.answer(request));
      this.reference = { request: JSON.stringify(request), frame: "frame" in reply ? reply.frame : undefined };
    }
    const answer = await current(this.ask.answer({ state, reference, also }));
    showCommand(answer.command);
    const frame = "frame" in answer ? answer.frame : undefined;
    showComparison(view.pin ? "the pinned state" : "the start", this.reference.frame, frame, differences);
    if (frame) {
      this.solved = { frame, state, reference };
      this.showResults(frame.results, this.reference.frame?.results ?? [], view.pin ? "the pin" : "the start");
      this.status.showChecks(frame);
      write(byId("lead"), frame.sentences[0] ?? "");
      writeList(byId("sentences"), frame.sentences);
    } else if ("error" in answer) {
      this.status.showProblem(answer.error.message, { isLost: false, hasAnswer: Boolean(this.solved) });
    }
    document.body.classList.toggle("answered", Boolean(this.solved));
    this.showView();
    this.status.answered();
    await this.updateTab(current, view, controls);
  }

  /** @param {Awaiter} current @param {View} view @param {Control[]} controls */
  async updateTab(current, view, controls) {
    const { solved } = this;
    if (view.tab === "curve") {
      // A curve is drawn even if the present setting has no answer, as it shows which settings have one.
      const request = this.curve.choose(view, controls, solved?.frame);
      if (request) this.curve.show(request, await current(this.ask.curve(request)), this.isHeld());
    } else if (solved && view.tab === "loop") {
      const request = { state: solved.state, iteration: this.loop.choose(this.view, solved.frame.iterations) };
      this.loop.show(request, await current(this.ask.iteration(request)), this.isHeld());
    } else if (solved) {
      this.showFigures(view, solved, this.reference?.frame, this.isHeld());
    }
  }

  /** @param {Awaiter} current */
  async checkVariants(current) {
    const controls = await current(this.ask.controls({ variant: null, added: this.view.added }));
    const control = controls.find(({ key }) => key === VARIANT);
    this.controls.list(controls);
    /** @param {State} state */
    function checked(state) {
      if (state.variant === null) return state;
      if (control && allowedSetting(control, state.variant, true) !== undefined) return state;
      notify(`The address names the variant \`${state.variant}\`, which this page lacks.`);
      return START;
    }
    const { state, pin } = this.view;
    this.view = { ...this.view, state: checked(state), pin: pin && checked(pin) };
    this.isFromAddress = false;
  }

  /** Lists the controls of the present variant, and fits the view to them. @param {Awaiter} current */
  async fitToControls(current) {
    const before = this.view;
    const { variant, set } = before.state;
    const reference = before.pin ?? START;
    const usual = await current(this.ask.controls({ variant, added: before.added }));
    // A control that was moved stays listed under a variant that does not offer it by default.
    const unlisted = Object.keys(set).filter((key) => !usual.some((control) => control.key === key));
    const added = [...new Set([...before.added, ...unlisted])];
    const controls = await current(this.ask.controls({ variant, added }));
    // A pinned setting keeps its control, even if the user has removed that from the list.
    const pinnedKeys = Object.keys(reference.set);
    const asked = { variant: reference.variant, added: [...new Set([...added, ...pinnedKeys])] };
    const referenceControls = await current(this.ask.referenceControls(asked));
    const state = fitState(before.state, controls, this.isSaved);
    const pin = fitState(reference, referenceControls, this.isSaved);
    const now = { state: state.fitted, controls };
    const moved = { variant: null, added: Object.keys(set) };
    const overrides = variant === null ? [] : overridesIn(now, await current(this.ask.startControls(moved)));
    const view = { ...before, added, state: state.fitted, pin: before.pin && pin.fitted };
    // If the user has moved on meanwhile, the next round fits their newer view.
    if (this.view === before) {
      this.view = view;
      const dropped = [...new Set([...state.dropped, ...pin.dropped])].map((key) => `\`${key}\``);
      const lacking = this.isSaved ? "This page holds no answers for" : "The case does not accept";
      if (dropped.length) notify(`${lacking} these settings here, so they were dropped: ${dropped.join(", ")}.`);
    }
    this.controls.list(controls);
    this.controls.show(this.view);
    this.controls.markOverrides(overrides);
    const differences = differencesBetween({ state: pin.fitted, controls: referenceControls }, now, overrides);
    return { view, controls, differences };
  }

  /** @param {unknown} error Why the source gave no reply. */
  showLoss(error) {
    this.status.showProblem(messageOf(error), { isLost: true, hasAnswer: Boolean(this.solved) });
    showCommand(undefined);
  }
}

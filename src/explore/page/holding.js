// Keeps the layout still while the user moves a slider.

/** The parts whose height depends on the answer. */
const CHANGING_PARTS = "figure .body, #loop-sentence, .words > section";

/**
 * Returns a function that says whether the user is in the middle of moving a slider.
 * @param {() => void} release It is called when they let go.
 */
export function watchSliders(release) {
  /** The parts that keep their height for now. @type {HTMLElement[] | undefined} */
  let frozen;
  let isKeyDown = false;

  /** @param {Event} event */
  function hold({ target }) {
    if (frozen || !(target instanceof HTMLInputElement && target.type === "range")) return;
    frozen = [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(CHANGING_PARTS))];
    // All heights are read before any is written, so that the page is laid out only once.
    const heights = frozen.map((part) => part.getBoundingClientRect().height);
    frozen.forEach((part, index) => Object.assign(part.style, { height: `${heights[index]}px`, overflow: "clip" }));
  }

  function letGo() {
    isKeyDown = false;
    if (!frozen) return;
    for (const part of frozen) Object.assign(part.style, { height: "", overflow: "" });
    frozen = undefined;
    release();
  }

  // These listen on the way down, so that a slider's own listener already finds it held.
  addEventListener("input", hold, true);
  addEventListener("keydown", () => (isKeyDown = true), true);
  // A key that is held down reports a change with each of its repeats.
  addEventListener("change", () => isKeyDown || letGo(), true);
  for (const type of ["keyup", "pointerup", "touchend", "touchcancel", "focusout"]) addEventListener(type, letGo, true);
  return () => frozen !== undefined;
}

// The source of a saved page, which looks its replies up in the grid that `../saved/` computed.

import { unpackEntry } from "./saved-chunk.js";

/** @import { Choice, Failure, Points, Setup, Source, State } from "./protocol.js" */

/**
 * The points of one variant. Its lists of text are packed chunks.
 * @typedef {object} SavedVariant
 * @property {string | null} variant
 * @property {(Points | Choice)[]} controls
 * @property {string[]} axes The keys of the controls by which the points are numbered, the last changing fastest.
 * @property {string[]} answers
 * @property {Record<string, string[]>} curves For each slider, the curves at each point, line by line.
 */

/**
 * @typedef {object} SavedGrid
 * @property {SavedVariant[]} variants The start's comes first.
 * @property {number} chunk_size
 * @property {string} iterations One chunk, whose only entry has the start's iterations by their numbers.
 * @property {string | null} variant The command's own `--variant`.
 * @property {Record<string, string>} settings The command's own `--set`, as TOML.
 */

/** @param {Setup} setup @returns {Source} */
export function savedSource(setup) {
  const grid = /** @type {SavedGrid} */ (setup.grid);

  /** @param {string | null} name */
  const variantOf = (name) => grid.variants.find(({ variant }) => variant === name) ?? grid.variants[0];

  /** @param {string[] | undefined} chunks @param {number | null} index @param {string} [field] */
  async function lookUp(chunks, index, field) {
    if (!chunks || index === null) return undefined;
    return unpackEntry(chunks[Math.floor(index / grid.chunk_size)], index % grid.chunk_size, field);
  }

  return {
    controls: async (variant) => variantOf(variant).controls,

    async answer({ state }) {
      const saved = variantOf(state.variant);
      const answer = await lookUp(saved.answers, numberOfPoint(saved, saved.axes, state));
      return answer ?? notSaved("This page holds no answer for these settings.");
    },

    async iteration({ state, iteration }) {
      const saved = variantOf(state.variant);
      if (saved !== grid.variants[0] || Object.keys(state.set).length > 0) {
        return notSaved("A saved page holds the iterations of the start only. Reset the controls to see them.");
      }
      const found = await unpackEntry(grid.iterations, 0, String(iteration));
      return found ?? notSaved("A saved page holds only the first iterations and the last.");
    },

    async curve({ state, key, result }) {
      const saved = variantOf(state.variant);
      const lineByLine = [...saved.axes.filter((axis) => axis !== key), key];
      const chunks = saved.curves[key];
      const curve = chunks && (await lookUp(chunks, numberOfPoint(saved, lineByLine, state), result));
      return curve ?? notSaved("This page holds no curve of this result over this control.");
    },

    formats: ["svg"],
    figure: async (_, shown) => new File([shown.svg], `${shown.name}.svg`, { type: "image/svg+xml" }),
    changedCase: async (state) => new File([changesAsVariant(grid, state)], "changes.toml", { type: "text/plain" }),
  };
}

/** @param {string} message @returns {Failure} */
function notSaved(message) {
  return { error: { message, kind: "unsaved" } };
}

/**
 * Returns the number of a state's point, with the last of the `keys` changing fastest, or null if it is off the grid.
 * @param {SavedVariant} saved @param {string[]} keys @param {State} state
 */
function numberOfPoint(saved, keys, state) {
  if (Object.keys(state.set).some((key) => !keys.includes(key))) return null;
  let number = 0;
  for (const key of keys) {
    const control = saved.controls.find((other) => other.key === key);
    if (!control) return null;
    /** @type {(number | string | undefined)[]} */
    const values = control.kind === "choice" ? control.choices.map(({ value }) => value) : [...control.points];
    // A start that is none of the control's values is a further position.
    const start = control.unset || !values.includes(control.start) ? undefined : control.start;
    if (start === undefined) values.push(start);
    const position = values.indexOf(state.set[key] ?? start);
    if (position < 0) return null;
    number = number * values.length + position;
  }
  return number;
}

/**
 * A variant cannot build on another, so changes to a variant are given as lines for its own table.
 * @param {SavedGrid} grid @param {State} state
 */
function changesAsVariant(grid, state) {
  const variant = state.variant ?? grid.variant;
  const heading = variant
    ? `# Put these lines into the case's table [variant.${JSON.stringify(variant)}], in place of any with the same keys.`
    : "# Add this to the end of the case, and run it with --variant explored.\n[variant.explored]";
  const moved = Object.entries(state.set).map(([key, value]) => [key, JSON.stringify(value)]);
  const settings = Object.entries({ ...grid.settings, ...Object.fromEntries(moved) });
  return [heading, ...settings.map(([key, value]) => `${JSON.stringify(key)} = ${value}`), ""].join("\n");
}

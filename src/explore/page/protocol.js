// The types of all that the page asks of its source, and of the replies. `../protocol.rs` has them for the program.

/**
 * What the program wrote into the page.
 * @typedef {object} Setup
 * @property {"live" | "saved"} mode
 * @property {string} title
 * @property {string} scope One line on the case's size and horizon.
 * @property {string} version
 * @property {string[]} notes Sentences for the foot of the page.
 * @property {unknown} [grid] The computed answers of a saved page.
 */

/** @typedef {number | string} Setting */

/**
 * What the user has changed. A control at its start is not in `set`.
 * @typedef {object} State
 * @property {string | null} variant
 * @property {Record<string, Setting>} set
 */

/**
 * @typedef {object} Named
 * @property {string} key
 * @property {string} label
 * @property {string} group
 * @property {string} help
 * @property {boolean} [unset] The case has no value here, and `start` is only where the thumb rests.
 */

/** @typedef {Named & { start: number, unit: string }} Numeric */
/** @typedef {Numeric & { kind: "slider", low: number, high: number, step: number }} Slider */
/** @typedef {Numeric & { kind: "points", points: number[] }} Points */
/** @typedef {Named & { kind: "choice", start: string, choices: { value: string, label: string }[] }} Choice */
/** @typedef {Slider | Points | Choice} Control */

/**
 * @typedef {object} Result
 * @property {string} key Its name in `run --json`.
 * @property {string} label
 * @property {string} unit
 * @property {number | null} value
 * @property {number} scale It is 100 for a share that is shown in per cent, and otherwise 1.
 * @property {string} text The value times the scale, without its unit.
 * @property {number} decimals
 * @property {"percent" | "difference"} change How its change from the reference is stated.
 * @property {boolean} headline
 * @property {string} help
 * @property {string} note A second comparison, as with the baseline, or the period of a total. It may be empty.
 */

/** @typedef {{ name: string, title: string, caption: string, svg: string, wide?: boolean }} Figure */

/**
 * What one answer shows. Its texts are plain, with users' names between backticks.
 * @typedef {object} Frame
 * @property {string[]} sentences
 * @property {string[]} flags A few words for each fault that the cautions explain.
 * @property {string[]} cautions
 * @property {string[]} warnings
 * @property {string} checks
 * @property {boolean} sound Whether the loop converged and the audit passed.
 * @property {number} iterations
 * @property {Result[]} results
 * @property {Figure[]} figures
 * @property {{ name: string, title: string }[]} more The figures that are drawn only on request.
 */

/** @typedef {{ error: { message: string, kind: string } }} Failure */
/** @typedef {{ superseded: true }} Superseded */
/** @typedef {({ frame: Frame } | Failure) & { command?: string }} Answer */
/** @typedef {{ figures: Figure[], sentence: string } | Failure} Iteration */
/** @typedef {{ figure: Figure, warnings: string[] } | Failure} Curve */
/** @typedef {{ message: string, done?: number | null, total?: number | null }} Progress */

/** @typedef {{ state: State, reference: State, also: string[] }} AnswerRequest */
/** @typedef {{ state: State, iteration: number }} IterationRequest */
/** @typedef {{ state: State, key: string, result: string }} CurveRequest */

/**
 * Which figure to download. It has `iteration` for a figure of an iteration, and `curve` for a curve.
 * @typedef {object} FigureRequest
 * @property {State} state
 * @property {State} reference
 * @property {string} name
 * @property {string} format
 * @property {number} [iteration]
 * @property {{ key: string, result: string }} [curve]
 */

/**
 * Where the page gets its answers: the program that serves it, or the grid of a saved page.
 *
 * A call of `answer`, `iteration` or `curve` may supersede earlier calls of these three. A setting that cannot be
 * solved gives a `Failure`. A promise is rejected only with an error whose message can be shown to the user.
 * @typedef {object} Source
 * @property {(variant: string | null, added: string[]) => Promise<Control[]>} controls
 * @property {(variant: string | null, text: string) => Promise<Control[]>} [search]
 * @property {(request: AnswerRequest) => Promise<Answer | Superseded>} answer
 * @property {(request: IterationRequest) => Promise<Iteration | Superseded>} iteration
 * @property {(request: CurveRequest) => Promise<Curve | Superseded>} curve
 * @property {() => Promise<Progress>} [progress]
 * @property {string[]} formats The formats that `figure` gives, as file extensions.
 * @property {(request: FigureRequest, shown: Figure) => Promise<File>} figure
 * @property {(state: State) => Promise<File>} changedCase From a saved page, it holds only the changed keys.
 */

export {};

// Unpacks the replies of a saved page. `../saved/pack.rs` describes their format.

/** Dragging a slider may need a chunk for each of its points. A few more keep the pin and a curve at hand. */
const MOST_OPEN_CHUNKS = 32;

/**
 * @typedef {object} Chunk
 * @property {unknown[]} entries
 * @property {string[]} templates
 * @property {Record<string, number[][]>} drawings
 */

/**
 * The chunks that were used last, oldest first, by their packed text.
 * @type {Map<string, Promise<Chunk>>}
 */
const openChunks = new Map();

/**
 * Returns one entry of a chunk, with its figures drawn out.
 * @param {string} packed
 * @param {number} index
 * @param {string} [field] If it is given, only this part of the entry is returned.
 * @returns {Promise<any>}
 */
export async function unpackEntry(packed, index, field) {
  const opening = openChunks.get(packed) ?? inflateChunk(packed);
  openChunks.delete(packed);
  openChunks.set(packed, opening);
  if (openChunks.size > MOST_OPEN_CHUNKS) openChunks.delete([...openChunks.keys()][0]);
  const chunk = await opening;
  const entry = /** @type {Record<string, unknown> | undefined} */ (chunk.entries[index]);
  const wanted = field === undefined ? entry : entry?.[field];
  if (wanted === undefined) return undefined;
  return JSON.parse(JSON.stringify(wanted), (_, value) =>
    typeof value?.svg === "number" ? { ...value, svg: restoreDrawing(chunk, value.name, value.svg) } : value,
  );
}

/** @param {string} packed @returns {Promise<Chunk>} */
async function inflateChunk(packed) {
  if (!("DecompressionStream" in globalThis)) throw new Error("This browser is too old to unpack the page.");
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/** @param {Chunk} chunk @param {string} name @param {number} index */
function restoreDrawing(chunk, name, index) {
  const numbers = chunk.drawings[name][index];
  let svg = "";
  let next = 0;
  while (next < numbers.length) svg += chunk.templates[numbers[next++]].replaceAll("\0", () => String(numbers[next++]));
  return svg;
}

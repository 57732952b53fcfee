// Grids of figures, each with its caption and its downloads.

import { arrange, button, download, element, withoutBackticks, write } from "./dom.js";
/** @import { Figure, FigureRequest, Source } from "./protocol.js" */

/**
 * @typedef {object} Exhibit
 * @property {Figure} figure
 * @property {Omit<FigureRequest, "name" | "format">} origin What was asked for when it was drawn.
 * @property {Figure} [pinned] The same figure of the pinned state, to stand beside it.
 * @property {() => void} [remove] Takes away a figure that the user added.
 */

/**
 * Returns the function that fills a grid.
 * @param {HTMLElement} grid @param {Source} source
 */
export function figureGrid(grid, source) {
  /** @type {Map<string, ReturnType<typeof figureCard>>} */
  let cards = new Map();

  /** @param {Exhibit[]} exhibits @param {boolean} isHeld While a slider is held, cards keep their place and size. */
  return (exhibits, isHeld) => {
    const byName = new Map(exhibits.map((exhibit) => [exhibit.figure.name, exhibit]));
    const keepsPlaces = isHeld && cards.size > 0;
    if (!keepsPlaces) {
      cards = new Map(Array.from(byName.keys(), (name) => [name, cards.get(name) ?? figureCard(name, source)]));
    }
    for (const [name, card] of cards) card.show(byName.get(name), keepsPlaces);
    arrange(grid, Array.from(cards.values(), (card) => card.node));
  };
}

/** @param {string} name @param {Source} source */
function figureCard(name, source) {
  /** @type {Exhibit | undefined} */
  let shown;
  const title = element("h3");
  const now = drawingBox("Now");
  const pinned = drawingBox("Pinned. Its axes may differ.");
  const menu = downloadMenu(source.formats, (format) => {
    if (!shown) return Promise.reject(new Error("This setting has no such figure."));
    return source.figure({ ...shown.origin, name, format }, shown.figure);
  });
  const remover = button({ class: "icon" }, "×", () => shown?.remove?.());
  const heading = element("figcaption", {}, title, menu.node, remover);
  const body = element("div", { class: "body" }, now.node, pinned.node);
  const node = element("figure", { "data-figure": name }, heading, body);

  /** @param {Exhibit | undefined} exhibit @param {boolean} keepsSize */
  function show(exhibit, keepsSize) {
    shown = exhibit;
    now.show(exhibit?.figure, keepsSize);
    if (!exhibit) return;
    const { figure } = exhibit;
    write(title, figure.title);
    if (keepsSize) return;
    pinned.show(exhibit.pinned, false);
    pinned.node.hidden = !exhibit.pinned;
    node.classList.toggle("paired", Boolean(exhibit.pinned));
    node.classList.toggle("wide", Boolean(figure.wide));
    node.setAttribute("aria-label", withoutBackticks(figure.title));
    menu.opener.setAttribute("aria-label", `Download ${withoutBackticks(figure.title)}`);
    remover.setAttribute("aria-label", `Remove ${withoutBackticks(figure.title)}`);
    remover.hidden = !exhibit.remove;
  }
  return { node, show };
}

/** @param {string} side The words above it, when two drawings stand side by side. */
function drawingBox(side) {
  const box = element("div", { class: "drawing", role: "img" });
  const caption = element("p", { class: "caption" });
  const node = element("div", {}, element("p", { class: "side" }, side), box, caption);
  let shownSvg = "";

  /** @param {Figure | undefined} figure @param {boolean} keepsSize */
  function show(figure, keepsSize) {
    if ((figure?.svg ?? "") !== shownSvg) {
      shownSvg = figure?.svg ?? "";
      // The program's drawing code has escaped the users' text in it.
      const svg = new DOMParser().parseFromString(shownSvg, "text/html").querySelector("svg");
      if (svg) patchChildren(box, [svg]);
      else box.replaceChildren("This setting has no such figure.");
      box.setAttribute("aria-label", withoutBackticks(figure?.title ?? "No figure"));
    }
    write(caption, figure?.caption.replaceAll(" %", "\u00a0%") ?? "");
    const size = box.querySelector("svg")?.viewBox.baseVal;
    if (size && !keepsSize) box.style.aspectRatio = `${size.width} / ${size.height}`;
  }
  return { node, show };
}

/**
 * Makes an element's children equal to these, and keeps those that already are. Most of a figure is the same after a
 * move, and the browser then need not lay out its texts again.
 * @param {Element} parent @param {Element[]} wanted
 */
function patchChildren(parent, wanted) {
  const old = [...parent.children];
  if (old.length !== wanted.length) return parent.replaceChildren(...wanted);
  wanted.forEach((child, index) => {
    if (child.isEqualNode(old[index])) return;
    const isSameGroup = child.childElementCount > 0 && child.cloneNode().isEqualNode(old[index].cloneNode());
    if (isSameGroup) patchChildren(old[index], [...child.children]);
    else old[index].replaceWith(child);
  });
}

/** @param {string[]} formats @param {(format: string) => Promise<File>} fileIn */
function downloadMenu(formats, fileIn) {
  const opener = element("summary", {}, "Download");
  const node = element("details", { class: "download" }, opener);
  function close() {
    node.open = false;
    opener.focus();
  }
  const choices = formats.map((format) =>
    button({ "data-format": format }, format === "csv" ? "CSV data" : format.toUpperCase(), () => {
      close();
      download(opener, fileIn(format));
    }),
  );
  const list = element("div", {}, ...choices);
  node.append(list);
  // Safari does not focus a pressed button, so the menu would lose the focus and close before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  node.addEventListener("keydown", (event) => event.key === "Escape" && close());
  node.addEventListener("focusout", ({ relatedTarget }) => {
    if (!(relatedTarget instanceof Node && node.contains(relatedTarget))) node.open = false;
  });
  return { node, opener };
}

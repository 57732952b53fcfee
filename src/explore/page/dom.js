// Builds and finds elements. Text enters the page only as text nodes, so that a user's name is never read as markup.

/** A message stays long enough to be read twice. */
const NOTICE_MS = 2500;
const NOTICE_MS_PER_LETTER = 60;
/** The browser needs a download's address only until it has begun to read the file. */
const DOWNLOAD_MS = 10_000;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {Record<string, string>} attributes @param {string} text @param {() => void} action */
export function button(attributes, text, action) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", action);
  return made;
}

/**
 * Returns an element of `body.html`.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} [kind]
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page lacks #${id}.`);
  return /** @type {Kind} */ (found);
}

/** Returns a text of the program, with the names between its backticks set apart. @param {string} text */
export function withNames(text) {
  return text.split(/`([^`]*)`/).map((part, index) => (index % 2 ? element("i", {}, part) : part));
}

/** @param {string} text */
export function withoutBackticks(text) {
  return text.replace(/`([^`]*)`/g, "$1");
}

/**
 * Leaves an unchanged text alone, so that it keeps its selection and is not read aloud again.
 * @param {HTMLElement} target @param {string} text
 */
export function write(target, text) {
  if (target.textContent === withoutBackticks(text)) return;
  target.replaceChildren(...withNames(text));
  // Some texts are given a capital by their style, which must not change a name.
  target.classList.toggle("opens-with-name", text.startsWith("`"));
}

/** @param {HTMLElement} list @param {string[]} texts */
export function writeList(list, texts) {
  while (list.children.length > texts.length) list.lastElementChild?.remove();
  texts.forEach((text, index) => {
    write(list.querySelectorAll("li")[index] ?? list.appendChild(element("li")), text);
  });
}

/**
 * Moves nothing that is in its place, as a moved element loses the focus.
 * @param {Element} parent @param {Element[]} children
 */
export function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/**
 * Unlike `disabled`, this leaves the keyboard's focus where it is.
 * @param {HTMLElement} target @param {boolean} isOffered
 */
export function offer(target, isOffered) {
  target.setAttribute("aria-disabled", String(!isOffered));
}

/** @param {string} id @param {() => void} action */
export function onPress(id, action) {
  const target = byId(id);
  target.addEventListener("click", () => target.getAttribute("aria-disabled") === "true" || action());
}

/**
 * Gives capitals to an error of the program, which is written to follow "error:", with labelled lines below.
 * @param {string} message
 */
export function asSentences(message) {
  const plain = message.replace("\n  mend:", "\nWhat to do:");
  return plain.replace(/^[a-z](?=[a-z]* )|\n +[a-z](?=[a-z]+:)/g, (initial) => initial.toUpperCase());
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** Shows a passing message. @param {string} text */
export function notify(text) {
  const notices = byId("notices");
  const notice = element("p", {}, ...withNames(text));
  [...notices.children].find((other) => other.isEqualNode(notice))?.remove();
  notices.append(notice);
  setTimeout(() => notice.remove(), NOTICE_MS + NOTICE_MS_PER_LETTER * text.length);
}

/** @param {HTMLElement} pressed It looks busy until the file is there. @param {Promise<File>} coming */
export async function download(pressed, coming) {
  pressed.setAttribute("aria-busy", "true");
  try {
    const file = await coming;
    const href = URL.createObjectURL(file);
    element("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
  } catch (error) {
    notify(`Nothing was downloaded. ${messageOf(error)}`);
  }
  pressed.removeAttribute("aria-busy");
}

// One tab with the page, worked by mouse and keyboard. A move returns once the page has finished answering it.

/** @import { Locator, Page } from "playwright-core" */

export class Tab {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  /** Waits until the page has no work left, and returns "ready" or "stale". */
  async settled() {
    return this.page.locator("body[data-status=ready], body[data-status=stale]").getAttribute("data-status");
  }

  /** @param {string} address */
  async go(address) {
    await this.page.goto(address);
    await this.settled();
  }

  async reload() {
    await this.page.reload();
    await this.settled();
  }

  /** @param {string} key */
  control(key) {
    return this.page.locator(`.control[data-key=${JSON.stringify(key)}]`);
  }

  /** @param {string} key */
  slider(key) {
    return this.control(key).getByRole("slider");
  }

  /** The field for a typed number. @param {string} key */
  field(key) {
    return this.control(key).getByRole("textbox");
  }

  sliderKeys() {
    return this.page
      .locator(".control:has(input[type=range])")
      .evaluateAll((controls) => controls.map((control) => control.dataset.key));
  }

  /**
   * Returns a function that gives the place on the screen at a share of a slider's length.
   * @param {string} key
   */
  async track(key) {
    await this.slider(key).evaluate((slider) => slider.scrollIntoView({ block: "center" }));
    const box = await this.slider(key).boundingBox();
    return (/** @type {number} */ share) => ({ x: box.x + share * box.width, y: box.y + box.height / 2 });
  }

  /** Drags a slider from its middle to a share of its length. @param {string} key @param {number} share */
  async drag(key, share) {
    const { mouse } = this.page;
    const placeAt = await this.track(key);
    await mouse.move(placeAt(0.5).x, placeAt(0.5).y);
    await mouse.down();
    await mouse.move(placeAt(share).x, placeAt(share).y, { steps: 6 });
    await mouse.up();
    return this.settled();
  }

  /** Presses keys on a slider, without a pause between them. @param {string} key @param {string[]} keys */
  async nudge(key, ...keys) {
    await this.slider(key).focus();
    for (const name of keys) await this.page.keyboard.press(name);
    return this.settled();
  }

  /** Types a value, and does not wait for its answer. @param {string} key @param {number | string} value */
  async enter(key, value) {
    await this.field(key).click({ clickCount: 3 });
    await this.page.keyboard.type(`${value}\n`);
  }

  /** @param {string} key @param {number | string} value */
  async type(key, value) {
    await this.enter(key, value);
    return this.settled();
  }

  /** Chooses from a list by its arrow keys. @param {Locator} within @param {string} value */
  async choose(within, value) {
    const list = within.locator("xpath=descendant-or-self::select");
    const { from, to } = await list.evaluate(
      (select, wanted) => ({
        from: select.selectedIndex,
        to: [...select].findIndex((option) => option.value === wanted),
      }),
      value,
    );
    if (to < 0) throw new Error(`The list lacks ${value}.`);
    for (let moved = 0; moved < Math.abs(to - from); moved += 1) {
      await list.press(to > from ? "ArrowDown" : "ArrowUp");
      await this.settled();
    }
  }

  /** A button or a tab, by its words. @param {string} name */
  button(name) {
    const naming = { name, exact: true };
    return this.page.getByRole("button", naming).or(this.page.getByRole("tab", naming));
  }

  /** @param {string} name */
  async press(name) {
    await this.button(name).click();
    return this.settled();
  }

  /** Searches for a key, and adds its control. @param {string} words @param {string} key */
  async add(words, key) {
    await this.page.getByRole("combobox", { name: "Add a control" }).click();
    await this.page.keyboard.insertText(words);
    await this.page.locator(`[data-match=${JSON.stringify(key)}]`).click();
    return this.settled();
  }

  /** Returns the headline results by their keys. @returns {Promise<Record<string, number | null>>} */
  async results() {
    return Object.fromEntries((await this.tiles()).map(({ key, value }) => [key, value]));
  }

  /** Returns each headline result with the texts in which the user reads it and its change. */
  tiles() {
    return this.page.locator("[data-result]").evaluateAll((tiles) =>
      tiles.map((tile) => ({
        key: tile.dataset.result,
        value: tile.dataset.value === "" ? null : Number(tile.dataset.value),
        text: tile.querySelector("strong > span").innerText,
        unit: tile.querySelector("strong > small").innerText,
        change: tile.querySelector(".change").innerText,
      })),
    );
  }

  /** Returns the SVG of the figures on show, by their names. @returns {Promise<Record<string, string>>} */
  async drawings() {
    const entries = await this.page
      .locator("[data-figure]:visible")
      .evaluateAll((figures) =>
        figures.map((figure) => [figure.dataset.figure, figure.querySelector("svg").outerHTML]),
      );
    return Object.fromEntries(entries);
  }

  /** @param {string} selector */
  text(selector) {
    return this.page.locator(selector).innerText();
  }

  /** Presses the button that copies the command, and returns what the clipboard then holds. */
  async copyCommand() {
    await this.page.evaluate(() => navigator.clipboard.writeText(""));
    await this.button("Copy the command").click();
    return this.page.evaluate(() => navigator.clipboard.readText());
  }

  /** Presses a button, saves its download, and returns the file's name. @param {Locator} button @param {string} folder */
  async download(button, folder) {
    const [download] = await Promise.all([this.page.waitForEvent("download"), button.click()]);
    await download.saveAs(`${folder}/${download.suggestedFilename()}`);
    return download.suggestedFilename();
  }

  /** @param {string} name @param {string} format @param {string} folder */
  async downloadFigure(name, format, folder) {
    const figure = this.page.locator(`[data-figure=${JSON.stringify(name)}]`);
    await figure.locator(".download summary").click();
    return this.download(figure.locator(`[data-format=${format}]`), folder);
  }
}

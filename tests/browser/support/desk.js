// A folder in which a test runs the program, as a user does in a terminal.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

const ROOT = resolve(import.meta.dirname, "../../..");
const PROGRAM = resolve(process.env.ELASTIHUB ?? join(ROOT, "target/debug/elastihub"));
const ADDRESS = /http:\/\/127\.0\.0\.1:\d+\/\?token=\w+(?=\s)/;

/**
 * A running `elastihub explore`.
 * @typedef {{ address: string, pid: number, stop: () => Promise<void> }} Server
 */

export class Desk {
  folder = mkdtempSync(join(tmpdir(), "elastihub-browser-"));
  /** @type {Server["stop"][]} */
  #stops = [];
  // A copied command names the program without its folder.
  #options = { cwd: this.folder, env: { ...process.env, PATH: dirname(PROGRAM) + delimiter + process.env.PATH } };

  /** Makes a folder that holds the tests' own cases. */
  constructor() {
    assert(existsSync(PROGRAM), `There is no ${PROGRAM}. Run \`cargo build\`, or name the program in ELASTIHUB.`);
    cpSync(join(ROOT, "tests/browser/cases"), this.folder, { recursive: true });
  }

  /** @param {string} name */
  path(name) {
    return join(this.folder, name);
  }

  /** Runs a line in a shell, and returns what it printed. It throws if the line fails. @param {string} line */
  shell(line) {
    return promisify(execFile)("sh", ["-c", line], this.#options);
  }

  /**
   * Returns the results of an `elastihub run` command, by the names that `--metric` takes.
   * @param {string} command
   */
  async results(command) {
    const { stdout } = await this.shell(`${command} --json --no-figures --out result`);
    return new Map(flatten(JSON.parse(stdout), ""));
  }

  /**
   * Starts `elastihub explore` with these arguments, and waits until it prints its address.
   * @param {string} line
   * @returns {Promise<Server>}
   */
  async serve(line) {
    const child = spawn("sh", ["-c", `exec elastihub explore ${line} --no-open`], this.#options);
    const closed = once(child, "close");
    const stop = async () => {
      child.kill();
      await closed;
    };
    this.#stops.push(stop);
    let printed = "";
    child.stderr.on("data", (text) => (printed += text));
    return new Promise((found, failed) => {
      child.stdout.on("data", (text) => {
        printed += text;
        const address = ADDRESS.exec(printed)?.[0];
        if (address) found({ address, pid: child.pid, stop });
      });
      closed.then(() => failed(new Error(`\`explore ${line}\` ended without an address:\n${printed}`)), failed);
    });
  }

  /** Runs `elastihub explore --save` with these arguments, and returns the address of its file. @param {string} line */
  async save(line) {
    const file = this.path(`${randomUUID()}.html`);
    await this.shell(`elastihub explore ${line} --save '${file}'`);
    return pathToFileURL(file).href;
  }

  /** Stops the servers, and deletes the folder. */
  async clear() {
    await Promise.all(this.#stops.map((stop) => stop()));
    rmSync(this.folder, { recursive: true });
  }
}

/**
 * Lists the values in a JSON object by their dotted names.
 * @param {object} table
 * @param {string} prefix
 * @returns {[string, unknown][]}
 */
function flatten(table, prefix) {
  return Object.entries(table).flatMap(([name, value]) =>
    value instanceof Object ? flatten(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

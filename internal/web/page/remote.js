// The station's settings, and the requests that change them.

import { get } from "./api.js";
import { byID, remember, sentence, setText } from "./text.js";

/** @typedef {import("./api.js").Config} Config @typedef {import("./api.js").Control} Control */

const REFUSAL_MS = 12_000;
/** Longer than the slowest receiver takes to retune. */
const CHANGE_TIMEOUT_MS = 45_000;

export class Remote {
  /** @type {Config} */ config = {};
  /** @type {Control | null} */ control = null;
  #token = remember("sessionStorage", "token");
  /** Requests go one after another, so that each builds on the settings that the last one left. */
  #queue = Promise.resolve(true);
  #refreshes = 0;
  #refusalTimer = 0;
  #updated;

  /** @param {() => void} updated Called when the settings have been fetched. */
  constructor(updated) {
    this.#updated = updated;
    byID("refusal").onclick = () => this.#showRefusal("");
  }

  async refresh() {
    const turn = ++this.#refreshes;
    const [config, control] = await Promise.all([get("config"), get("control")]);
    // A slow answer must not undo a newer one.
    if (!config || !control || turn !== this.#refreshes) return;
    [this.config, this.control] = [config, control];
    this.#updated();
  }

  /**
   * @param {(config: Config) => Config} changes Gives the keys to change. It may throw, to refuse what was typed.
   * @returns {Promise<boolean>} Whether the station has applied them.
   */
  change(changes) {
    return this.#enqueue(async () => {
      // Another page may have changed the list that this change edits.
      const body = JSON.stringify(changes((await get("config")) ?? this.config));
      await this.#send("PATCH", "config", body);
    });
  }

  /** @param {string} [key] All of them, if there is none. */
  revert(key) {
    return this.#enqueue(() => this.#send("DELETE", key ? `config?key=${encodeURIComponent(key)}` : "config"));
  }

  /** @param {boolean} on */
  record(on) {
    return this.#enqueue(() => this.#send(on ? "POST" : "DELETE", "recording"));
  }

  /** @param {() => Promise<void>} request */
  #enqueue(request) {
    this.#queue = this.#queue.then(async () => {
      document.body.classList.add("busy");
      const refusal = await request().then(() => "", (/** @type {Error} */ error) => sentence(error.message));
      this.#showRefusal(refusal);
      await this.refresh();
      document.body.classList.remove("busy");
      return refusal === "";
    });
    return this.#queue;
  }

  /** @param {string} method @param {string} route @param {string} [body] */
  async #send(method, route, body) {
    for (;;) {
      const headers = { "Content-Type": "application/json", ...(this.#token && { Authorization: `Bearer ${this.#token}` }) };
      const response = await fetch(`api/v1/${route}`, { method, body, headers, signal: AbortSignal.timeout(CHANGE_TIMEOUT_MS) }).catch(() => {
        throw new Error("the station did not answer, so the change may not have been made");
      });
      if (response.ok) return;
      if (response.status !== 401) throw new Error(`refused: ${await response.text()}`);
      this.#token = remember("sessionStorage", "token", await askForToken(this.#token !== ""));
      if (!this.#token) throw new Error("nothing was changed, as that needs the station's token");
    }
  }

  /** @param {string} text */
  #showRefusal(text) {
    setText(byID("refusal"), text);
    clearTimeout(this.#refusalTimer);
    this.#refusalTimer = setTimeout(() => setText(byID("refusal"), ""), REFUSAL_MS);
  }
}

/** @param {boolean} again @returns {Promise<string>} Empty if the operator gives none. */
function askForToken(again) {
  const [dialog, input] = /** @type {[HTMLDialogElement, HTMLInputElement]} */ ([byID("login"), byID("token")]);
  setText(byID("login-prompt"), again ? "That token is wrong. Enter the one in the station's token file." : "Enter the station's token to make changes.");
  input.value = "";
  return new Promise((resolve) => {
    byID("login-form").onsubmit = (event) => {
      event.preventDefault();
      // A header can hold nothing else.
      dialog.close(input.value.trim().replace(/[^ -~]/g, "?"));
    };
    byID("login-cancel").onclick = () => dialog.close("");
    dialog.onclose = () => resolve(dialog.returnValue);
    dialog.returnValue = "";
    dialog.showModal();
  });
}

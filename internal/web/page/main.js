// Polls the station, and says first of all whether what is shown can be believed.

import { fetchStatus } from "./api.js";
import { History, Spectrum } from "./charts.js";
import { Compass } from "./compass.js";
import { showElements, showReadout, showSignals, showStation } from "./panels.js";
import { byID, duration, element, fill, setText } from "./text.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").Signal} Signal
 * @typedef {{state: "live" | "ambiguous" | "quiet" | "stale" | "down" | "offline", label: string, notice?: string}} Verdict
 */

const POLL_MS = 200;
const SLOW_POLL_MS = 1000;
/** A scan has no channel of its own to go stale, so its spectrum stands in. */
const STALE_SPECTRUM_S = 10;

/** @param {string} text */
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {Status} status @param {Signal | undefined} signal @returns {Verdict} */
function judge({ source, spectrum }, signal) {
  if (source.state !== "streaming") {
    const notice = [`The source is ${source.state}${source.reason ? `: ${source.reason}` : ""}.`, source.remedy && `${capitalised(source.remedy)}.`];
    return { state: ["down", "stalled"].includes(source.state) ? "down" : "stale", label: `Source ${source.state}`, notice: notice.filter(Boolean).join(" ") };
  }
  if (signal?.state === "present") {
    return signal.record?.status === "ok" ? { state: "live", label: "Live" } : { state: "ambiguous", label: "Ambiguous" };
  }
  if (signal?.state === "stale" || (spectrum?.age_s ?? 0) > STALE_SPECTRUM_S) {
    return { state: "stale", label: signal?.record ? "Data is stale" : "Waiting for data" };
  }
  return { state: "quiet", label: "No signal" };
}

/** @param {Verdict} verdict @param {(string | undefined)[]} notices */
function showVerdict({ state, label, notice }, ...notices) {
  document.body.dataset.state = state;
  setText(byID("state"), label);
  setText(byID("verdict"), state === "live" || state === "ambiguous" ? "" : label);
  fill(byID("notices"), [notice, ...notices].filter((text) => text !== undefined), () => Object.assign(element("p"), { className: "notice" }), setText);
}

class Page {
  /** @type {Status | null} */ #status = null;
  #answeredMs = Date.now();
  /** The page stays with a signal until it goes quiet or, if the user picked it, until it is unlisted. */
  #chosenID = "";
  #picked = false;

  #choose = (/** @type {string} */ id) => {
    [this.#chosenID, this.#picked] = [id, true];
  };
  #compass = new Compass(this.#choose);
  #spectrum = new Spectrum(this.#choose);
  #history = new History();

  async run() {
    for (;;) {
      const status = await fetchStatus(this.#chosenID);
      if (status) this.#show(status);
      else this.#showOffline();
      await new Promise((resolve) => setTimeout(resolve, status && !document.hidden ? POLL_MS : SLOW_POLL_MS));
    }
  }

  /** @param {Signal[]} signals */
  #follow(signals) {
    const current = signals.find(({ id }) => id === this.#chosenID);
    if (current && (this.#picked || current.state === "present")) return current;
    const strongest = signals.filter(({ state }) => state === "present").sort((a, b) => (b.record?.snr_db ?? 0) - (a.record?.snr_db ?? 0))[0];
    const next = strongest ?? current ?? signals.find(({ likelihood }) => likelihood) ?? signals.at(0);
    [this.#chosenID, this.#picked] = [next?.id ?? "", false];
    return next;
  }

  /** @param {Status} status */
  #show(status) {
    if (this.#status && status.version !== this.#status.version) location.reload();
    [this.#status, this.#answeredMs] = [status, Date.now()];
    const chosen = this.#follow(status.signals);
    showVerdict(
      judge(status, chosen),
      status.output.error && `Records are not being saved: ${status.output.error}.`,
      status.reload_error && `The last reload was refused: ${status.reload_error}.`,
    );
    document.title = status.station.name === "ucad" ? "ucad" : `${status.station.name} · ucad`;
    showStation(status);
    showReadout(chosen);
    showSignals(status, chosen, this.#choose);
    showElements(status);
    this.#compass.show(status, chosen);
    this.#spectrum.show(status, chosen);
    this.#history.show(status.signals, chosen);
  }

  #showOffline() {
    const notice = `No answer from the station for ${duration((Date.now() - this.#answeredMs) / 1000)}. Everything below is old. Trying again.`;
    showVerdict({ state: "offline", label: "Connection lost", notice });
    this.#history.show([], undefined);
  }
}

new Page().run();

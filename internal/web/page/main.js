// Polls the station, and says first of all whether what is shown can be believed.

import { get, identity, isOn } from "./api.js";
import { Channels } from "./channels.js";
import { Compass } from "./compass.js";
import { Controls } from "./controls.js";
import { History } from "./history.js";
import { showElements, showMeter, showReadout, showSignals, showStation } from "./panels.js";
import { Remote } from "./remote.js";
import { byID, duration, element, fill, sentence, setText } from "./text.js";
import { Tuner } from "./tuner.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").Signal} Signal
 * @typedef {import("./api.js").Channel} Channel
 * @typedef {{state: "live" | "ambiguous" | "quiet" | "stale" | "down" | "offline", label: string, notice?: string}} Verdict
 */

const POLL_MS = 170;
const SLOW_POLL_MS = 1000;
/** A scan has no channel of its own to go stale, so its spectrum stands in. */
const STALE_SPECTRUM_S = 10;
/** A receiver recalibrates for a moment after each retune, which is no news. */
const SETTLING_S = 3;
/** A pick waits this long for a new or retuned channel to appear. */
const PICK_MS = 5000;
/** Two directions this close are one, seen in a window and as a signal. */
const SAME_DIRECTION_DEG = 5;

/** @param {Status} status @param {Signal | undefined} signal @param {boolean} sweeping @returns {Verdict} */
function judge({ time, source, spectrum }, signal, sweeping) {
  const settling = source.state === "calibrating" && !source.remedy && Date.parse(time) - Date.parse(source.since) < 1000 * SETTLING_S;
  if (source.state !== "streaming" && !(settling && sweeping)) {
    const notice = [`the source is ${source.state}${source.reason ? `: ${source.reason}` : ""}`, source.remedy ?? ""].filter(Boolean).map(sentence).join(" ");
    return { state: ["down", "stalled"].includes(source.state) ? "down" : "stale", label: `Source ${source.state}`, notice: settling ? undefined : notice };
  }
  if (signal?.state === "present") {
    return signal.record?.status === "ok" ? { state: "live", label: "Live" } : { state: "ambiguous", label: "Ambiguous" };
  }
  if (signal?.state === "stale" || (spectrum?.age_s ?? 0) > STALE_SPECTRUM_S) {
    return { state: "stale", label: signal?.record ? "Data is stale" : "Waiting for data" };
  }
  return { state: "quiet", label: "No signal" };
}

/** @param {Verdict} verdict @param {(string | false | undefined)[]} notices */
function showVerdict({ state, label, notice }, ...notices) {
  document.body.dataset.state = state;
  setText(byID("state"), label);
  setText(byID("verdict"), state === "live" || state === "ambiguous" ? "" : label);
  fill(byID("notices"), [notice, ...notices].flatMap((text) => text || []), () => Object.assign(element("p"), { className: "notice" }), setText);
}

/**
 * The further directions on a signal's frequency: those of its latest window, and those that take turns with it.
 * @param {Signal[]} signals @param {Signal | undefined} chosen @returns {import("./api.js").Direction[]}
 */
function companionsOf(signals, chosen) {
  if (chosen?.state !== "present" || !chosen.record) return [];
  const shares = (/** @type {Signal} */ { channel, frequency_hz: hz = 0 }) =>
    channel === chosen.channel && Math.abs(hz - (chosen.frequency_hz ?? 0)) <= (chosen.bandwidth_hz ?? 0) / 4;
  const sharing = signals.filter((signal) => signal.state === "present" && shares(signal)).flatMap(({ record }) => (record?.status === "ok" ? [record] : []));
  const directions = [chosen.record, ...(chosen.record.others ?? []), ...sharing];
  const isFirst = (/** @type {{bearing_deg: number}} */ a, /** @type {number} */ i) =>
    directions.findIndex((b) => 180 - Math.abs(Math.abs(a.bearing_deg - b.bearing_deg) - 180) < SAME_DIRECTION_DEG) === i;
  return directions.filter(isFirst).slice(1);
}

class Page {
  /** @type {Status | null} */ #status = null;
  #answeredMs = Date.now();
  /** The page stays with a signal until it goes quiet or, if the user picked it, until it is unlisted. */
  #chosenID = "";
  /** @type {{what: Signal | Channel, atMs: number} | undefined} */ #pick;

  #choose = (/** @type {Signal | Channel} */ what) => {
    this.#pick = { what, atMs: Date.now() };
  };
  /** @type {Remote} */ #remote = new Remote(() => this.#controls.show());
  #controls = new Controls(this.#remote);
  #channels = new Channels(this.#remote, this.#choose);
  #tuner = new Tuner(this.#channels, this.#choose);
  #compass = new Compass(this.#choose);
  #history = new History();

  async run() {
    for (let refreshedMs = 0; ;) {
      if (Date.now() - refreshedMs > SLOW_POLL_MS) {
        refreshedMs = Date.now();
        await this.#remote.refresh();
      }
      /** @type {Status | null} */ const status = await get(`status?signal=${encodeURIComponent(this.#chosenID)}`);
      if (status) this.#show(status);
      else this.#showOffline();
      await new Promise((resolve) => setTimeout(resolve, status && !document.hidden ? POLL_MS : SLOW_POLL_MS));
    }
  }

  /** The signal that was picked or, once that has gone quiet, whatever leads its channel. @param {Signal[]} signals */
  #picked(signals) {
    if (!this.#pick) return undefined;
    const { what, atMs } = this.#pick;
    const itself = "id" in what ? signals.find((signal) => identity(signal) === identity(what)) : undefined;
    const lead = signals.find((signal) => ("id" in what ? signal.id === what.channel : isOn(signal, what)));
    const picked = itself?.state === "present" ? itself : (lead ?? itself);
    if (!picked && Date.now() - atMs > PICK_MS) this.#pick = undefined;
    return picked;
  }

  /** @param {Signal[]} signals */
  #follow(signals) {
    const current = signals.find((signal) => identity(signal) === this.#chosenID);
    const strongest = signals.filter(({ state }) => state === "present").sort((a, b) => (b.record?.snr_db ?? 0) - (a.record?.snr_db ?? 0))[0];
    const next = this.#picked(signals) ?? (current?.state === "present" ? current : strongest) ?? current ?? signals.find(({ likelihood }) => likelihood) ?? signals.at(0);
    this.#chosenID = next ? identity(next) : "";
    return next;
  }

  /** @param {Status} status */
  #show(status) {
    const [before, { config, control }] = [this.#status, this.#remote];
    if (before && status.version !== before.version) location.reload();
    // After a restart, an outage or a sleep, the page's own history has a hole.
    if (before && (status.uptime_s < before.uptime_s || Date.now() - this.#answeredMs > 5 * SLOW_POLL_MS)) this.#history.fetch();
    const moved = before?.station.latitude_deg !== undefined && before.station.latitude_deg !== status.station.latitude_deg;
    if (moved || (config["station.gpsd"] && status.station.latitude_deg !== undefined)) document.body.classList.add("moving");
    [this.#status, this.#answeredMs] = [status, Date.now()];
    const chosen = this.#follow(status.signals);
    const [companions, squelchDB] = [companionsOf(status.signals, chosen), config["estimator.min_snr_db"] ?? null];
    showVerdict(
      judge(status, chosen, Boolean(control?.sweep)),
      status.station.heading_unknown && "The heading is not known, so compass bearings take the last one. Azimuths are right.",
      status.output.error && `Records are not being saved: ${status.output.error}.`,
      status.reload_error && `The last reload was refused: ${status.reload_error}.`,
      control?.sweep?.error && `The sweep skips a band: ${control.sweep.error}.`,
      ...(control?.warnings ?? []).map(sentence),
    );
    document.title = status.station.name === "ucad" ? "ucad" : `${status.station.name} · ucad`;
    showStation(status, control?.sweep);
    showSignals(status, chosen, this.#choose);
    showReadout(status, chosen, companions);
    showMeter(status, chosen, squelchDB);
    showElements(status);
    this.#controls.show(status);
    this.#channels.show(status, (channel) => chosen !== undefined && isOn(chosen, channel));
    this.#compass.show(status, chosen, companions);
    this.#tuner.show(status, chosen, squelchDB, control?.sweep?.centers_hz ?? []);
    this.#history.show(status.signals, chosen);
  }

  #showOffline() {
    const notice = `No answer from the station for ${duration((Date.now() - this.#answeredMs) / 1000)}. Everything below is old. Trying again.`;
    showVerdict({ state: "offline", label: "Connection lost", notice });
    this.#history.show([], undefined);
  }
}

new Page().run();

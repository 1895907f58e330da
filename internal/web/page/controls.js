// The bar that works the station: tuning, squelch, the sweep, recording, and the way back to the configuration.

import { byID, duration, element, fill, scaled, sentence, setText } from "./text.js";
import { hertz, isOff, quantity, sweepSpan } from "./typed.js";

/** @typedef {import("./api.js").Config} Config @typedef {import("./api.js").Control} Control @typedef {import("./api.js").Status} Status */

const CENTER = "source.center_hz";
/** The buttons beside the frequency move by the flat part of the band. */
const STEP_OF_RATE = 0.8;

/** @param {string} id */
const input = (id) => /** @type {HTMLInputElement} */ (byID(id));

/** To the hertz. @param {number} hz */
const exactly = (hz) => scaled(hz, "Hz", 10);

/** @param {number | null | undefined} value @param {string} unit */
const withUnit = (value, unit) => (value === null || value === undefined ? "" : `${value}${unit}`);

/** Tuning by hand ends a sweep. @param {Config} config @param {number | null} centerHz @returns {Config} */
export const tuneTo = (config, centerHz) => ({ [CENTER]: centerHz, ...(config["sweep.dwell_s"] && { sweep: null }) });

export class Controls {
  #remote;
  /** @type {Status["source"] | undefined} */ #source;

  /** @param {import("./remote.js").Remote} remote */
  constructor(remote) {
    this.#remote = remote;
    this.#bind("center", (text, config) => tuneTo(config, /^\s*(auto)?\s*$/i.test(text) ? null : hertz(text, "M")));
    this.#bind("gain", (text) => ({ [this.#gainKey()]: quantity(text, "dB") }));
    this.#bind("squelch", (text) => ({ "estimator.min_snr_db": quantity(text, "dB") }));
    this.#bind("scan", (text) => ({ scan: isOff(text) ? null : { bandwidth_hz: hertz(text, "k") } }));
    this.#bind("snapshots", (text) => ({ "estimator.snapshots": quantity(text, "") }));
    this.#bind("heading", (text) => ({ "array.heading_deg": quantity(text, "°") }));
    byID("band-down").onclick = () => this.#step(-1);
    byID("band-up").onclick = () => this.#step(1);
    byID("record").onclick = () => remote.record(!remote.control?.recording.active);
    byID("revert-all").onclick = () => remote.revert();
    byID("show-more").onclick = () => byID("show-more").setAttribute("aria-expanded", String(byID("controls").classList.toggle("all")));
    byID("show-differences").onclick = () => toggleDrawer("differences");
    this.#bindSweep();
  }

  #gainKey() {
    return this.#remote.control?.keys.find((key) => key.endsWith(".gain_db")) ?? "";
  }

  /** A field is sent on Enter or on leaving it, and Escape puts it back. @param {string} id @param {(text: string, config: Config) => Config} changes */
  #bind(id, changes) {
    const field = input(id);
    const send = async () => {
      if (field.dataset.edit !== "typed") return;
      const text = field.value;
      field.dataset.edit = "sent";
      const applied = await this.#remote.change((config) => changes(text, config));
      field.setAttribute("aria-invalid", String(!applied && document.activeElement === field));
      // A refused text stays to be corrected, until the field is left.
      if (field.dataset.edit === "sent" && (applied || document.activeElement !== field)) this.#release(field);
    };
    field.onfocus = () => field.select();
    field.oninput = () => (field.dataset.edit = "typed");
    field.onblur = () => (field.dataset.edit === "typed" ? send() : this.#release(field));
    field.onkeydown = ({ key }) => {
      if (key === "Enter") send();
      if (key === "Escape") this.#release(field);
    };
  }

  /** Lets a field show the station's value again. @param {HTMLInputElement} field */
  #release(field) {
    delete field.dataset.edit;
    field.removeAttribute("aria-invalid");
    this.show();
    if (document.activeElement === field) field.select();
  }

  /** @param {number} bands */
  #step(bands) {
    const { center_hz: tunedHz = 0, sample_rate_hz: rateHz = 0 } = this.#source ?? {};
    const stepHz = Number((STEP_OF_RATE * rateHz).toPrecision(1));
    this.#remote.change((config) => tuneTo(config, ((!config["sweep.dwell_s"] && config[CENTER]) || tunedHz) + bands * stepHz));
  }

  #bindSweep() {
    byID("show-sweep").onclick = () => {
      this.#fillSweep();
      toggleDrawer("sweep");
    };
    byID("sweep").onsubmit = (event) => {
      event.preventDefault();
      this.#remote.change(() => {
        const [dwellS, holdS] = [quantity(input("sweep-dwell").value, "s"), quantity(input("sweep-hold").value, "s")];
        return { sweep: { ...sweepSpan(input("sweep-span").value), ...(dwellS !== null && { dwell_s: dwellS }), hold_s: holdS ?? 0 } };
      });
    };
    byID("sweep-stop").onclick = () => this.#remote.change((config) => tuneTo(config, this.#source?.center_hz ?? null));
  }

  /** With the sweep that runs, or else the five bands around this one. */
  #fillSweep() {
    const { config, control } = this.#remote;
    const { center_hz: centerHz, sample_rate_hz: rateHz } = this.#source ?? {};
    if (control?.sweep) {
      input("sweep-span").value = describeSweep({ start_hz: config["sweep.start_hz"], stop_hz: config["sweep.stop_hz"], frequencies_hz: config["sweep.frequencies_hz"] });
      input("sweep-dwell").value = withUnit(config["sweep.dwell_s"], " s");
      input("sweep-hold").value = withUnit(config["sweep.hold_s"] || null, " s");
    } else if (!input("sweep-span").value && centerHz && rateHz) {
      input("sweep-span").value = describeSweep({ start_hz: Math.max(rateHz, centerHz - 2 * rateHz), stop_hz: centerHz + 2 * rateHz });
    }
  }

  /** @param {Status} [status] */
  show(status) {
    this.#source = status?.source ?? this.#source;
    const { config, control } = this.#remote;
    if (!control) return;
    document.body.classList.toggle("controlled", control.enabled);
    byID("controls").hidden = !control.enabled;
    byID("read-only").hidden = control.enabled;
    byID("center-field").hidden = byID("show-sweep").hidden = !control.keys.includes(CENTER);
    byID("gain-field").hidden = !this.#gainKey();
    input("gain").dataset.key = this.#gainKey();
    // A receiver that tells its own tuning is believed before the settings.
    const centerHz = (!control.sweep && document.body.classList.contains("busy") && config[CENTER]) || this.#source?.center_hz;
    for (const [id, text] of Object.entries({
      center: centerHz ? exactly(centerHz) : "",
      gain: withUnit(config[this.#gainKey()], " dB"),
      squelch: withUnit(config["estimator.min_snr_db"], " dB"),
      scan: config["scan.bandwidth_hz"] ? exactly(config["scan.bandwidth_hz"]) : "",
      snapshots: withUnit(config["estimator.snapshots"], ""),
      heading: withUnit(config["array.heading_deg"], "°"),
    })) {
      showValue(input(id), text);
      input(id).classList.toggle("changed", (input(id).dataset.key ?? "") in control.differences);
    }
    showSweep(control);
    showRecording(control);
    this.#showDifferences(control);
  }

  /** @param {Control} control */
  #showDifferences({ differences, state_file: stateFile }) {
    const entries = Object.entries(differences);
    byID("show-differences").hidden = entries.length === 0;
    if (entries.length === 0 && !byID("differences").hidden) toggleDrawer("differences");
    setText(byID("show-differences"), `${entries.length} changed`);
    setText(byID("kept"), stateFile ? `These outlast a restart, in ${stateFile}. The configuration file stays as it is.` : "These last until ucad stops. Set http.state_file to keep them.");
    fill(byID("difference-list"), entries, () => element("li", "code", "span", "button"), ({ children: [name, change, undo] }, [key, { value, configured }]) => {
      setText(name, key);
      setText(change, `${describe(key, value)} (configured: ${describe(key, configured)})`);
      setText(undo, "Undo");
      undo.onclick = () => this.#remote.revert(key);
    });
  }
}

/** Leaves alone what is being typed, and keeps a selection, so that typing still replaces it. @param {HTMLInputElement} field @param {string} text */
function showValue(field, text) {
  if (field.dataset.edit || field.value === text) return;
  field.value = text;
  if (document.activeElement === field) field.select();
}

/** @param {string} id */
function toggleDrawer(id) {
  byID(id).hidden = !byID(id).hidden;
  byID(`show-${id}`).setAttribute("aria-expanded", String(!byID(id).hidden));
}

/** @param {Control} control */
function showSweep({ sweep }) {
  setText(byID("show-sweep"), sweep ? (sweep.holding ? "Holding" : "Sweeping") : "Sweep");
  byID("show-sweep").classList.toggle("primary", Boolean(sweep));
  setText(byID("sweep-start"), sweep ? "Apply" : "Start");
  byID("sweep-stop").hidden = !sweep;
}

/** @param {Control} control */
function showRecording({ recording: { active, path, bytes, duration_s: durationS, lost_samples: lost, error } }) {
  const size = `${duration(durationS)}, ${(bytes / 2 ** 20).toFixed(bytes < 2 ** 24 ? 1 : 0)} MiB`;
  byID("record").setAttribute("aria-pressed", String(active));
  setText(byID("record"), active ? size : "Record");
  const notes = [
    bytes > 0 && `${active ? "Recording to" : `Saved ${size} as`} ${path}.`,
    lost > 0 && `The disk was too slow for ${lost.toLocaleString("en")} samples; the gaps are marked.`,
    error && sentence(error),
  ];
  setText(byID("recorded"), notes.filter(Boolean).join(" "));
}

/** @param {{start_hz?: number, stop_hz?: number, frequencies_hz?: number[] | null}} sweep */
function describeSweep({ start_hz: startHz, stop_hz: stopHz, frequencies_hz: frequenciesHz }) {
  return [...(startHz && stopHz ? [`${exactly(startHz)} to ${exactly(stopHz)}`] : []), ...(frequenciesHz ?? []).map(exactly)].join(", ");
}

/** @param {string} key @param {any} value @returns {string} */
function describe(key, value) {
  if (value === null) return "not set";
  if (key === "channel") return value.map((/** @type {import("./api.js").Channel} */ channel) => `${exactly(channel.frequency_hz)} × ${exactly(channel.bandwidth_hz)}`).join(", ");
  if (key === "scan") return exactly(value.bandwidth_hz);
  if (key === "sweep") return describeSweep(value) || "the listed channels";
  return key.endsWith("_hz") ? exactly(value) : `${value}${key.endsWith("_db") ? " dB" : ""}${key.endsWith("_deg") ? "°" : ""}`;
}

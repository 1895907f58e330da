// The listed channels: their row under the waterfall, and the changes to their list.

import { tuneTo } from "./controls.js";
import { byID, element, fill, scaled, setText } from "./text.js";
import { hertz, items } from "./typed.js";

/** @typedef {import("./api.js").Channel} Channel @typedef {import("./api.js").Config} Config @typedef {import("./api.js").Status} Status */

const USUAL_WIDTH_HZ = 12_500;
/** Tuning this share of the rate beside a channel keeps it off the DC spike. */
const BESIDE = 0.1;

/** @param {Channel} a @param {Channel} b */
export const same = (a, b) => a.frequency_hz === b.frequency_hz && a.bandwidth_hz === b.bandwidth_hz;

export class Channels {
  /** @type {import("./remote.js").Remote} */ #remote;
  /** @type {(channel: Channel) => void} */ #choose;
  #centerHz = 0;
  #rateHz = 0;

  /** @param {import("./remote.js").Remote} remote @param {(channel: Channel) => void} choose */
  constructor(remote, choose) {
    [this.#remote, this.#choose] = [remote, choose];
    byID("add-channel").onsubmit = (event) => {
      event.preventDefault();
      this.#addTyped(/** @type {HTMLInputElement} */ (byID("new-channel")));
    };
  }

  /** @returns {Channel[]} */
  get listed() {
    return this.#remote.config.channel ?? [];
  }

  get editable() {
    return Boolean(this.#remote.control?.enabled);
  }

  /** For a channel whose width nobody has given. @returns {number} */
  get usualWidthHz() {
    return this.#remote.config["scan.bandwidth_hz"] ?? Math.min(USUAL_WIDTH_HZ, this.#rateHz / 10 || USUAL_WIDTH_HZ);
  }

  /** Adds, alters or removes a channel. @param {Channel | undefined} before @param {Channel | undefined} after */
  async replace(before, after) {
    const applied = await this.#remote.change((config) => ({ channel: replaced(config.channel ?? [], before, after) }));
    if (applied && after) this.#choose(after);
  }

  /** A channel outside the band takes the receiver with it. @param {HTMLInputElement} field */
  async #addTyped(field) {
    /** @type {Channel} */ const channel = { frequency_hz: 0, bandwidth_hz: this.usualWidthHz };
    const applied = await this.#remote.change((config) => {
      const [frequency = "", width, ...rest] = items(field.value);
      if (rest.length > 0) throw new Error("add one channel at a time: its frequency, then its width");
      channel.frequency_hz = hertz(frequency, "M");
      if (width) channel.bandwidth_hz = hertz(width, "k");
      return { channel: replaced(config.channel ?? [], undefined, channel), ...(this.#rests(channel) && this.#tuneBeside(config, channel)) };
    });
    if (!applied) return;
    field.value = "";
    this.#choose(channel);
  }

  /** @param {Channel} channel */
  #rests(channel) {
    return !this.#remote.control?.sweep && this.#rateHz > 0 && Math.abs(channel.frequency_hz - this.#centerHz) > (this.#rateHz - channel.bandwidth_hz) / 2;
  }

  /** @param {Config} config @param {Channel} channel @returns {Config} */
  #tuneBeside(config, channel) {
    const offsetHz = Math.min(BESIDE * this.#rateHz + channel.bandwidth_hz, (this.#rateHz - channel.bandwidth_hz) / 2);
    return tuneTo(config, Math.ceil(channel.frequency_hz - offsetHz));
  }

  /** @param {Status} status @param {(channel: Channel) => boolean} isChosen */
  show({ source }, isChosen) {
    [this.#centerHz, this.#rateHz] = [source.center_hz ?? 0, source.sample_rate_hz ?? 0];
    fill(byID("channels"), this.listed, () => element("li", "button", "button"), (chip, channel) => {
      const [name, remove] = chip.children;
      const [rests, title] = [this.#rests(channel), scaled(channel.frequency_hz, "Hz", 9)];
      chip.className = rests ? "joined resting" : "joined";
      setText(name, `${title} · ${scaled(channel.bandwidth_hz, "Hz")}${rests ? " · resting" : ""}`);
      name.title = rests && this.editable ? "Outside the band. Click to tune to it" : "";
      name.setAttribute("aria-pressed", String(isChosen(channel)));
      name.onclick = async () => {
        if (rests && this.editable) await this.#remote.change((config) => this.#tuneBeside(config, channel));
        this.#choose(channel);
      };
      setText(remove, "×");
      remove.className = "editing";
      remove.setAttribute("aria-label", `Remove the channel at ${title}`);
      remove.onclick = () => this.replace(channel, undefined);
    });
  }
}

/** @param {Channel[]} channels @param {Channel | undefined} before @param {Channel | undefined} after @returns {Channel[]} */
function replaced(channels, before, after) {
  const others = channels.filter((channel) => !(before && same(channel, before)) && !(after && same(channel, after)));
  // The order decides which channel the map exports show.
  const place = before ? channels.findIndex((channel) => same(channel, before)) : -1;
  if (after) others.splice(place < 0 ? others.length : place, 0, after);
  return others;
}

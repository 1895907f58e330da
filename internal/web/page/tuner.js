// The spectrum and the waterfall together, and what the pointer does on them.

import { Band, levelsAcross } from "./band.js";
import { Spectrum } from "./spectrum.js";
import { byID, fixed, scaled, setText } from "./text.js";
import { Waterfall } from "./waterfall.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {import("./api.js").Signal} Signal
 * @typedef {import("./api.js").Channel} Channel
 * @typedef {object} Press
 * @property {number} x
 * @property {number} hz
 * @property {"pan" | "draw" | "size" | "move"} gesture What dragging does.
 * @property {Channel} [channel]
 * @property {boolean} [dragged]
 */

/** In CSS pixels: how near counts as on a thing, and how far a click may slip. */
const REACH = { mouse: 7, touch: 14 };
const SLIP = 4;
const BUTTON_ZOOM = 2;
/** Scrolling this far doubles the zoom. */
const WHEEL_PIXELS = 250;
const CURSORS = { pan: "", draw: "", size: "ew-resize", move: "move" };

export class Tuner {
  #band = new Band();
  #spectrum = new Spectrum(this.#band);
  #waterfall = new Waterfall(this.#band);
  /** @type {Press | undefined} */ #press;
  #frame = 0;
  /** @type {import("./channels.js").Channels} */ #channels;
  /** @type {(what: Signal | Channel) => void} */ #choose;

  /** @param {import("./channels.js").Channels} channels @param {(what: Signal | Channel) => void} choose */
  constructor(channels, choose) {
    [this.#channels, this.#choose] = [channels, choose];
    for (const surface of [this.#spectrum.area, byID("waterfall")]) {
      surface.onpointerdown = (event) => {
        if (event.button !== 0 || !this.#band.current) return;
        surface.setPointerCapture(event.pointerId);
        this.#press = this.#pressAt(event);
      };
      surface.onpointermove = (event) => this.#move(event);
      surface.onpointerup = (event) => this.#lift(event);
      surface.onpointercancel = () => this.#endPress();
      surface.onpointerleave = () => setText(byID("pointer"), "");
      surface.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    }
    byID("zoom-in").onclick = () => this.#zoom(BUTTON_ZOOM);
    byID("zoom-out").onclick = () => this.#zoom(1 / BUTTON_ZOOM);
    byID("zoom-all").onclick = () => this.#zoom(0);
  }

  /** @param {Status} status @param {Signal | undefined} chosen @param {number | null} squelchDB @param {number[]} sweptHz */
  show(status, chosen, squelchDB, sweptHz) {
    const { source, signals } = status;
    if (this.#band.take(status, sweptHz)) this.#waterfall.add(signals);
    if (this.#band.current) delete byID("spectrum").dataset.empty;
    else byID("spectrum").dataset.empty = source.state === "streaming" && !source.sample_rate_hz ? "The spectrum needs source.sample_rate_hz" : "Waiting for samples";
    // The whole band's SNR has no level in the spectrum.
    const wholeBand = signals.some(({ origin }) => origin === "band");
    this.#spectrum.scene = { signals, chosen, channels: this.#channels.listed, squelchDB: wholeBand ? null : squelchDB, sweeping: sweptHz.length > 0 };
    this.#redraw();
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => {
      this.#spectrum.redraw();
      this.#waterfall.redraw();
    });
  }

  /** About the chosen signal if it is in view, or else the middle. @param {number} factor */
  #zoom(factor) {
    const [[fromHz, toHz], chosenHz = NaN] = [this.#band.view, this.#spectrum.scene.chosen?.frequency_hz];
    this.#band.zoom(factor, chosenHz > fromHz && chosenHz < toHz ? chosenHz : (fromHz + toHz) / 2);
    this.#redraw();
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const before = String(this.#band.view);
    this.#band.zoom(2 ** (-event.deltaY / WHEEL_PIXELS), this.#hzAt(event));
    // Zoomed all the way out, the wheel scrolls the page again.
    if (event.deltaY < 0 || String(this.#band.view) !== before) event.preventDefault();
    this.#redraw();
  }

  get #pixelHz() {
    return (this.#band.view[1] - this.#band.view[0]) / this.#spectrum.area.clientWidth;
  }

  /** @param {MouseEvent} event */
  #hzAt({ clientX }) {
    return this.#band.view[0] + (clientX - this.#spectrum.area.getBoundingClientRect().left) * this.#pixelHz;
  }

  /** To the roundest step that the pointer can resolve. @param {number} hz */
  #rounded(hz) {
    const stepHz = 10 ** Math.floor(Math.log10(this.#pixelHz));
    return Number((stepHz * Math.round(hz / stepHz)).toPrecision(12));
  }

  /**
   * The narrowest of those that the pointer is on.
   * @template {Partial<Channel>} T @param {T[]} candidates @param {PointerEvent} event @returns {T | undefined}
   */
  #under(candidates, event) {
    const outsideHz = (/** @type {T} */ { frequency_hz: hz = 0, bandwidth_hz: widthHz = 0 }) => Math.max(0, Math.abs(hz - this.#hzAt(event)) - widthHz / 2);
    return candidates.filter((candidate) => outsideHz(candidate) <= this.#reachHz(event))
      .sort((a, b) => outsideHz(a) - outsideHz(b) || (a.bandwidth_hz ?? 0) - (b.bandwidth_hz ?? 0))[0];
  }

  /** @param {PointerEvent} event */
  #reachHz({ pointerType }) {
    return (pointerType === "touch" ? REACH.touch : REACH.mouse) * this.#pixelHz;
  }

  /** @param {PointerEvent} event @returns {Press} */
  #pressAt(event) {
    const press = { x: event.clientX, hz: this.#hzAt(event), channel: this.#under(this.#channels.listed, event) };
    if (event.currentTarget !== this.#spectrum.area || event.shiftKey || !this.#channels.editable) return { ...press, gesture: "pan" };
    if (!press.channel) return { ...press, gesture: "draw" };
    const inside = Math.abs(press.hz - press.channel.frequency_hz) < press.channel.bandwidth_hz / 2 - this.#reachHz(event);
    return { ...press, gesture: inside ? "move" : "size" };
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const [press, hz] = [this.#press, this.#hzAt(event)];
    if (!press) {
      this.#spectrum.area.style.cursor = CURSORS[this.#pressAt(event).gesture];
      const [level] = levelsAcross(this.#band.segments, [hz - this.#pixelHz / 2, hz + this.#pixelHz / 2], 1);
      setText(byID("pointer"), Number.isNaN(level) || hz <= 0 ? "" : `${scaled(this.#rounded(hz), "Hz", 10)} · ${fixed(level, 1)} dBFS`);
      return;
    }
    press.dragged ||= Math.abs(event.clientX - press.x) > SLIP;
    if (!press.dragged) return;
    if (press.gesture === "pan") {
      this.#band.place(this.#band.view[0] + press.hz - hz);
    } else {
      const draft = this.#dragged(press, hz);
      this.#spectrum.draft = draft;
      setText(byID("pointer"), `${scaled(draft.frequency_hz, "Hz", 10)} · ${scaled(draft.bandwidth_hz, "Hz")} wide`);
    }
    this.#redraw();
  }

  /** The channel that a drag to that frequency makes. @param {Press} press @param {number} hz @returns {Channel} */
  #dragged({ gesture, channel, hz: startHz }, hz) {
    const width = (/** @type {number} */ widthHz) => Number(Math.max(2 * this.#pixelHz, Math.abs(widthHz)).toPrecision(2));
    if (!channel) return { frequency_hz: this.#rounded((startHz + hz) / 2), bandwidth_hz: width(hz - startHz) };
    if (gesture === "move") return { ...channel, frequency_hz: this.#rounded(channel.frequency_hz + hz - startHz) };
    return { ...channel, bandwidth_hz: width(2 * (hz - channel.frequency_hz)) };
  }

  /** @param {PointerEvent} event */
  async #lift(event) {
    const [press, draft] = [this.#press, this.#spectrum.draft];
    this.#press = undefined;
    if (press && !press.dragged) this.#click(press, event);
    else if (press && draft) await this.#channels.replace(press.channel, draft);
    if (!this.#press) this.#endPress();
  }

  #endPress() {
    this.#press = this.#spectrum.draft = undefined;
    this.#redraw();
  }

  /** Chooses what is there, or lists a channel: on the signal under the pointer, if there is one. @param {Press} press @param {PointerEvent} event */
  #click({ channel, hz }, event) {
    const signal = this.#under(this.#spectrum.scene.signals.filter(({ origin }) => origin === "scan"), event);
    const { editable, usualWidthHz } = this.#channels;
    if (channel) {
      this.#choose(channel);
    } else if (editable && signal) {
      const { frequency_hz: signalHz = hz, bandwidth_hz: signalWidthHz = 0 } = signal;
      const bandwidthHz = signalWidthHz > 1.1 * usualWidthHz ? Number(signalWidthHz.toPrecision(2)) : usualWidthHz;
      const stepHz = 10 ** Math.floor(Math.log10(bandwidthHz / 20));
      this.#channels.replace(undefined, { frequency_hz: stepHz * Math.round(signalHz / stepHz), bandwidth_hz: bandwidthHz });
    } else if (editable) {
      this.#channels.replace(undefined, { frequency_hz: this.#rounded(this.#peakNear(hz, this.#reachHz(event))), bandwidth_hz: usualWidthHz });
    } else if (signal) {
      this.#choose(signal);
    }
  }

  /** Where the spectrum peaks within reach, or the frequency itself in the noise. @param {number} hz @param {number} reachHz */
  #peakNear(hz, reachHz) {
    const [steps, clearDB] = [41, 6];
    const levels = levelsAcross(this.#band.segments, [hz - reachHz, hz + reachHz], steps);
    const peak = Math.max(...levels);
    return peak > (this.#band.current?.floorDB ?? 0) + clearDB ? hz + reachHz * ((2 * levels.indexOf(peak) + 1) / steps - 1) : hz;
  }
}

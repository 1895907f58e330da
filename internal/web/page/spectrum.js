// The spectrum, with its signals, its listed channels and the squelch.

import { identity } from "./api.js";
import { levelsAcross } from "./band.js";
import { markOf } from "./colours.js";
import { FONT, axis, drawLetter, plotIn } from "./plot.js";
import { byID, fixed, setText, themed } from "./text.js";

/**
 * @typedef {import("./api.js").Signal} Signal
 * @typedef {import("./api.js").Channel} Channel
 * @typedef {{signals: Signal[], chosen?: Signal, channels: Channel[], squelchDB: number | null, sweeping: boolean}} Scene
 */

/** Room above the trace for the letters and bearings, in CSS pixels. */
const LABELS = 34;
const LABEL_WIDTH = 30;

export class Spectrum {
  /** @type {Scene} */ scene = { signals: [], channels: [], squelchDB: null, sweeping: false };
  /** A channel being dragged out. @type {Channel | undefined} */ draft;
  /** @type {[number, number]} */ #rangeDB = [0, 0];
  #band;
  #plot;

  /** @param {import("./band.js").Band} band */
  constructor(band) {
    this.#band = band;
    this.#plot = plotIn(byID("spectrum"), { x: () => band.view, y: () => this.#steadyRange() }, [
      axis({ size: 24, space: 80, values: (_, ticks, __, ___, stepHz) => frequencyLabels(ticks, stepHz) }),
      axis({ size: 38, values: (_, ticks) => ticks.map((level) => fixed(level, 0)) }),
    ], (ctx, frame) => this.#draw(ctx, frame));
    this.area = this.#plot.area;
  }

  redraw() {
    this.#plot.redraw();
  }

  /** Moves only when the trace leaves it, or has shrunk well inside. */
  #steadyRange() {
    const { segments } = this.#band;
    if (segments.length === 0) return [-100, 0];
    const low = Math.min(...segments.map(({ floorDB }) => floorDB)) - 4;
    const peak = Math.max(low + 25, ...segments.map(({ spectrum }) => Math.max(...spectrum.power_dbfs)));
    const high = peak + 0.22 * (peak - low);
    const [bottom, top] = this.#rangeDB;
    if (low < bottom || low > bottom + 12 || high > top + 3 || high < top - 25) this.#rangeDB = [5 * Math.floor(low / 5), 5 * Math.ceil(high / 5)];
    return this.#rangeDB;
  }

  /** @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame */
  #draw(ctx, frame) {
    const { current } = this.#band;
    if (!current) return;
    if (this.scene.sweeping) {
      const [left, width] = this.#place({ frequency_hz: current.centerHz, bandwidth_hz: 0.8 * current.rateHz });
      ctx.fillStyle = themed("--accent");
      ctx.fillRect(left, frame.top + frame.height - devicePixelRatio, width, 3 * devicePixelRatio);
    }
    this.#drawSignals(ctx, frame);
    this.#drawTrace(ctx, frame);
    this.#drawSquelch(ctx, frame, current.floorDB);
    for (const channel of this.scene.channels) this.#drawChannel(ctx, frame, channel, themed("--text"));
    if (this.draft) this.#drawChannel(ctx, frame, this.draft, themed("--accent"));
  }

  /** Left edge and width on the canvas, wide enough to be seen. @param {Partial<Channel>} channel @returns {[number, number]} */
  #place({ frequency_hz: frequencyHz = 0, bandwidth_hz: bandwidthHz = 0 }) {
    const x = this.#plot.x(frequencyHz);
    const width = Math.max(4 * devicePixelRatio, 2 * (this.#plot.x(frequencyHz + bandwidthHz / 2) - x));
    return [x - width / 2, width];
  }

  /** @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame */
  #drawTrace(ctx, frame) {
    const levels = levelsAcross(this.#band.segments, this.#band.view, Math.max(1, Math.round(frame.width)));
    const [line, area, bottom] = [new Path2D(), new Path2D(), frame.top + frame.height];
    levels.forEach((level, column) => {
      if (Number.isNaN(level)) return;
      const [x, y] = [frame.left + column, Math.min(bottom, this.#plot.y(level))];
      if (Number.isNaN(levels[column - 1] ?? NaN)) {
        line.moveTo(x, y);
        area.moveTo(x, bottom);
      }
      line.lineTo(x, y);
      area.lineTo(x, y);
      if (Number.isNaN(levels[column + 1] ?? NaN)) area.lineTo(x, bottom);
    });
    [ctx.fillStyle, ctx.strokeStyle, ctx.lineWidth, ctx.lineJoin] = [themed("--trace"), themed("--trace"), 1.2 * devicePixelRatio, "round"];
    ctx.globalAlpha = 0.13;
    ctx.fill(area);
    ctx.globalAlpha = 1;
    ctx.stroke(line);
  }

  /** The level of a signal that fills its channel and just opens the squelch. @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame @param {number} floorDB */
  #drawSquelch(ctx, frame, floorDB) {
    const { squelchDB } = this.scene;
    if (squelchDB === null) return;
    const pixel = devicePixelRatio;
    const y = Math.max(frame.top + LABELS * pixel, this.#plot.y(floorDB + 10 * Math.log10(1 + 10 ** (squelchDB / 10))));
    [ctx.strokeStyle, ctx.lineWidth] = [themed("--warn"), pixel];
    ctx.setLineDash([5 * pixel, 4 * pixel]);
    ctx.stroke(new Path2D(`M${frame.left} ${y}h${frame.width}`));
    ctx.setLineDash([]);
    [ctx.font, ctx.textAlign, ctx.textBaseline] = [`${11 * pixel}px ${FONT}`, "left", "bottom"];
    [ctx.fillStyle, ctx.strokeStyle, ctx.lineWidth] = [themed("--warn"), themed("--card"), 3 * pixel];
    for (const paint of [ctx.strokeText, ctx.fillText]) paint.call(ctx, "squelch", frame.left + 3 * pixel, y - 2 * pixel);
  }

  /** An outline with a grip on each side. @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame @param {Channel} channel @param {string} colour */
  #drawChannel(ctx, frame, channel, colour) {
    const pixel = devicePixelRatio;
    const [[left, width], top, height] = [this.#place(channel), frame.top + LABELS * pixel, frame.height - LABELS * pixel];
    [ctx.strokeStyle, ctx.fillStyle, ctx.lineWidth] = [colour, colour, pixel];
    ctx.globalAlpha = 0.6;
    ctx.strokeRect(left, top, width, height);
    ctx.globalAlpha = 1;
    for (const x of [left - 3 * pixel, left + width]) ctx.fillRect(x, top, 3 * pixel, 14 * pixel);
  }

  /** A stripe for each signal, with its letter and bearing wherever there is room. @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame */
  #drawSignals(ctx, frame) {
    const { signals, chosen } = this.scene;
    const pixel = devicePixelRatio;
    /** @type {number[]} */ const labelled = [];
    const chosenFirst = signals.filter(({ origin }) => origin !== "band").sort((a, b) => Number(b === chosen) - Number(a === chosen));
    for (const signal of chosenFirst) {
      if (!signal.record) continue;
      const [[left, width], { property, letter }] = [this.#place(signal), markOf(identity(signal))];
      const [x, colour, present] = [left + width / 2, themed(property), signal.state === "present"];
      [ctx.fillStyle, ctx.globalAlpha] = [colour, !present ? 0.08 : signal === chosen ? 0.42 : 0.2];
      ctx.fillRect(left, frame.top + LABELS * pixel, width, frame.height - LABELS * pixel);
      if (!present || labelled.some((other) => Math.abs(other - x) < LABEL_WIDTH * pixel)) continue;
      labelled.push(x);
      drawLetter(ctx, letter, colour, x, frame.top + 8 * pixel);
      [ctx.fillStyle, ctx.font] = [themed("--text"), `${signal === chosen ? 700 : 400} ${11 * pixel}px ${FONT}`];
      ctx.fillText(`${Math.round(signal.record.bearing_deg) % 360}°${signal.record.status === "ok" ? "" : "?"}`, x + pixel, frame.top + 26 * pixel);
    }
    ctx.globalAlpha = 1;
  }
}

/** @param {number[]} ticksHz @param {number} stepHz */
function frequencyLabels(ticksHz, stepHz) {
  const [scale, unit] = Math.abs(ticksHz.at(-1) ?? 0) >= 1e6 ? [1e6, "MHz"] : [1e3, "kHz"];
  setText(byID("spectrum-units"), `dBFS against ${unit}`);
  const decimals = (Number((stepHz / scale).toPrecision(3)).toFixed(9).replace(/0+$/, "").split(".")[1] ?? "").length;
  return ticksHz.map((hz) => fixed(hz / scale, decimals));
}

// The spectrum and the bearing history. uPlot draws the axes and the trace.
/* global uPlot */

import { INTERVAL, byID, fixed, setText, signalColour, themed } from "./text.js";

/** @typedef {import("./api.js").Status} Status @typedef {import("./api.js").Signal} Signal */

const HISTORY_S = 60;
/** Only close marks are joined: a pause, a jump and the wrap at north must each show as a break. */
const JOIN_S = 1.5;
const JOIN_DEG = 20;
const FONT = "Inter, system-ui, sans-serif";

/** @param {object} options */
const axis = (options) => ({
  font: `11px ${FONT}`, stroke: () => themed("--soft"), ticks: { show: false }, grid: { stroke: () => themed("--line"), width: 1 }, ...options,
});

/** A plot that follows the size of its box. @param {HTMLElement} box @param {object} options */
function plotIn(box, options) {
  const size = () => ({ width: box.clientWidth, height: box.clientHeight });
  const plot = new uPlot({ ...size(), legend: { show: false }, cursor: { show: false }, padding: [8, 14, 0, 0], ...options }, [[], []], box);
  new ResizeObserver(() => plot.setSize(size())).observe(box);
  return plot;
}

export class Spectrum {
  /** @type {Signal[]} */ #signals = [];
  /** @type {Signal | undefined} */ #chosen;
  /** @type {[number, number]} */ #rangeDB = [0, 0];
  #plot;

  /** @param {(id: string) => void} choose */
  constructor(choose) {
    this.#plot = plotIn(byID("spectrum"), {
      scales: { x: { time: false }, y: { range: (_, low, high) => this.#steadyRange(low, high) } },
      axes: [
        axis({ size: 24, space: 80, values: (_, ticks, __, ___, stepHz) => frequencyLabels(ticks, stepHz) }),
        axis({ size: 38, values: (_, ticks) => ticks.map((level) => fixed(level, 0)) }),
      ],
      series: [{}, { stroke: () => themed("--trace"), fill: () => `${themed("--trace")}22`, fillTo: -400, width: 1.2, points: { show: false } }],
      hooks: { draw: [() => this.#drawSignals()] },
    });
    this.#plot.over.addEventListener("click", (/** @type {MouseEvent} */ event) => {
      const apart = (/** @type {Signal} */ signal) => Math.abs((signal.frequency_hz ?? 0) - this.#plot.posToVal(event.offsetX, "x"));
      if (this.#signals.length > 0) choose(this.#signals.reduce((a, b) => (apart(b) < apart(a) ? b : a)).id);
    });
  }

  /** @param {Status} status @param {Signal | undefined} chosen */
  show({ spectrum, signals, source }, chosen) {
    if (!spectrum) {
      byID("spectrum").dataset.empty = source.state === "streaming" && !source.sample_rate_hz ? "The spectrum needs source.sample_rate_hz" : "Waiting for samples";
      return;
    }
    delete byID("spectrum").dataset.empty;
    [this.#signals, this.#chosen] = [signals, chosen];
    this.#plot.setData([spectrum.power_dbfs.map((_, bin) => spectrum.start_hz + bin * spectrum.step_hz), spectrum.power_dbfs]);
  }

  /** Moves only when the trace leaves it, or has shrunk well inside. @param {number | null} low @param {number | null} high */
  #steadyRange(low, high) {
    const [bottom, top] = this.#rangeDB;
    if (low !== null && high !== null && (low < bottom || low > bottom + 20 || high > top - 4 || high < top - 30)) {
      this.#rangeDB = [5 * Math.floor(low / 5 - 0.5), 5 * Math.ceil(high / 5 + 2)];
    }
    return this.#rangeDB;
  }

  /** A band of colour for each signal, with its bearing wherever there is room. */
  #drawSignals() {
    const { ctx, bbox } = this.#plot;
    const pixel = devicePixelRatio;
    /** @type {number[]} */ const labelled = [];
    ctx.save();
    ctx.font = `600 ${11 * pixel}px ${FONT}`;
    [ctx.textAlign, ctx.textBaseline] = ["center", "top"];
    const chosenFirst = [...this.#signals.entries()].sort(([, a], [, b]) => Number(b === this.#chosen) - Number(a === this.#chosen));
    for (const [index, signal] of chosenFirst.filter(([, { origin }]) => origin !== "band")) {
      const [frequencyHz, present] = [signal.frequency_hz ?? 0, signal.state === "present"];
      const x = this.#plot.valToPos(frequencyHz, "x", true);
      const width = Math.max(4 * pixel, 2 * (this.#plot.valToPos(frequencyHz + (signal.bandwidth_hz ?? 0) / 2, "x", true) - x));
      ctx.fillStyle = signalColour(signal, index);
      ctx.globalAlpha = !present ? 0.08 : signal === this.#chosen ? 0.5 : 0.22;
      ctx.fillRect(x - width / 2, bbox.top + 16 * pixel, width, bbox.height - 16 * pixel);
      if (present && signal.record && labelled.every((other) => Math.abs(other - x) > 32 * pixel)) {
        labelled.push(x);
        ctx.globalAlpha = 1;
        ctx.fillText(`${Math.round(signal.record.bearing_deg) % 360}°${signal.record.status === "ok" ? "" : "?"}`, x, bbox.top + 2 * pixel);
      }
    }
    ctx.restore();
  }
}

/** @param {number[]} ticksHz @param {number} stepHz */
function frequencyLabels(ticksHz, stepHz) {
  const [scale, unit] = Math.abs(ticksHz.at(-1) ?? 0) >= 1e6 ? [1e6, "MHz"] : [1e3, "kHz"];
  setText(byID("spectrum-units"), `dBFS against ${unit}`);
  const decimals = (Number((stepHz / scale).toPrecision(3)).toFixed(9).replace(/0+$/, "").split(".")[1] ?? "").length;
  return ticksHz.map((hz) => fixed(hz / scale, decimals));
}

/** @typedef {{atS: number, bearingDeg: number, halfDeg: number, sure: boolean, joined: boolean}} Mark */

export class History {
  /** @type {Map<string, {colour: string, marks: Mark[], fresh: boolean}>} */ #trails = new Map();
  #chosenID = "";
  #plot = plotIn(byID("history"), {
    scales: { x: { time: false, range: [-HISTORY_S, 0] }, y: { range: [0, 360] } },
    axes: [
      axis({ size: 24, values: (_, ticks) => ticks.map((seconds) => (seconds ? `${fixed(seconds, 0)} s` : "now")) }),
      axis({ size: 38, splits: [0, 90, 180, 270, 360], values: ["N", "E", "S", "W", "N"] }),
    ],
    series: [{}, {}],
    hooks: { draw: [() => this.#drawTrails()] },
  });

  /** @param {Signal[]} signals @param {Signal | undefined} chosen */
  show(signals, chosen) {
    const nowS = Date.now() / 1000;
    this.#chosenID = chosen?.id ?? "";
    signals.forEach((signal, index) => {
      if (!signal.record) return;
      const marks = this.#trails.get(signal.id)?.marks ?? [];
      const { bearing_deg: bearingDeg, azimuth_sigma_deg: sigmaDeg, status } = signal.record;
      const last = marks.at(-1);
      const fresh = last?.bearingDeg !== bearingDeg;
      if (fresh) {
        const [atS, sure] = [nowS - (signal.age_s ?? 0), status === "ok"];
        const unbroken = Boolean(this.#trails.get(signal.id)?.fresh && last?.sure && sure);
        const joined = unbroken && atS - last.atS < JOIN_S && Math.abs(bearingDeg - last.bearingDeg) < JOIN_DEG;
        marks.push({ atS, bearingDeg, halfDeg: INTERVAL * sigmaDeg, sure, joined });
      }
      this.#trails.set(signal.id, { colour: signalColour(signal, index), marks, fresh });
    });
    for (const [id, trail] of this.#trails) {
      trail.marks = trail.marks.filter((mark) => mark.atS > nowS - HISTORY_S);
      if (trail.marks.length === 0) this.#trails.delete(id);
    }
    this.#plot.setData([[-HISTORY_S, 0], [null, null]]);
  }

  #drawTrails() {
    const { ctx, bbox } = this.#plot;
    const [nowS, pixel] = [Date.now() / 1000, devicePixelRatio];
    const markWidth = (0.25 * bbox.width) / HISTORY_S;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top - 2 * pixel, bbox.width + 2 * pixel, bbox.height + 4 * pixel);
    ctx.clip();
    ctx.lineCap = ctx.lineJoin = "round";
    for (const [id, { colour, marks }] of this.#trails) {
      const chosen = id === this.#chosenID;
      // An ambiguous bearing gets only the faint one of the two.
      const [faint, line] = [new Path2D(), new Path2D()];
      for (const mark of marks) {
        const [x, y] = [this.#plot.valToPos(mark.atS - nowS, "x", true), this.#plot.valToPos(mark.bearingDeg, "y", true)];
        const height = Math.max(mark.sure ? 0 : 3 * pixel, chosen ? (mark.halfDeg * bbox.height) / 180 : 0);
        faint.rect(x - markWidth / 2, y - height / 2, markWidth, height);
        if (mark.sure && !mark.joined) line.moveTo(x - pixel / 2, y);
        if (mark.sure) line.lineTo(x, y);
      }
      [ctx.fillStyle, ctx.strokeStyle, ctx.lineWidth] = [colour, colour, (chosen ? 3 : 1.5) * pixel];
      ctx.globalAlpha = 0.25;
      ctx.fill(faint);
      ctx.globalAlpha = chosen ? 1 : 0.65;
      ctx.stroke(line);
    }
    ctx.restore();
  }
}

// Bearings against time. The station keeps the last hour; what is newer than the page comes from the status.

import { get, identity, sigmaOf } from "./api.js";
import { markOf } from "./colours.js";
import { axis, drawLetter, plotIn } from "./plot.js";
import { INTERVAL, byID, choice, fixed, themed } from "./text.js";

/**
 * @typedef {import("./api.js").Signal} Signal
 * @typedef {{atS: number, bearingDeg: number, sigmaDeg: number, sure: boolean, joinS: number}} Mark It joins the one before if that is within joinS.
 */

/** Only close marks are joined: a pause, a jump and the wrap at north must each show as a break. */
const JOIN_DEG = 20;
const LIVE_JOIN_S = 0.6;
const LONGEST_POLL_S = 4;
const STORED_JOIN_S = 1.6;
/** As the station thins a long span. */
const MARKS_ACROSS = 900;

export class History {
  /** @type {Map<string, Mark[]>} */ #trails = new Map();
  #chosenID = "";
  #spanS = 60;
  #shownS = 0;
  #plot = plotIn(byID("history"), { x: () => [-this.#spanS, 0.06 * this.#spanS], y: () => [0, 360] }, [
    axis({ size: 24, splits: () => [-1, -0.5, 0].map((share) => share * this.#spanS), values: (_, ticks) => ticks.map(ago) }),
    axis({ size: 26, splits: [0, 90, 180, 270, 360], values: ["N", "E", "S", "W", "N"] }),
  ], (ctx, frame) => this.#draw(ctx, frame));

  constructor() {
    choice("span", (seconds) => {
      this.#spanS = Number(seconds);
      this.fetch();
    });
  }

  /** Replaces what the page has gathered with what the station has kept. */
  async fetch() {
    const spanS = this.#spanS;
    /** @type {{signals: import("./api.js").Trail[]} | null} */ const stored = await get(`history?span_s=${spanS}`);
    if (!stored || spanS !== this.#spanS) return;
    const [nowS, joinS] = [Date.now() / 1000, Math.max(STORED_JOIN_S, (2 * spanS) / MARKS_ACROSS)];
    this.#trails = new Map(stored.signals.map((trail) => [trail.id, trail.age_s.map((ageS, i) => (
      { atS: nowS - ageS, bearingDeg: trail.bearing_deg[i], sigmaDeg: trail.bearing_sigma_deg[i], sure: !trail.ambiguous[i], joinS }
    ))]));
    byID("history").dataset.stored = String(stored.signals.length);
  }

  /** @param {Signal[]} signals @param {Signal | undefined} chosen */
  show(signals, chosen) {
    const [nowS, stepS] = [Date.now() / 1000, Math.max(0.1, this.#spanS / MARKS_ACROSS)];
    // A slow link or a hidden tab makes no break in a signal.
    const joinS = Math.max(2 * stepS, LIVE_JOIN_S + Math.min(nowS - this.#shownS, LONGEST_POLL_S));
    this.#shownS = nowS;
    this.#chosenID = chosen ? identity(chosen) : "";
    for (const signal of signals) {
      const [{ record }, atS, marks] = [signal, nowS - (signal.age_s ?? 0), this.#trails.get(identity(signal)) ?? []];
      const last = marks.at(-1);
      if (!record || (last && (atS - last.atS < stepS || last.bearingDeg === record.bearing_deg))) continue;
      marks.push({ atS, bearingDeg: record.bearing_deg, sigmaDeg: sigmaOf(record), sure: record.status === "ok", joinS });
      this.#trails.set(identity(signal), marks);
    }
    for (const [id, marks] of this.#trails) {
      while (marks[0]?.atS < nowS - this.#spanS) marks.shift();
      if (marks.length === 0) this.#trails.delete(id);
    }
    this.#plot.redraw();
  }

  /** @param {CanvasRenderingContext2D} ctx @param {DOMRect} frame */
  #draw(ctx, frame) {
    const [nowS, pixel] = [Date.now() / 1000, devicePixelRatio];
    /** @type {{x: number, y: number, letter: string, colour: string}[]} */ const ends = [];
    ctx.lineCap = ctx.lineJoin = "round";
    for (const [id, marks] of [...this.#trails].sort(([a], [b]) => Number(a === this.#chosenID) - Number(b === this.#chosenID))) {
      const [{ property, letter }, chosen] = [markOf(id), id === this.#chosenID];
      // An ambiguous bearing gets only the faint one of the two.
      const [faint, line] = [new Path2D(), new Path2D()];
      let [x, y] = [0, 0];
      marks.forEach((mark, i) => {
        const [before, beforeX] = [marks[i - 1], x];
        [x, y] = [this.#plot.x(mark.atS - nowS), this.#plot.y(mark.bearingDeg)];
        const joined = before?.sure && mark.atS - before.atS < mark.joinS && Math.abs(mark.bearingDeg - before.bearingDeg) < JOIN_DEG;
        const height = Math.max(mark.sure ? 0 : 3 * pixel, (Math.min(180, INTERVAL * mark.sigmaDeg) * frame.height) / 180);
        const left = joined ? beforeX : x - 2 * pixel;
        if (chosen || !mark.sure) faint.rect(left, y - height / 2, x - left, height);
        if (mark.sure && !joined) line.moveTo(x - pixel / 2, y);
        if (mark.sure) line.lineTo(x, y);
      });
      const colour = themed(property);
      [ctx.fillStyle, ctx.strokeStyle, ctx.lineWidth] = [colour, colour, (chosen ? 3 : 1.5) * pixel];
      ctx.globalAlpha = 0.25;
      ctx.fill(faint);
      ctx.globalAlpha = chosen ? 1 : 0.75;
      ctx.stroke(line);
      ends.unshift({ x: x + 11 * pixel, y, letter, colour });
    }
    // The chosen one comes first, and a letter that would cover another is left out.
    /** @type {typeof ends} */ const drawn = [];
    for (const end of ends) {
      if (drawn.some(({ x, y }) => Math.hypot(x - end.x, y - end.y) < 15 * pixel)) continue;
      drawn.push(end);
      drawLetter(ctx, end.letter, end.colour, end.x, end.y);
    }
  }
}

/** @param {number} seconds Zero or less. */
function ago(seconds) {
  if (seconds === 0) return "now";
  return seconds > -120 ? `${fixed(seconds, 0)} s` : `${fixed(seconds / 60, 0)} min`;
}

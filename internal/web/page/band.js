// What has been heard across the band, or across a sweep's bands, and the part of it that is in view.

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {[number, number]} Span From and to, in hertz.
 * @typedef {{spectrum: import("./api.js").Spectrum, centerHz: number, rateHz: number, floorDB: number}} Segment One band's spectrum.
 */

/** Bands whose centres are within this share of the rate are two visits to one. */
const SAME_BAND = 0.1;
/** A sweep that covers less of its extent would show as slivers, so the view follows it from band to band. */
const MIN_COVERAGE = 0.2;
const MIN_BINS_IN_VIEW = 16;
/** Most bins hold only noise, so this quantile is the floor. */
const FLOOR_QUANTILE = 0.3;

export class Band {
  /** Lowest first. The list is replaced, never altered, as the waterfall keeps old ones. @type {Segment[]} */ segments = [];
  /** The one that the receiver is on. @type {Segment | undefined} */ current;
  /** @type {Span} */ extent = [0, 1];
  /** @type {Span} */ view = [0, 1];
  #computedMs = 0;

  /** @param {Status} status @param {number[]} sweptHz The sweep's centres, if there is one. @returns {boolean} Whether the spectrum is new. */
  take({ spectrum, time }, sweptHz) {
    if (!spectrum) return false;
    const computedMs = Date.parse(time) - 1000 * spectrum.age_s;
    if (Math.abs(computedMs - this.#computedMs) < 10) return false;
    this.#computedMs = computedMs;
    const rateHz = spectrum.step_hz * spectrum.power_dbfs.length;
    const floorDB = spectrum.power_dbfs.toSorted((a, b) => a - b)[Math.floor(FLOOR_QUANTILE * spectrum.power_dbfs.length)];
    const current = { spectrum, centerHz: spectrum.start_hz + rateHz / 2, rateHz, floorDB };
    const near = (/** @type {number} */ aHz, /** @type {number} */ bHz) => Math.abs(aHz - bHz) < SAME_BAND * rateHz;
    const sweptSpanHz = (sweptHz.at(-1) ?? 0) - sweptHz[0] + rateHz;
    const centersHz = sweptHz.length * rateHz >= MIN_COVERAGE * sweptSpanHz ? sweptHz : [current.centerHz];
    const kept = this.segments.filter(({ centerHz }) => !near(centerHz, current.centerHz) && centersHz.some((hz) => near(hz, centerHz)));
    [this.current, this.segments] = [current, [...kept, current].sort((a, b) => a.centerHz - b.centerHz)];
    /** @type {Span} */ const extent = [centersHz[0] - rateHz / 2, (centersHz.at(-1) ?? 0) + rateHz / 2];
    // A sweep shifts its bands a little from pass to pass, and the view stays.
    if (sweptHz.length ? !near(extent[0], this.extent[0]) || !near(extent[1], this.extent[1]) : String(extent) !== String(this.extent)) {
      this.extent = this.view = extent;
    }
    return true;
  }

  /** @param {number} factor Above 1 to zoom in. @param {number} aboutHz Stays where it is. */
  zoom(factor, aboutHz) {
    const [fromHz, toHz] = this.view;
    const narrowestHz = MIN_BINS_IN_VIEW * (this.current?.spectrum.step_hz ?? 1);
    const widthHz = Math.min(this.extent[1] - this.extent[0], Math.max(narrowestHz, (toHz - fromHz) / factor));
    this.place(aboutHz - (widthHz * (aboutHz - fromHz)) / (toHz - fromHz), widthHz);
  }

  /** Moves the view, within the extent. @param {number} fromHz @param {number} widthHz */
  place(fromHz, widthHz = this.view[1] - this.view[0]) {
    const startHz = Math.max(this.extent[0], Math.min(fromHz, this.extent[1] - widthHz));
    this.view = [startHz, startHz + widthHz];
  }
}

/**
 * The level under each column of a view, or NaN where nothing was heard. A column
 * of several bins shows the strongest, so that no carrier falls between two.
 * @param {Segment[]} segments @param {Span} view @param {number} columns
 */
export function levelsAcross(segments, [fromHz, toHz], columns) {
  const levels = new Float32Array(columns).fill(NaN);
  const columnHz = (toHz - fromHz) / columns;
  segments.forEach(({ spectrum: { start_hz: startHz, step_hz: stepHz, power_dbfs: bins }, centerHz, rateHz }, i) => {
    // Bands that overlap meet halfway.
    const lowHz = Math.max(centerHz - rateHz / 2, (centerHz + (segments[i - 1]?.centerHz ?? -Infinity)) / 2);
    const highHz = Math.min(centerHz + rateHz / 2, (centerHz + (segments[i + 1]?.centerHz ?? Infinity)) / 2);
    const binAt = (/** @type {number} */ column) => Math.min(bins.length - 1, Math.max(0, (fromHz + column * columnHz - startHz) / stepHz));
    const end = Math.min(columns, Math.round((highHz - fromHz) / columnHz));
    for (let column = Math.max(0, Math.round((lowHz - fromHz) / columnHz)); column < end; column++) {
      const middle = binAt(column + 0.5);
      const below = Math.floor(middle);
      let level = bins[below] + (middle - below) * (bins[Math.ceil(middle)] - bins[below]);
      for (let bin = Math.ceil(binAt(column)); bin < binAt(column + 1); bin++) level = Math.max(level, bins[bin]);
      levels[column] = level;
    }
  });
  return levels;
}

// The spectrum over time, newest at the top, coloured by level or by bearing.

import { levelsAcross } from "./band.js";
import { BEARING_RAMP, LEVEL_RAMP, along, mix } from "./colours.js";
import { byID, choice, element, fill, setText } from "./text.js";

/**
 * @typedef {import("./colours.js").RGB} RGB
 * @typedef {{fromHz: number, toHz: number, colour: RGB}} Stripe
 * @typedef {{segments: import("./band.js").Segment[], floorDB: number, stripes: Stripe[]}} Row
 */

/** About 30 s. */
const ROWS = 150;
/** The colours run over this much, from just under the floor. */
const RANGE_DB = 50;
const UNDER_FLOOR_DB = 3;
/** A signal has its bearing's full colour from this far above the floor. */
const FULL_COLOUR_DB = 10;
/** @type {RGB[]} */ const GREY_RAMP = [LEVEL_RAMP[0], [120, 128, 140]];

export class Waterfall {
  /** Newest first. They are kept by frequency, so that zooming and retuning redraw them in place. @type {Row[]} */ #rows = [];
  #canvas = /** @type {HTMLCanvasElement} */ (byID("waterfall"));
  #image = new ImageData(1, ROWS);
  #byBearing = false;
  /** What the image was drawn for. */
  #drawn = "";
  #band;

  /** @param {import("./band.js").Band} band */
  constructor(band) {
    this.#band = band;
    choice("colouring", (colouring) => {
      this.#byBearing = colouring === "bearing";
      const [ramp, labels] = this.#byBearing ? [BEARING_RAMP.toReversed(), ["N", "W", "S", "E", "N"]] : [LEVEL_RAMP.toReversed(), [`+${RANGE_DB - UNDER_FLOOR_DB}`, "dB", "0"]];
      byID("legend").style.setProperty("--ramp", `linear-gradient(${ramp.map((rgb) => `rgb(${rgb})`)})`);
      fill(byID("legend"), labels, () => element("span"), setText);
      this.redraw();
    });
  }

  /** Adds a row for the band's latest spectrum. @param {import("./api.js").Signal[]} signals */
  add(signals) {
    const { segments, current } = this.#band;
    const sure = signals.filter(({ state, record }) => state === "present" && record?.status === "ok");
    // Where two share a frequency, the stronger is painted last.
    const stripes = sure.sort((a, b) => (a.record?.snr_db ?? 0) - (b.record?.snr_db ?? 0)).map(({ origin, frequency_hz: hz = 0, bandwidth_hz: widthHz = 0, record }) => {
      const reachHz = origin === "band" ? Infinity : 0.6 * widthHz;
      return { fromHz: hz - reachHz, toHz: hz + reachHz, colour: along(BEARING_RAMP, (record?.bearing_deg ?? 0) / 360) };
    });
    this.#rows = [{ segments, floorDB: current?.floorDB ?? 0, stripes }, ...this.#rows.slice(0, ROWS - 1)];
    this.#image.data.copyWithin(4 * this.#image.width, 0);
    this.#paint(0);
  }

  redraw() {
    const width = Math.max(1, this.#canvas.clientWidth);
    const wanted = `${this.#band.view} ${width} ${this.#byBearing}`;
    if (wanted !== this.#drawn) {
      [this.#drawn, this.#image] = [wanted, new ImageData(width, ROWS)];
      [this.#canvas.width, this.#canvas.height] = [width, ROWS];
      this.#rows.forEach((_, row) => this.#paint(row));
    }
    this.#canvas.getContext("2d")?.putImageData(this.#image, 0, 0);
  }

  /** @param {number} row */
  #paint(row) {
    const { segments, floorDB, stripes } = this.#rows[row];
    const [{ width, data }, [fromHz, toHz]] = [this.#image, this.#band.view];
    const columnOf = (/** @type {number} */ hz) => Math.min(width, Math.max(0, (width * (hz - fromHz)) / (toHz - fromHz)));
    /** @type {(RGB | undefined)[]} */ const bearings = new Array(width);
    for (const stripe of this.#byBearing ? stripes : []) bearings.fill(stripe.colour, Math.floor(columnOf(stripe.fromHz)), Math.ceil(columnOf(stripe.toHz)));
    levelsAcross(segments, this.#band.view, width).forEach((level, column) => {
      const [aboveDB, bearing] = [Number.isNaN(level) ? -UNDER_FLOOR_DB : level - floorDB, bearings[column]];
      let colour = along(this.#byBearing ? GREY_RAMP : LEVEL_RAMP, (aboveDB + UNDER_FLOOR_DB) / RANGE_DB);
      if (bearing) colour = mix(colour, bearing, Math.min(1, Math.max(0, aboveDB / FULL_COLOUR_DB)));
      const at = 4 * (row * width + column);
      [data[at], data[at + 1], data[at + 2], data[at + 3]] = [colour[0], colour[1], colour[2], 255];
    });
  }
}

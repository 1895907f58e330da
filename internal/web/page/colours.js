// How signals, levels and bearings are coloured.

/** @typedef {[number, number, number]} RGB */

const PALETTE_SIZE = 8;
/** No letter that reads as a point of the compass, or as a digit. */
const LETTERS = "ABCDFGHJKLMPQRTUVXYZ";
/** A signal that has not been drawn for this long gives up its mark. */
const KEEP_MS = 60_000;

/** @type {Map<string, {number: number, usedMs: number}>} */
const marks = new Map();

/**
 * A signal keeps its colour and its letter while it is shown. The letter tells apart what colour cannot.
 * @param {string} id @returns {{property: string, colour: string, letter: string}}
 */
export function markOf(id) {
  const mark = marks.get(id) ?? { number: freeNumber(), usedMs: 0 };
  mark.usedMs = Date.now();
  marks.set(id, mark);
  const [round, property] = [Math.floor(mark.number / LETTERS.length), `--mark-${mark.number % PALETTE_SIZE}`];
  return { property, colour: `var(${property})`, letter: `${LETTERS[mark.number % LETTERS.length]}${round ? round + 1 : ""}` };
}

function freeNumber() {
  for (const [id, { usedMs }] of marks) if (Date.now() - usedMs > KEEP_MS) marks.delete(id);
  const taken = new Set([...marks.values()].map(({ number }) => number));
  let number = 0;
  while (taken.has(number)) number++;
  return number;
}

/** From the noise to the strongest, rising steadily in lightness. @type {RGB[]} */
export const LEVEL_RAMP = [[6, 10, 18], [24, 48, 104], [32, 116, 166], [70, 184, 166], [226, 226, 96], [255, 255, 236]];

/**
 * North, east, south, west and north again. Light against dark tells north from south, and
 * orange against blue east from west, so that no bearing rests on red against green.
 * @type {RGB[]}
 */
export const BEARING_RAMP = [[255, 255, 235], [245, 160, 20], [150, 40, 90], [50, 150, 255], [255, 255, 235]];

/** @param {RGB[]} ramp @param {number} share From 0 to 1; clamped. @returns {RGB} */
export function along(ramp, share) {
  const place = Math.min(1, Math.max(0, share)) * (ramp.length - 1);
  const stop = Math.min(ramp.length - 2, Math.floor(place));
  return mix(ramp[stop], ramp[stop + 1], place - stop);
}

/** @param {RGB} from @param {RGB} to @param {number} share @returns {RGB} */
export const mix = (from, to, share) => /** @type {RGB} */ (from.map((value, i) => value + share * (to[i] - value)));

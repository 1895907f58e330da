// Reads what the operator types. Each function throws an Error that says what it wants.

const NUMBER = String.raw`[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;
/** @type {Record<string, number>} */
const EXPONENTS = { "": 0, k: 3, m: 6, g: 9 };
/** A bare number from here up is in hertz: nobody tunes to 100 GHz. */
const BARE_HERTZ = { M: 1e5, k: 1e3 };

/**
 * @param {string} text Such as "433.92 MHz", "433.92M" or "433.92e6".
 * @param {"M" | "k"} usual The prefix that a small bare number is taken to have.
 */
export function hertz(text, usual) {
  const [, digits, prefix, unit] = new RegExp(`^(${NUMBER})\\s*([kmg]?)(hz)?$`, "i").exec(text.trim()) ?? [];
  if (!(Number(digits) > 0)) throw new Error(`"${text.trim()}" is not a ${usual === "M" ? "frequency such as 433.92 MHz" : "width such as 12.5 kHz"}`);
  const bare = !prefix && !unit && Number(digits) < BARE_HERTZ[usual];
  return Number((Number(digits) * 10 ** EXPONENTS[(bare ? usual : prefix).toLowerCase()]).toPrecision(13));
}

/** @param {string} text @param {string} unit Which may be left out. @returns {number | null} Null for nothing, or "off". */
export function quantity(text, unit) {
  if (isOff(text)) return null;
  const [, digits] = new RegExp(`^(${NUMBER})\\s*(?:${unit})?$`, "i").exec(text.trim().replace("−", "-")) ?? [];
  if (digits === undefined) throw new Error(`"${text.trim()}" is not a number${unit && `, such as 10 ${unit}`}`);
  return Number(digits);
}

/** @param {string} text */
export const isOff = (text) => /^\s*(off|none)?\s*$/i.test(text);

/** Splits a list. A comma between two digits could be a decimal one, so it is left for hertz to refuse. @param {string} text */
export const items = (text) => text.split(/[;:]|,(?!\d)|(?<!\d),/).filter((item) => item.trim());

/**
 * @param {string} text Ranges and frequencies, such as "430 to 440 MHz, 868.3".
 * @returns {{start_hz?: number, stop_hz?: number, frequencies_hz: number[]}}
 */
export function sweepSpan(text) {
  const parts = items(text).map((item) => item.split(/\s*(?:to|–|\.\.|(?<!e)-)\s*/i));
  const ranges = parts.filter((ends) => ends.length > 1);
  if (ranges.length > 1 || ranges[0]?.length > 2) throw new Error("a sweep takes one range, such as 430 to 450 MHz, and any number of single frequencies");
  const frequencies = parts.filter((ends) => ends.length === 1).map(([item]) => hertz(item, "M"));
  if (ranges.length === 0) return { frequencies_hz: frequencies };
  const [start, stop] = ranges[0];
  // In "1.2 to 1.3 GHz" the unit is that of both.
  const sharedUnit = /[\d.]$/.test(start) ? (/[a-z]*$/i.exec(stop.trim())?.[0] ?? "") : "";
  return { start_hz: hertz(start + sharedUnit, "M"), stop_hz: hertz(stop, "M"), frequencies_hz: frequencies };
}

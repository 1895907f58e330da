// Numbers as text, and text into the page. Nothing from the station is ever parsed as markup.

/** Standard deviations on each side of a 95% interval. */
export const INTERVAL = 1.96;

/** @param {string} id @returns {HTMLElement} */
export const byID = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** Leaves equal text alone, so that it can be selected. @param {Element} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * Gives a node one child for each item, and reuses those it has.
 * @template T
 * @param {Element} parent @param {T[]} items
 * @param {() => Element} create @param {(child: any, item: T, index: number) => void} update
 */
export function fill(parent, items, create, update) {
  while (parent.children.length > items.length) parent.lastElementChild?.remove();
  items.forEach((item, i) => update(parent.children[i] ?? parent.appendChild(create()), item, i));
}

/** @param {string} tag @param {string[]} childTags @returns {HTMLElement} */
export function element(tag, ...childTags) {
  const node = document.createElement(tag);
  node.append(...childTags.map((child) => document.createElement(child)));
  return node;
}

/** @param {Element} list @param {[string, string][]} facts */
export function showFacts(list, facts) {
  fill(list, facts, () => element("div", "dt", "dd"), (row, fact) => fact.forEach((text, i) => setText(row.children[i], text)));
}

/** @param {number} value @param {number} decimals */
export const fixed = (value, decimals) => (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

/** @param {number} angleDeg */
export const degrees = (angleDeg) => `${((Math.round(angleDeg * 10) % 3600) / 10).toFixed(1)}°`;

/** @param {number} sigmaDeg */
export function interval(sigmaDeg) {
  const halfDeg = Math.min(180, Math.max(0.01, INTERVAL * sigmaDeg));
  return `±${halfDeg.toFixed(halfDeg < 1 ? 2 : halfDeg < 10 ? 1 : 0)}°`;
}

/** @param {number} value @param {string} unit @param {number} digits */
export function scaled(value, unit, digits = 7) {
  const step = Math.min(3, Math.max(0, Math.floor(Math.log10(value) / 3)));
  return `${Number((value / 1000 ** step).toPrecision(digits))} ${["", "k", "M", "G"][step]}${unit}`;
}

/** @param {import("./api.js").Signal} signal */
export function signalName(signal) {
  if (signal.origin === "band" || !signal.frequency_hz) return "Whole band";
  return signal.frequency_hz < 1e6 ? scaled(signal.frequency_hz, "Hz") : `${(signal.frequency_hz / 1e6).toFixed(signal.origin === "scan" ? 3 : 4)} MHz`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

/** @param {string} name A custom property of the style sheet. */
export const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

/** With a capital, unless it begins with a key. @param {string} text */
export const sentence = (text) => `${/^\w+\.\w/.test(text) ? text.charAt(0) : text.charAt(0).toUpperCase()}${text.slice(1).trim().replace(/\.$/, "")}.`;

/**
 * Makes a group of buttons a choice of one, which this browser remembers.
 * @param {string} id @param {(value: string) => void} chosen Also called at once.
 */
export function choice(id, chosen) {
  const buttons = [...byID(id).querySelectorAll("button")];
  const choose = (/** @type {HTMLButtonElement} */ button) => {
    for (const other of buttons) other.setAttribute("aria-pressed", String(other === button));
    remember("localStorage", id, button.value);
    chosen(button.value);
  };
  for (const button of buttons) button.onclick = () => choose(button);
  choose(buttons.find(({ value }) => value === remember("localStorage", id)) ?? buttons[0]);
}

/**
 * Stores a value if one is given, and returns what is stored. A browser may forbid storage.
 * @param {"localStorage" | "sessionStorage"} storage @param {string} name @param {string} [value]
 */
export function remember(storage, name, value) {
  try {
    if (value !== undefined) window[storage].setItem(`ucad-${name}`, value);
    return window[storage].getItem(`ucad-${name}`) ?? "";
  } catch {
    return value ?? "";
  }
}

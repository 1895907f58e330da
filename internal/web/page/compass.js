// The compass, north up, and the elevation gauge beside it.

import { identity, sigmaOf } from "./api.js";
import { markOf } from "./colours.js";
import { INTERVAL, byID, fill, setText, signalName } from "./text.js";

/** @typedef {import("./api.js").Status} Status @typedef {import("./api.js").Signal} Signal @typedef {import("./api.js").Direction} Direction */

const RIM = 190;
const ELEMENT_RING = 160;
const LIKELIHOOD_PEAK = 138;
const GAUGE = 60;
const MAX_NUMBERED = 16;

/** @param {string} tag @param {Record<string, string | number>} attributes */
const shape = (tag, attributes = {}) => set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);

/** @template {Element} T @param {T} node @param {Record<string, string | number>} attributes */
function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return node;
}

/** @param {number} bearingDeg @param {number} radius @returns {[string, string]} */
function point(bearingDeg, radius) {
  const angle = (bearingDeg * Math.PI) / 180;
  return [(radius * Math.sin(angle)).toFixed(2), (-radius * Math.cos(angle)).toFixed(2)];
}

/** @param {number} fromDeg @param {number} toDeg @param {number} radius */
const sector = (fromDeg, toDeg, radius) =>
  `M0 0L${point(fromDeg, radius)}A${radius} ${radius} 0 ${toDeg - fromDeg > 180 ? 1 : 0} 1 ${point(toDeg, radius)}Z`;

/** The 95% interval, around straight up. @param {number} sigmaDeg @param {number} radius */
function wedge(sigmaDeg, radius) {
  const halfDeg = Math.min(179.9, INTERVAL * sigmaDeg);
  return sector(-halfDeg, halfDeg, radius);
}

/** @param {string[]} childTags */
function group(...childTags) {
  const node = shape("g");
  node.append(...childTags.map((tag) => shape(tag)));
  return node;
}

/** @param {Status} status @param {number} azimuthDeg */
const bearingOf = ({ array }, azimuthDeg) => array.heading_deg + (array.order === "cw" ? azimuthDeg : -azimuthDeg);

export class Compass {
  /** The needle's angle is not wrapped, so that it crosses north by the short way. */
  #needleDeg = 0;
  #choose;

  /** @param {(signal: Signal) => void} choose */
  constructor(choose) {
    this.#choose = choose;
    for (let angle = 0; angle < 360; angle += 2) {
      const length = angle % 30 === 0 ? 13 : angle % 10 === 0 ? 9 : 4;
      byID("scale").append(shape("path", { d: `M${point(angle, RIM)}L${point(angle, RIM - length)}`, class: angle % 30 ? "" : "major" }));
      if (angle % 30 === 0) {
        const [x, y] = point(angle, RIM + 20);
        const label = shape("text", { x, y, class: angle % 90 ? "" : "cardinal" });
        label.textContent = angle % 90 ? String(angle) : "NESW"[angle / 90];
        byID("scale").append(label);
      }
    }
  }

  /** @param {Status} status @param {Signal | undefined} chosen @param {Direction[]} companions The other directions on its frequency. */
  show(status, chosen, companions) {
    this.#showElements(status);
    this.#showOthers(status, chosen);
    const record = chosen?.record;
    if (!record) return;
    byID("direction").style.setProperty("--signal", markOf(identity(chosen)).colour);
    this.#needleDeg = record.bearing_deg + 360 * Math.round((this.#needleDeg - record.bearing_deg) / 360);
    byID("needle").style.transform = `rotate(${this.#needleDeg}deg)`;
    byID("rival").style.transform = `rotate(${record.rival_bearing_deg ?? 0}deg)`;
    set(byID("wedge"), { d: wedge(sigmaOf(record), RIM) });
    fill(byID("companions"), companions, () => group("path", "path"), (needle, direction) => {
      set(needle, { transform: `rotate(${direction.bearing_deg})`, class: direction.echo ? "echo" : "" });
      set(needle.children[0], { d: wedge(sigmaOf(direction), RIM), class: "wedge" });
      set(needle.children[1], { d: `M0 0V${-RIM}` });
    });
    const outline = chosen.likelihood?.map((value, azimuthDeg) => point(bearingOf(status, azimuthDeg), value * LIKELIHOOD_PEAK));
    set(byID("likelihood"), { d: outline ? `M${outline.join("L")}Z` : "" });

    const zenithDeg = 90 - record.elevation_deg;
    const riseDeg = INTERVAL * record.elevation_sigma_deg;
    set(byID("rise"), { d: `M0 0L${point(zenithDeg, GAUGE)}` });
    set(byID("rise-wedge"), { d: sector(Math.max(0, zenithDeg - riseDeg), Math.min(90, zenithDeg + riseDeg), GAUGE) });
  }

  /** Element 0 always has its number. @param {Status} status */
  #showElements(status) {
    const count = status.array.elements;
    // Last to first, so that element 0 lies on top of a crowded ring.
    fill(byID("ring"), Array.from({ length: count }, (_, i) => count - 1 - i), () => group("circle", "text"), ({ children: [dot, label] }, n) => {
      const [x, y] = point(bearingOf(status, (360 * n) / count), ELEMENT_RING);
      const numbered = count <= MAX_NUMBERED || n === 0;
      const health = status.elements[n]?.health ?? "ok";
      set(dot, { cx: x, cy: y, r: numbered ? 9 : health === "ok" ? Math.min(3, 220 / count) : 3.5, class: `${numbered ? "numbered" : ""} ${health}` });
      setText(set(label, { x, y }), numbered ? String(n) : "");
    });
  }

  /** @param {Status} status @param {Signal | undefined} chosen */
  #showOthers(status, chosen) {
    const others = status.signals.filter((signal) => signal !== chosen && signal.state === "present" && signal.record?.status === "ok");
    fill(byID("others"), others, () => group("circle", "text", "title"), (dot, signal) => {
      const { colour, letter } = markOf(identity(signal));
      set(dot, { transform: `translate(${point(signal.record?.bearing_deg ?? 0, RIM)})` }).onclick = () => this.#choose(signal);
      set(dot.children[0], { r: 10 }).style.fill = colour;
      setText(dot.children[1], letter);
      setText(dot.children[2], signalName(signal));
    });
  }
}

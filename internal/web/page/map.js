// The map of a station's page and of the locator's: it fills #map from api/v1/map, once a second.

import { fixName, MapLayers } from "./map_layers.js";
import { byID, degrees, element, fill, fixed, setText } from "./text.js";

/** @typedef {import("./map_layers.js").View} View @typedef {import("./map_layers.js").Fix} Fix */

const INTERVAL_MS = 1000, TIMEOUT_MS = 5000;

/** @param {string} selectedID @returns {Promise<View | null>} Null when ucad does not answer. */
async function fetchView(selectedID) {
  try {
    const response = await fetch(`api/v1/map?fix=${encodeURIComponent(selectedID)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/** A station without a position never needs it. @returns {Promise<any>} */
async function loadLeaflet() {
  const style = Object.assign(document.createElement("link"), { rel: "stylesheet", href: "page/leaflet/leaflet.css" });
  const script = Object.assign(document.createElement("script"), { src: "page/leaflet/leaflet.js" });
  const loaded = [style, script].map((node) => new Promise((onload, onerror) => Object.assign(node, { onload, onerror })));
  document.head.prepend(style, script);
  await Promise.all(loaded);
  return /** @type {any} */ (window).L;
}

/** @param {number} metres */
const length = (metres) => (metres < 1000 ? `${Number(metres.toPrecision(2))} m` : `${Number((metres / 1000).toPrecision(2))} km`);

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Fix} fix @returns {string[]} */
function describe(fix) {
  const evidence = `${counted(fix.bearings, "bearing")} at ${counted(fix.places, "place")}`;
  if (fix.status !== "ok") return [fixName(fix), `Towards ${degrees(fix.bearing_deg)}`, "No range yet: take bearings from the side", evidence];
  const decimals = fix.semi_minor_m < 10 ? 6 : 5;
  const place = `${fixed(fix.latitude_deg, decimals)}, ${fixed(fix.longitude_deg, decimals)}`;
  return [fixName(fix), place, `95% within ${length(fix.semi_major_m)} by ${length(fix.semi_minor_m)}`, evidence];
}

class Panel {
  selectedID = "";
  /** @type {MapLayers | undefined} */
  layers;

  /** @param {HTMLElement} root */
  constructor(root) {
    /** @param {Element} parent @param {string} tag @param {object} properties @returns {any} */
    const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
    this.section = /** @type {HTMLElement} */ (root.parentElement);
    this.viewNode = add(root, "div", { className: "map-view", ariaLabel: "Map" });
    const side = add(root, "div", { className: "map-side" });
    this.note = add(side, "p", { className: "map-note", role: "status" });
    this.list = add(side, "div", { className: "map-fixes" });
    const links = add(side, "div", { className: "map-links" });
    add(links, "button", { type: "button", textContent: "Show all", onclick: () => this.select(this.selectedID, true) });
    for (const name of ["GeoJSON", "KML"]) {
      const file = `fixes.${name.toLowerCase()}`;
      add(links, "a", { textContent: name, href: `api/v1/${file}`, download: file });
    }
  }

  /** @param {string} id @param {boolean} follow */
  select(id, follow) {
    this.selectedID = id;
    if (this.layers) this.layers.following ||= follow;
    void this.refresh();
  }

  async refresh() {
    const view = await fetchView(this.selectedID);
    this.note.classList.toggle("offline", !view);
    if (!view) return setText(this.note, "No connection to ucad. The map is out of date.");
    if (view.stations.length || view.fixes.length) this.section.hidden = false;
    if (this.section.hidden) return;
    this.layers ??= new MapLayers(await loadLeaflet(), this.viewNode, (id) => this.select(id, false));
    this.layers.show(view);
    setText(this.note, `${counted(view.stations.length, "station")}, ${view.fixes.length ? counted(view.fixes.length, "transmitter") : "no bearings yet"}`);
    fill(this.list, view.fixes, () => element("button", "strong", "span", "span", "span"), (button, fix) => {
      describe(fix).forEach((text, i) => setText(button.children[i], text));
      button.ariaPressed = String(fix.id === view.selected);
      button.onclick = () => this.select(fix.id, true);
    });
  }

  async poll() {
    try {
      if (!document.hidden) await this.refresh();
    } finally {
      setTimeout(() => this.poll(), INTERVAL_MS);
    }
  }
}

void new Panel(byID("map")).poll();

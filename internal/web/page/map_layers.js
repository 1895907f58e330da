// Stations, tracks, bearing lines, fixes and ellipses on a Leaflet map. Names reach Leaflet as nodes, since it takes strings for HTML.

import { addCanvas } from "./map_canvas.js";
import { scaled } from "./text.js";

/**
 * @typedef {[latitudeDeg: number, longitudeDeg: number]} Point
 *
 * @typedef {object} Fix
 * @property {string} id
 * @property {"ok" | "unbounded"} status
 * @property {number} [frequency_hz]
 * @property {string} [time]
 * @property {number} bearings
 * @property {number} places
 * @property {number} latitude_deg
 * @property {number} longitude_deg
 * @property {number} semi_major_m
 * @property {number} semi_minor_m
 * @property {number} orientation_deg
 * @property {number} bearing_deg
 *
 * @typedef {object} Station
 * @property {string} name
 * @property {string} [state]
 * @property {number} latitude_deg
 * @property {number} longitude_deg
 * @property {number} heading_deg
 * @property {boolean} heading_known
 * @property {boolean} position_stale
 * @property {Point[]} track
 *
 * @typedef {object} View The answer of api/v1/map.
 * @property {Station[]} stations
 * @property {Fix[]} fixes
 * @property {string} [selected]
 * @property {[latitudeDeg: number, longitudeDeg: number, bearingDeg: number, belief: number][]} lines
 * @property {import("./map_canvas.js").Cell[]} cells
 * @property {string} [tiles_url]
 * @property {string} [attribution]
 */

const EARTH_RADIUS_M = 6371000, RADIANS = Math.PI / 180;
const MAX_LINES = 80, MAX_LABELS = 12;
const MIN_VIEW_M = 2000;
const HEADING_PX = 17;

/** @param {Fix} fix */
export const fixName = (fix) => (fix.frequency_hz ? scaled(fix.frequency_hz, "Hz") : "Transmitter");

/** A point at a bearing and a distance, on a sphere. @param {Point} from @param {number} bearingDeg @param {number} distanceM @returns {Point} */
function pointAt([latitudeDeg, longitudeDeg], bearingDeg, distanceM) {
  const latitude = latitudeDeg * RADIANS, bearing = bearingDeg * RADIANS, arc = distanceM / EARTH_RADIUS_M;
  const sinLatitude = Math.sin(latitude) * Math.cos(arc) + Math.cos(latitude) * Math.sin(arc) * Math.cos(bearing);
  const turn = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(latitude), Math.cos(arc) - Math.sin(latitude) * sinLatitude);
  return [Math.asin(sinLatitude) / RADIANS, longitudeDeg + turn / RADIANS];
}

/** @param {Point} centre @param {Fix} fix @returns {Point[]} */
function outline(centre, fix) {
  return Array.from({ length: 72 }, (_, i) => {
    const alongM = fix.semi_major_m * Math.cos(5 * i * RADIANS), acrossM = fix.semi_minor_m * Math.sin(5 * i * RADIANS);
    return pointAt(centre, fix.orientation_deg + Math.atan2(acrossM, alongM) / RADIANS, Math.hypot(alongM, acrossM));
  });
}

/** @param {string} text */
const textNode = (text) => Object.assign(document.createElement("span"), { textContent: text });

export class MapLayers {
  /** The view follows what is shown until the user moves it. */
  following = true;
  /** @type {View | undefined} */
  view;

  /** @param {any} leaflet @param {HTMLElement} node @param {(id: string) => void} select */
  constructor(leaflet, node, select) {
    this.leaflet = leaflet;
    this.select = select;
    this.map = leaflet.map(node, { attributionControl: false, zoomAnimation: false, fadeAnimation: false, zoomSnap: 0.25, minZoom: 1, maxZoom: 26 }).setView([20, 0], 2);
    leaflet.control.scale({ imperial: false, maxWidth: 160 }).addTo(this.map);
    // The lines meet at the fix, and would hide the heat there.
    this.map.createPane("lines").style.zIndex = "250";
    this.showCanvas = addCanvas(this.map);
    this.shapes = leaflet.layerGroup().addTo(this.map);
    this.map.on("movestart", () => (this.following &&= this.fitting));
    this.map.on("zoomend", () => this.fitting || (this.view && this.show(this.view)));
    // Scrolling the station's page must not get caught in the map.
    if (!document.body.classList.contains("map-page")) {
      this.map.scrollWheelZoom.disable();
      this.map.on("focus", () => this.map.scrollWheelZoom.enable()).on("blur", () => this.map.scrollWheelZoom.disable());
    }
  }

  /** @param {View} view */
  show(view) {
    this.view = view;
    if (view.tiles_url && !this.tiles) this.addTiles(view);
    const selected = view.fixes.find((fix) => fix.id === view.selected && fix.status === "ok");
    this.referenceDeg ??= view.stations[0]?.longitude_deg ?? view.lines[0]?.[1];
    this.fitting = true;
    this.map.invalidateSize();
    if (this.following) this.fit(view, selected);
    this.fitting = false;
    this.showCanvas(view.cells.map(([latitudeDeg, longitudeDeg, ...rest]) => [...this.near(latitudeDeg, longitudeDeg), ...rest]), !this.tiles);
    this.shapes.clearLayers();
    this.addLines(view.lines, selected);
    for (const station of view.stations) this.addStation(station, view.stations.length <= MAX_LABELS);
    for (const fix of view.fixes) if (fix.status === "ok") this.addFix(fix, fix === selected, view.fixes.length <= MAX_LABELS);
  }

  /** Keeps everything on one side of the date line. @param {number} latitudeDeg @param {number} longitudeDeg @returns {Point} */
  near(latitudeDeg, longitudeDeg) {
    return [latitudeDeg, longitudeDeg + 360 * Math.round(((this.referenceDeg ?? 0) - longitudeDeg) / 360)];
  }

  /** @param {View} view */
  addTiles(view) {
    this.tiles = this.leaflet.tileLayer(view.tiles_url, { maxZoom: 26, maxNativeZoom: 19 }).addTo(this.map);
    if (view.attribution) this.leaflet.control.attribution({ prefix: false }).addAttribution(textNode(view.attribution).innerHTML).addTo(this.map);
  }

  /** Moves the view only when something has left it, or it has become much too wide. @param {View} view @param {Fix} [selected] */
  fit(view, selected) {
    const points = [...view.stations.flatMap((station) => station.track), ...view.lines];
    for (const fix of view.fixes) if (fix.status === "ok" && (fix === selected || view.fixes.length <= MAX_LABELS)) points.push([fix.latitude_deg, fix.longitude_deg]);
    if (!points.length) return;
    const bounds = this.leaflet.latLngBounds(points.map(([latitudeDeg, longitudeDeg]) => this.near(latitudeDeg, longitudeDeg)));
    if (!selected) bounds.extend(bounds.getCenter().toBounds(MIN_VIEW_M));
    const wanted = bounds.pad(0.13);
    if (!this.map.getBounds().contains(bounds.pad(0.06)) || this.map.getBoundsZoom(wanted) > this.map.getZoom() + 0.5) this.map.fitBounds(wanted, { animate: false });
  }

  /** @param {View["lines"]} lines @param {Fix} [selected] */
  addLines(lines, selected) {
    const bounds = this.map.getBounds(), acrossM = bounds.getSouthWest().distanceTo(bounds.getNorthEast());
    const every = Math.ceil(lines.length / MAX_LINES);
    for (const [latitudeDeg, longitudeDeg, bearingDeg, belief] of lines.filter((_, i) => i % every === 0)) {
      const from = this.near(latitudeDeg, longitudeDeg);
      const lengthM = selected ? 1.15 * this.map.distance(from, [selected.latitude_deg, selected.longitude_deg]) : Math.min(500e3, Math.max(acrossM, MIN_VIEW_M));
      const points = Array.from({ length: 9 }, (_, i) => pointAt(from, bearingDeg, (lengthM * i) / 8));
      this.shapes.addLayer(this.leaflet.polyline(points, { className: belief < 0.3 ? "map-line doubted" : "map-line", pane: "lines", interactive: false }));
    }
  }

  /** @param {Station} station @param {boolean} labelled */
  addStation(station, labelled) {
    const at = this.near(station.latitude_deg, station.longitude_deg);
    const away = station.position_stale || (station.state ?? "streaming") !== "streaming";
    if (station.track.length > 1) {
      const track = [...station.track.map((point) => this.near(...point)), at];
      this.shapes.addLayer(this.leaflet.polyline(track, { className: "map-track", interactive: false }));
    }
    if (station.heading_known && !away) {
      const tip = this.map.project(at).add([HEADING_PX * Math.sin(station.heading_deg * RADIANS), -HEADING_PX * Math.cos(station.heading_deg * RADIANS)]);
      this.shapes.addLayer(this.leaflet.polyline([at, this.map.unproject(tip)], { className: "map-heading", interactive: false }));
    }
    const label = away ? `${station.name} (${station.position_stale ? "stale position" : station.state})` : station.name;
    const marker = this.leaflet.circleMarker(at, { radius: 8, className: away ? "map-station away" : "map-station" });
    this.shapes.addLayer(marker.bindTooltip(textNode(label), { permanent: labelled, direction: "bottom", offset: [0, 8] }));
  }

  /** @param {Fix} fix @param {boolean} selected @param {boolean} labelled */
  addFix(fix, selected, labelled) {
    const at = this.near(fix.latitude_deg, fix.longitude_deg);
    this.shapes.addLayer(this.leaflet.polygon(outline(at, fix), { className: selected ? "map-ellipse selected" : "map-ellipse", interactive: false, smoothFactor: 0 }));
    const marker = this.leaflet.circleMarker(at, { radius: 4, className: "map-fix" }).on("click", () => this.select(fix.id));
    this.shapes.addLayer(marker.bindTooltip(textNode(fixName(fix)), { permanent: selected || labelled, direction: "top", offset: [0, -18] }));
  }
}

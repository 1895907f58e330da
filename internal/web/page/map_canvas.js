// What lies under the map's lines: a grid of latitudes and longitudes, and the likelihood as heat.

import { themed } from "./text.js";

/** @typedef {[latitudeDeg: number, longitudeDeg: number, sizeM: number, probability: number]} Cell */

const METRES_PER_DEGREE = 111200;
const GRID_SPACING_PX = 130;
/** The heat is drawn this many times coarser than the screen, and smoothed as it is enlarged. */
const HEAT_PIXEL_PX = 2;
/** The heat's faintest colour is this much less dense than its peak, as a power of e. */
const HEAT_DEPTH = 5;
/** Red, green, blue and opacity, from faint to dense. */
const HEAT_COLOURS = [[110, 40, 170, 0], [150, 45, 160, 130], [225, 65, 100, 190], [250, 140, 45, 220], [255, 225, 110, 240]];

/**
 * Adds the canvas to a Leaflet map.
 * @param {any} map
 * @returns {(cells: Cell[], withGrid: boolean) => void} Replaces what it shows.
 */
export function addCanvas(map) {
  const pane = map.createPane("canvas");
  pane.style.zIndex = "300";
  const canvas = pane.appendChild(document.createElement("canvas"));
  canvas.className = "map-canvas";
  let shown = { cells: /** @type {Cell[]} */ ([]), withGrid: true };
  const draw = () => {
    const size = map.getSize(), corner = map.containerPointToLayerPoint([0, 0]);
    Object.assign(canvas, { width: size.x * devicePixelRatio, height: size.y * devicePixelRatio });
    Object.assign(canvas.style, { left: `${corner.x}px`, top: `${corner.y}px`, width: `${size.x}px`, height: `${size.y}px` });
    if (!size.x || !size.y) return;
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    context.scale(devicePixelRatio, devicePixelRatio);
    if (shown.withGrid) drawGrid(context, map);
    if (shown.cells.length) drawHeat(context, map, shown.cells);
  };
  map.on("move resize", draw);
  return (cells, withGrid) => {
    shown = { cells, withGrid };
    draw();
  };
}

/** @param {number} roughDeg @returns {number} 1, 2 or 5 times a power of ten. */
function roundStep(roughDeg) {
  const power = 10 ** Math.floor(Math.log10(roughDeg));
  return power * ([1, 2, 5].find((multiple) => multiple * power >= roughDeg) ?? 10);
}

/** @param {CanvasRenderingContext2D} context @param {any} map */
function drawGrid(context, map) {
  const bounds = map.getBounds(), size = map.getSize();
  Object.assign(context, { strokeStyle: themed("--line"), fillStyle: themed("--soft"), font: "11px system-ui, sans-serif" });
  /** @param {number} fromDeg @param {number} toDeg @param {number} lengthPx @param {(deg: number, label: string) => void} drawLine */
  const eachLine = (fromDeg, toDeg, lengthPx, drawLine) => {
    const stepDeg = roundStep(((toDeg - fromDeg) * GRID_SPACING_PX) / lengthPx);
    const decimals = Math.max(0, -Math.floor(Math.log10(stepDeg)));
    for (let i = Math.ceil(fromDeg / stepDeg); stepDeg > 0 && i * stepDeg < toDeg; i++) {
      const deg = i * stepDeg;
      drawLine(deg, `${(deg - 360 * Math.round(deg / 360)).toFixed(decimals)}°`);
    }
  };
  eachLine(bounds.getWest(), bounds.getEast(), size.x, (deg, label) => {
    const x = map.latLngToContainerPoint([0, deg]).x + 0.5;
    context.strokeRect(x, -1, 0, size.y + 2);
    context.fillText(label, x + 4, 14);
  });
  context.textAlign = "right";
  eachLine(bounds.getSouth(), bounds.getNorth(), size.y, (deg, label) => {
    const y = map.latLngToContainerPoint([deg, 0]).y + 0.5;
    context.strokeRect(-1, y, size.x + 2, 0);
    if (y > 32) context.fillText(label, size.x - 5, y - 4);
  });
}

/** Draws the cells in grey, blurs their edges, and then colours them. @param {CanvasRenderingContext2D} context @param {any} map @param {Cell[]} cells */
function drawHeat(context, map, cells) {
  const size = map.getSize().divideBy(HEAT_PIXEL_PX).ceil();
  const [sharp, smooth] = [0, 1].map(() => {
    const canvas = Object.assign(document.createElement("canvas"), { width: size.x, height: size.y });
    return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  });
  const density = (/** @type {Cell} */ [, , sizeM, probability]) => probability / sizeM ** 2;
  const origin = map.getPixelBounds().min;
  const pixel = (/** @type {number[]} */ at) => map.project(at).subtract(origin).divideBy(HEAT_PIXEL_PX);
  sharp.fillRect(0, 0, size.x, size.y);
  let peakCellPx = 0;
  for (const cell of cells.toReversed()) {
    const [latitudeDeg, longitudeDeg, sizeM] = cell;
    const centre = pixel([latitudeDeg, longitudeDeg]);
    peakCellPx = centre.y - pixel([latitudeDeg + sizeM / METRES_PER_DEGREE, longitudeDeg]).y;
    const grey = 255 * Math.max(0, 1 + Math.log(density(cell) / density(cells[0])) / HEAT_DEPTH), sidePx = peakCellPx + 1;
    sharp.fillStyle = `rgb(${grey} ${grey} ${grey})`;
    sharp.fillRect(centre.x - sidePx / 2, centre.y - sidePx / 2, sidePx, sidePx);
  }
  smooth.fillRect(0, 0, size.x, size.y);
  smooth.filter = `blur(${Math.min(20, 1.3 * peakCellPx)}px)`;
  smooth.drawImage(sharp.canvas, 0, 0);
  const image = smooth.getImageData(0, 0, size.x, size.y), colours = Array.from({ length: 256 }, (_, grey) => heatColour(grey / 256));
  for (let i = 0; i < image.data.length; i += 4) image.data.set(colours[image.data[i]], i);
  smooth.putImageData(image, 0, 0);
  context.drawImage(smooth.canvas, 0, 0, size.x * HEAT_PIXEL_PX, size.y * HEAT_PIXEL_PX);
}

/** @param {number} level From 0 to just under 1. @returns {number[]} */
function heatColour(level) {
  const place = level * (HEAT_COLOURS.length - 1), below = Math.floor(place);
  return HEAT_COLOURS[below].map((value, i) => value + (place - below) * (HEAT_COLOURS[below + 1][i] - value));
}

// uPlot draws the axes and the grid of both charts. They draw their own content.
/* global uPlot */

import { themed } from "./text.js";

export const FONT = "Inter, system-ui, sans-serif";

/**
 * @typedef {(plot: unknown, ticks: number[], axis: number, space: number, step: number) => string[]} Labeller
 * @param {{size: number, space?: number, splits?: number[] | (() => number[]), values: string[] | Labeller}} options
 */
export const axis = (options) => ({
  font: `11px ${FONT}`, stroke: () => themed("--soft"), ticks: { show: false }, grid: { stroke: () => themed("--line"), width: 1 }, ...options,
});

/**
 * A plot that follows the size of its box.
 * @param {HTMLElement} box @param {{x: () => number[], y: () => number[]}} ranges @param {object[]} axes
 * @param {(ctx: CanvasRenderingContext2D, frame: DOMRect) => void} draw Clipped to the axes' width.
 */
export function plotIn(box, ranges, axes, draw) {
  const size = () => ({ width: box.clientWidth, height: box.clientHeight });
  const drawClipped = (/** @type {{ctx: CanvasRenderingContext2D, bbox: DOMRect}} */ { ctx, bbox }) => {
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, 0, bbox.width, bbox.top + bbox.height + 2 * devicePixelRatio);
    ctx.clip();
    draw(ctx, bbox);
    ctx.restore();
  };
  const plot = new uPlot({
    ...size(), legend: { show: false }, cursor: { show: false }, padding: [8, 14, 0, 0], axes, series: [{}, {}],
    scales: { x: { time: false, range: ranges.x }, y: { range: ranges.y } }, hooks: { draw: [drawClipped] },
  }, [[], []], box);
  new ResizeObserver(() => plot.setSize(size())).observe(box);
  return {
    /** @type {HTMLElement} */ area: plot.over,
    /** The canvas pixel of a value. @param {number} value @returns {number} */ x: (value) => plot.valToPos(value, "x", true),
    /** @param {number} value @returns {number} */ y: (value) => plot.valToPos(value, "y", true),
    redraw: () => plot.setData([ranges.x(), [null, null]]),
  };
}

/** Writes a signal's letter in a disc of its colour. @param {CanvasRenderingContext2D} ctx @param {string} letter @param {string} colour @param {number} x @param {number} y */
export function drawLetter(ctx, letter, colour, x, y) {
  ctx.beginPath();
  ctx.arc(x, y, 8 * devicePixelRatio, 0, 2 * Math.PI);
  [ctx.globalAlpha, ctx.fillStyle] = [1, colour];
  ctx.fill();
  [ctx.fillStyle, ctx.font, ctx.textAlign, ctx.textBaseline] = [themed("--card"), `700 ${10 * devicePixelRatio}px ${FONT}`, "center", "middle"];
  ctx.fillText(letter, x, y + devicePixelRatio / 2);
}

// The parts of the page that are text: the readout, the signal table, the elements and the source.

import { identity, sigmaOf } from "./api.js";
import { markOf } from "./colours.js";
import { byID, degrees, duration, element, fill, fixed, interval, scaled, sentence, setText, showFacts, signalName } from "./text.js";

/** @typedef {import("./api.js").Status} Status @typedef {import("./api.js").Signal} Signal */

const NONE = "–";
const MAX_LABELLED = 8;
const MAX_SPACED = 128;
const MAX_NAMED_FAULTS = 12;
const BAR_RANGE_DB = 70;
const METER_FROM_DB = -25;
const METER_TO_DB = 60;

/** @param {Status} status @param {Signal | undefined} signal @param {import("./api.js").Direction[]} companions */
export function showReadout(status, signal, companions) {
  const record = signal?.record;
  document.body.classList.toggle("has-bearing", Boolean(record));
  setText(byID("chosen"), signal ? [record && markOf(identity(signal)).letter, signalName(signal)].filter(Boolean).join(" · ") : "");
  setText(byID("bearing"), record ? degrees(record.bearing_deg) : NONE);
  setText(byID("uncertainty"), record ? caption(signal, record) : "");
  setText(byID("elevation"), record ? degrees(record.elevation_deg) : NONE);
  setText(byID("elevation-uncertainty"), `elevation ${record ? interval(record.elevation_sigma_deg) : ""}`);
  fill(byID("also"), companions, () => element("li", "b", "span"), ({ children: [angle, details] }, direction) => {
    setText(angle, degrees(direction.bearing_deg));
    setText(details, `${interval(sigmaOf(direction))} · ${fixed(direction.snr_db, 1)} dB · ${direction.echo ? "an echo" : "same frequency"}`);
  });
  const reason = signal && reasonOf(signal);
  setText(byID("reason"), reason ? sentence(status.reasons?.[reason] ?? reason) : "");
  showFacts(byID("quality"), [
    ["Azimuth", record ? degrees(record.azimuth_deg) : NONE],
    ["SNR", record ? `${fixed(record.snr_db, 1)} dB` : NONE],
    ["Power", record ? `${fixed(record.power_dbfs, 1)} dBFS` : NONE],
    ["Fit", record ? fixed(record.fit, 2) : NONE],
  ]);
}

/**
 * Shows a signal's SNR against the least that gets a bearing.
 * @param {Status} status @param {Signal | undefined} signal @param {number | null} squelchDB
 */
export function showMeter({ threshold_db: detectionDB }, signal, squelchDB) {
  const thresholdDB = Math.max(detectionDB ?? -Infinity, squelchDB ?? -Infinity);
  const snrDB = signal?.state === "present" ? signal.record?.snr_db : undefined;
  const share = (/** @type {number} */ levelDB) => Math.min(1, Math.max(0, (levelDB - METER_FROM_DB) / (METER_TO_DB - METER_FROM_DB)));
  const meter = byID("meter");
  meter.hidden = thresholdDB === -Infinity;
  meter.style.setProperty("--level", `${100 * share(snrDB ?? METER_FROM_DB)}%`);
  meter.style.setProperty("--threshold", `${100 * share(thresholdDB)}%`);
  setText(byID("threshold"), meter.hidden ? "" : `${thresholdDB === squelchDB ? "squelch" : "detects from"} ${fixed(thresholdDB, 1)} dB`);
}

/** Why a signal has no sure bearing, where that is more than noise. @param {Signal} signal */
const reasonOf = (signal) => (signal.state === "present" ? signal.record?.reason : signal.reason);

/** @param {Signal} signal @param {import("./api.js").Bearing} record */
function caption(signal, record) {
  if (signal.state !== "present") return `last heard ${duration(signal.age_s ?? 0)} ago`;
  if (record.status === "ambiguous") return `or ${degrees(record.rival_bearing_deg ?? 0)}, about as likely`;
  return `${interval(sigmaOf(record))} at 95%`;
}

/** @param {Status} status @param {Signal | undefined} chosen @param {(signal: Signal) => void} choose */
export function showSignals({ signals, scanning }, chosen, choose) {
  const present = signals.filter((signal) => signal.state === "present").length;
  setText(byID("signal-count"), `${scanning ? "scanning · " : ""}${present} on the air`);
  byID("list").style.setProperty("--rows", String(signals.length));
  const headings = [...document.querySelectorAll("th")];
  const create = () => {
    const row = element("tr", ...headings.map(() => "td"));
    headings.forEach((heading, i) => (row.children[i].className = heading.className));
    row.tabIndex = 0;
    row.onkeydown = (event) => event.key === "Enter" && row.click();
    return row;
  };
  fill(byID("signals"), signals, create, (row, signal) => {
    cells(signal).forEach((text, i) => setText(row.children[i], text));
    row.className = signal.state === "present" ? signal.record?.status : "quiet";
    const mark = signal.record ? markOf(identity(signal)) : { colour: "var(--faint)", letter: "" };
    row.style.setProperty("--signal", mark.colour);
    row.children[0].dataset.letter = mark.letter;
    row.classList.toggle("listed", signal.origin === "channel");
    row.setAttribute("aria-current", String(signal === chosen));
    row.onclick = () => choose(signal);
  });
}

/** @param {Signal} signal */
function cells(signal) {
  const { record, state } = signal;
  const channel = [signalName(signal), signal.bandwidth_hz ? scaled(Number(signal.bandwidth_hz.toPrecision(4)), "Hz") : NONE];
  const reason = reasonOf(signal)?.replaceAll("_", " ");
  if (!record) return [...channel, NONE, NONE, NONE, NONE, NONE, state === "stale" ? "no data" : reason ?? "no signal"];
  return [
    ...channel, degrees(record.bearing_deg), interval(sigmaOf(record)), degrees(record.elevation_deg),
    `${fixed(record.snr_db, 1)} dB`, fixed(record.fit, 2), reason ?? (state === "present" ? record.status : `${duration(signal.age_s ?? 0)} ago`),
  ];
}

/** @param {Status} status */
export function showElements({ elements, source }) {
  const healthy = elements.filter(({ health }) => health === "ok").length;
  setText(byID("element-count"), elements.length ? `${healthy} of ${elements.length} healthy` : "waiting for samples");
  byID("elements").className = elements.length > MAX_SPACED ? "many dense" : elements.length > MAX_LABELLED ? "many" : "rows";
  fill(byID("elements"), elements, () => element("div", "span", "i", "b", "span"), (bar, { health, power_dbfs: powerDBFS, coherence }, n) => {
    bar.className = health;
    bar.title = `Element ${n}: ${health}, ${fixed(powerDBFS, 1)} dBFS, coherence ${fixed(coherence, 2)}`;
    bar.style.setProperty("--level", `${Math.max(4, 100 + (100 * powerDBFS) / BAR_RANGE_DB)}%`);
    [String(n), "", `${fixed(powerDBFS, 1)} dBFS`, health].forEach((text, i) => setText(bar.children[i], text));
  });
  const faults = ["dead", "incoherent", "clipping"].flatMap((fault) => {
    const numbers = [...elements.keys()].filter((n) => elements[n].health === fault);
    const more = numbers.length > MAX_NAMED_FAULTS ? ` and ${numbers.length - MAX_NAMED_FAULTS} more` : "";
    return numbers.length ? [`${fault}: #${numbers.slice(0, MAX_NAMED_FAULTS).join(", #")}${more}`] : [];
  });
  const unaligned = (source.alignment ?? []).filter(({ aligned }) => !aligned).map(({ serial, stage }) => `not aligned: ${serial} (${stage})`);
  setText(byID("faults"), [...(elements.length > MAX_LABELLED ? faults : []), ...unaligned].join("\n"));
}

/** @param {Status["station"]} station */
function positionText({ latitude_deg: latitudeDeg, longitude_deg: longitudeDeg, position_stale: stale }) {
  if (latitudeDeg === undefined || longitudeDeg === undefined) return "";
  const coordinate = (/** @type {number} */ deg, /** @type {string} */ sides) => `${Math.abs(deg).toFixed(5)}° ${sides[Number(deg < 0)]}`;
  return `${coordinate(latitudeDeg, "NS")}, ${coordinate(longitudeDeg, "EW")}${stale ? " (last known)" : ""}`;
}

/** @param {Status} status @param {import("./api.js").Control["sweep"]} sweep */
export function showStation(status, sweep) {
  const { source, array } = status;
  const center = sweep ? `Sweeping ${sweep.centers_hz.length} band${sweep.centers_hz.length === 1 ? "" : "s"}` : source.center_hz && scaled(source.center_hz, "Hz");
  const tuning = [center, source.sample_rate_hz && scaled(source.sample_rate_hz, "S/s"), `${array.elements} elements`];
  setText(byID("name"), status.station.name);
  setText(byID("tuning"), tuning.filter(Boolean).join(" · "));
  setText(byID("position"), positionText(status.station));
  setText(byID("driver"), source.driver === "sim" ? "simulated" : source.driver);
  setText(byID("build"), [`ucad ${status.version}`, `up ${duration(status.uptime_s)}`, `${status.kernel} kernels`, status.method].filter(Boolean).join(" · "));
  showFacts(byID("source"), [
    ["State", source.state],
    ["For", duration(Math.max(0, Date.parse(status.time) - Date.parse(source.since)) / 1000)],
    ["Buffer", `${Math.round(100 * source.ring_fill)}% full`],
    ["Dropped samples", source.dropped_samples.toLocaleString("en")],
    ["Gaps", source.gaps.toLocaleString("en")],
    ["Reconnects", source.reconnects.toLocaleString("en")],
  ]);
}

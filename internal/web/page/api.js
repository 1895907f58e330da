// The shapes of the API, as far as the page reads them. api/v1/openapi.json has them whole.

/**
 * @typedef {object} Bearing
 * @property {"ok" | "ambiguous"} status
 * @property {number} bearing_deg
 * @property {number} azimuth_deg
 * @property {number} azimuth_sigma_deg
 * @property {number} elevation_deg
 * @property {number} elevation_sigma_deg
 * @property {number} snr_db
 * @property {number} fit
 * @property {number} power_dbfs
 * @property {number} [rival_bearing_deg]
 * @property {number} [bearing_sigma_deg]
 * @property {string} [reason]
 * @property {Direction[]} [others]
 *
 * @typedef {object} Direction A further one in a window.
 * @property {number} bearing_deg
 * @property {number} azimuth_sigma_deg
 * @property {number} snr_db
 * @property {boolean} [echo]
 *
 * @typedef {object} Signal
 * @property {string} id
 * @property {"band" | "channel" | "scan"} origin
 * @property {"present" | "absent" | "stale"} state
 * @property {number} [frequency_hz]
 * @property {number} [bandwidth_hz]
 * @property {number} [age_s]
 * @property {Bearing} [record]
 * @property {number[]} [likelihood]
 * @property {string} [channel]
 * @property {string} [reason]
 * @property {{id: string}} [signal]
 *
 * @typedef {{frequency_hz: number, bandwidth_hz: number}} Channel
 * @typedef {{start_hz: number, step_hz: number, age_s: number, power_dbfs: number[]}} Spectrum
 * @typedef {Record<string, any>} Config The settings, by dotted key.
 * @typedef {{id: string, age_s: number[], bearing_deg: number[], bearing_sigma_deg: number[], ambiguous: boolean[]}} Trail
 *
 * @typedef {object} Control
 * @property {boolean} enabled
 * @property {string[]} keys
 * @property {string} [state_file]
 * @property {Record<string, {value: any, configured: any}>} differences
 * @property {string[]} warnings
 * @property {{centers_hz: number[], band: number, holding: boolean, error?: string}} [sweep]
 * @property {{folder?: string, active: boolean, path?: string, bytes: number, duration_s: number, lost_samples: number, error?: string}} recording
 *
 * @typedef {object} Source
 * @property {string} driver
 * @property {string} state
 * @property {string} since
 * @property {string} [reason]
 * @property {string} [remedy]
 * @property {number} [center_hz]
 * @property {number} [sample_rate_hz]
 * @property {number} dropped_samples
 * @property {number} gaps
 * @property {number} reconnects
 * @property {number} ring_fill
 * @property {{serial: string, stage: string, aligned: boolean}[]} [alignment]
 *
 * @typedef {object} Status
 * @property {string} time
 * @property {string} version
 * @property {string} method
 * @property {string} kernel
 * @property {number} uptime_s
 * @property {boolean} scanning
 * @property {string} [reload_error]
 * @property {{name: string, latitude_deg?: number, longitude_deg?: number, position_stale?: boolean, heading_unknown?: boolean}} station
 * @property {{elements: number, order: "cw" | "ccw", heading_deg: number}} array
 * @property {{lost_records: number, error?: string}} output
 * @property {Source} source
 * @property {Signal[]} signals
 * @property {{health: string, power_dbfs: number, coherence: number}[]} elements
 * @property {Spectrum} [spectrum]
 * @property {number} [threshold_db]
 * @property {Record<string, string>} [reasons]
 */

const TIMEOUT_MS = 3000;

/**
 * @param {string} route What follows api/v1/.
 * @returns {Promise<any>} Null when the station does not answer in time.
 */
export async function get(route) {
  try {
    const response = await fetch(`api/v1/${route}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/** A channel's strongest signal goes by the channel's ID. This is its own. @param {Signal} signal */
export const identity = (signal) => signal.signal?.id ?? signal.id;

/** The compass bearing's, which a doubtful heading widens. @param {{azimuth_sigma_deg: number, bearing_sigma_deg?: number}} record */
export const sigmaOf = (record) => record.bearing_sigma_deg ?? record.azimuth_sigma_deg;

/** @param {Signal} signal @param {Channel} channel */
export const isOn = (signal, channel) =>
  signal.origin === "channel" && Math.abs((signal.frequency_hz ?? 0) - channel.frequency_hz) + Math.abs((signal.bandwidth_hz ?? 0) - channel.bandwidth_hz) < 0.01;

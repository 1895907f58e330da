// The shape of api/v1/status, as far as the page reads it.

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
 * @property {{name: string}} station
 * @property {{elements: number, order: "cw" | "ccw", heading_deg: number}} array
 * @property {{lost_records: number, error?: string}} output
 * @property {Source} source
 * @property {Signal[]} signals
 * @property {{health: string, power_dbfs: number, coherence: number}[]} elements
 * @property {{start_hz: number, step_hz: number, age_s: number, power_dbfs: number[]}} [spectrum]
 */

const TIMEOUT_MS = 3000;

/**
 * @param {string} signalID The signal whose likelihood is wanted.
 * @returns {Promise<Status | null>} Null when the station does not answer in time.
 */
export async function fetchStatus(signalID) {
  try {
    const response = await fetch(`api/v1/status?signal=${encodeURIComponent(signalID)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

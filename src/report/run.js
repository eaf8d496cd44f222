// The run that page_file.cpp wrote into the page, and what all parts of the page share.

/**
 * @typedef {number[]} Landmark kind (pole, corner, wall), x, y; for a wall also the vector to one end
 * @typedef {{x: number, y: number, unit: number, steps: number[]}} Points pairs of steps from x and y
 * @typedef {{earlier: number, later: number, accepted: boolean}} Closure
 * @typedef {{name: string, meaning: string, value: number, limit: number, atLeast: boolean}} Check
 * @typedef {"error" | "sigma" | "residual" | "matches" | "overlap" | "milliseconds"} Figure
 *
 * @typedef {object} Verdict
 * @property {number} scan
 * @property {string} verdict
 * @property {string} reason
 * @property {number} [time]
 * @property {boolean} [refused]
 * @property {boolean} [unplaced]
 * @property {number[]} [pose] x, y, yaw
 * @typedef {Verdict & Partial<Record<Figure, number>>} Entry
 *
 * @typedef {object} Frame
 * @property {number} scan
 * @property {number[]} place the pose at which the scan is drawn
 * @property {string} note
 * @property {?number[]} region x, y, radius
 * @property {Points} points
 * @property {Points} strays
 * @property {[Landmark, ?Landmark][]} sightings each with its partner in the map
 * @property {number[][]} tracks id, x, y, yaw, length, width, vx, vy, moving
 * @property {number[]} shares of a source's points, within 0, 1, 2... cm of the target
 *
 * @typedef {object} Run
 * @property {string} title
 * @property {string[]} inputs
 * @property {string} summary
 * @property {string[]} warnings
 * @property {boolean} trustworthy
 * @property {{scans: number, refused: number, landmarks: number, closures: number}} totals before thinning
 * @property {Landmark[]} map
 * @property {Landmark[]} added
 * @property {Landmark[]} retired
 * @property {Points} cloud
 * @property {Entry[]} entries every scan, or the envelope of a long drive
 * @property {Frame[]} frames of some of the entries
 * @property {Closure[]} closures
 * @property {Check[]} checks
 */

const COLOURS = {
  background: "#0c1118", cloud: "#364357", scan: "#d5e3f7", map: "#f0b44c", path: "#60a5fa",
  matched: "#4ade80", unmatched: "#e879f9", refused: "#ff6b6b", still: "#7c8aa0", faint: "#93a0b4",
  target: "#456ba3", grid: "#28313f", unplaced: "#fb923c", closure: "#22d3ee", added: "#22d3ee",
};

/**
 * Clears a canvas and sizes it to its place on the page.
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D} a context in CSS pixels
 */
function freshContext(canvas) {
  canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(canvas.clientHeight * devicePixelRatio));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  return context;
}

/** @param {number} value @returns {number} the least of 1, 2, 5, 10... that reaches it */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * ([1, 2, 5].find((step) => step * power >= value) ?? 10)).toPrecision(1));
}

/** @param {Points} points @returns {number[][]} */
function placesOf({ x, y, unit, steps }) {
  return Array.from({ length: steps.length / 2 }, (_, i) => [x + unit * steps[2 * i], y + unit * steps[2 * i + 1]]);
}

/** @param {string} id @returns {any} */
const element = (id) => document.getElementById(id);

/** @type {Run} */
const run = JSON.parse(element("data").textContent);
const isPair = run.title === "register";

/** @param {{scan: number}[]} items in the order of their scans @param {number} scan @returns {number} an index */
function nearestTo(items, scan) {
  let [low, high] = [0, items.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (items[middle].scan <= scan) low = middle;
    else high = middle;
  }
  return high > low && items[high].scan - scan < scan - items[low].scan ? high : low;
}

/** @param {number} scan @returns {Entry} */
const entryOf = (scan) => run.entries[nearestTo(run.entries, scan)];

/** @param {Entry} [entry] @returns {Frame | undefined} its own, or else that of the nearest scan that has one */
const frameNear = (entry) => entry && run.frames[nearestTo(run.frames, entry.scan)];

/** @param {Entry} entry @returns {number[] | undefined} where its sensor is drawn */
function placeOf(entry) {
  const frame = frameNear(entry);
  return frame?.scan === entry.scan ? frame.place : entry.pose;
}

/** @param {Entry} entry a refused one */
const colourOfRefusal = (entry) => (entry.unplaced ? COLOURS.unplaced : COLOURS.refused);

/** @param {Closure} closure */
const colourOfClosure = (closure) => (closure.accepted ? COLOURS.closure : COLOURS.refused);

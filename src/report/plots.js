// The plots beside the view.

/**
 * @typedef {object} Series
 * @property {Figure} key
 * @property {string} name
 * @property {string} unit
 * @property {number} factor from the entry's unit to that one
 * @property {number} decimals
 * @property {string} colour
 */

/** @returns {Series[]} those that have figures; the uncertainty stands in for the error */
function seriesOfRun() {
  const has = (/** @type {Figure} */ key) => run.entries.some((entry) => key in entry);
  const inCentimetres = { unit: "cm", factor: 100, decimals: 1, colour: COLOURS.path };
  /** @type {Series[]} */
  const all = [
    has("error") ? { key: "error", name: "Position error", ...inCentimetres }
                 : { key: "sigma", name: "Reported uncertainty, 1σ", ...inCentimetres },
    { key: "residual", name: "Distance from the map", ...inCentimetres },
    { key: "matches", name: "Matches", unit: "", factor: 1, decimals: 0, colour: COLOURS.matched },
    { key: "overlap", name: "Odometry's overlap", unit: "%", factor: 100, decimals: 0, colour: COLOURS.scan },
    { key: "milliseconds", name: "Time per scan", unit: "ms", factor: 1, decimals: 1, colour: COLOURS.map },
  ];
  return all.filter(({ key }) => has(key));
}

/** A captioned canvas with axes from zero. */
class Chart {
  static LEFT = 34; // pixels for an axis
  static BOTTOM = 16;
  static PAD = 6;

  /** @param {string} name @param {number} right @param {number} top the ends of the axes */
  constructor(name, right, top) {
    this.right = right;
    this.top = top;
    this.readout = document.createElement("b");
    this.canvas = document.createElement("canvas");
    const caption = document.createElement("figcaption");
    caption.append(name, this.readout);
    element("plots").appendChild(document.createElement("figure")).append(caption, this.canvas);
    this.width = this.height = 1; // of the area within the axes
  }

  /** @param {number} value */
  column(value) {
    return Chart.LEFT + (this.right > 0 ? value / this.right : 0.5) * this.width;
  }

  /** @param {number} value */
  row(value) {
    return Chart.PAD + (1 - value / this.top) * this.height;
  }

  /** @param {(value: number) => string} label of a place on the level axis */
  drawAxes(label) {
    const pen = freshContext(this.canvas);
    this.width = this.canvas.clientWidth - Chart.LEFT - Chart.PAD;
    this.height = this.canvas.clientHeight - Chart.PAD - Chart.BOTTOM;
    pen.textAlign = "right";
    for (const level of [0, this.top / 2, this.top]) {
      pen.fillStyle = COLOURS.grid;
      pen.fillRect(Chart.LEFT, Math.round(this.row(level)), this.width, 1);
      pen.fillStyle = COLOURS.faint;
      pen.fillText(level >= 1e4 ? `${level / 1e3}k` : String(level), Chart.LEFT - 5, this.row(level) + 4);
    }
    for (const value of new Set([0, Math.floor(this.right / 2), this.right])) {
      pen.textAlign = value === 0 ? "left" : value === this.right ? "right" : "center";
      pen.fillText(label(value), this.column(value), this.row(0) + 13);
    }
    pen.lineJoin = "round";
    return pen;
  }
}

/** One figure over the scans. */
class ScanPlot extends Chart {
  /** @param {Series} series @param {(scan: number) => void} select is called with the scan that is pointed at */
  constructor(series, select) {
    const values = run.entries.map((entry) => (entry[series.key] ?? NaN) * series.factor);
    const highest = values.reduce((high, value) => (value > high ? value : high), 1);
    super(series.unit ? `${series.name} (${series.unit})` : series.name, run.totals.scans - 1, roundUp(highest));
    this.series = series;
    this.values = values;
    this.canvas.onpointerdown = this.canvas.onpointermove = ({ buttons, offsetX }) => {
      if (buttons) select(this.scanAt(offsetX));
    };
  }

  /** Of the scans that share a pixel, the highest, so that a spike can be hit. @param {number} u */
  scanAt(u) {
    const [first, last] = [u - 0.5, u + 0.5].map((edge) =>
      nearestTo(run.entries, ((edge - Chart.LEFT) / this.width) * this.right));
    let best = first;
    for (let i = first; i <= last; ++i) if (this.values[i] > (this.values[best] || 0)) best = i;
    return run.entries[best].scan;
  }

  /** @param {number} selected index of an entry */
  draw(selected) {
    const pen = this.drawAxes((scan) => (scan === 0 ? "scan 0" : String(scan)));
    const columns = run.entries.map(({ scan }) => this.column(scan));
    /** @type {Map<number, string>} one tint for a pixel, however many scans share it */
    const refusals = new Map();
    run.entries.forEach((entry, i) => {
      if (!entry.refused) return;
      const until = run.entries[i + 1]?.refused && run.entries[i + 1].scan === entry.scan + 1 ? i + 1 : i;
      for (let u = Math.floor(columns[i]); u <= columns[until]; ++u) refusals.set(u, colourOfRefusal(entry));
    });
    for (const [u, colour] of refusals) {
      pen.fillStyle = `${colour}60`;
      pen.fillRect(u, Chart.PAD, 1, this.height);
      pen.fillStyle = colour;
      pen.fillRect(u - 1, Chart.PAD - 4, 3, 3); // a lone refusal's tint is easy to miss
    }
    pen.fillStyle = "#fff";
    pen.fillRect(columns[selected] - 0.5, Chart.PAD, 1, this.height);
    pen.strokeStyle = pen.fillStyle = this.series.colour;
    const missing = (/** @type {number} */ i) => !Number.isFinite(this.values[i]);
    this.values.forEach((value, i) => {
      if (missing(i)) return;
      if (missing(i - 1) && missing(i + 1)) pen.fillRect(columns[i] - 1.5, this.row(value) - 1.5, 3, 3);
      pen[missing(i - 1) ? "moveTo" : "lineTo"](columns[i], this.row(value));
    });
    pen.stroke();
    const { decimals, unit } = this.series;
    this.readout.textContent = missing(selected) ? "none" : `${this.values[selected].toFixed(decimals)} ${unit}`;
  }
}

/** How much of a source is within each distance of its target, with a curve for each step. */
class DistancePlot extends Chart {
  constructor() {
    super("Source within a distance (%)", run.frames[0].shares.length - 1, 100);
    this.canvas.className = "tall";
  }

  /** @param {number} selected index of a step */
  draw(selected) {
    const pen = this.drawAxes((centimetres) => `${centimetres} cm`);
    pen.textAlign = "left";
    run.frames.forEach(({ shares }, step) => {
      pen.beginPath();
      shares.forEach((share, centimetres) => pen.lineTo(this.column(centimetres), this.row(100 * share)));
      pen.strokeStyle = step === selected ? COLOURS.matched : COLOURS.still;
      pen.lineWidth = step === selected ? 2 : 1;
      pen.setLineDash(step === selected ? [] : [3, 3]);
      pen.stroke();
    });
    const median = run.frames[selected].shares.findIndex((share) => share >= 0.5);
    this.readout.textContent = median < 0 ? "median > 1 m" : `median ${median} cm`;
  }
}

// The plots beside the view, one figure for each scan.

/**
 * @typedef {object} Series
 * @property {"error" | "sigma" | "matches" | "milliseconds"} key
 * @property {string} name
 * @property {string} unit
 * @property {number} factor from the frame's unit to that one
 * @property {number} decimals
 * @property {string} colour
 */

/** @param {Frame[]} frames @returns {Series[]} those that have figures; the uncertainty stands in for the error */
function seriesOf(frames) {
  const has = (/** @type {Series["key"]} */ key) => frames.some((frame) => frame[key] !== null);
  const inCentimetres = { unit: " cm", factor: 100, decimals: 1, colour: COLOURS.path };
  /** @type {Series[]} */
  const all = [
    has("error") ? { key: "error", name: "Position error", ...inCentimetres }
                 : { key: "sigma", name: "Reported uncertainty (1σ)", ...inCentimetres },
    { key: "matches", name: "Matches", unit: "", factor: 1, decimals: 0, colour: COLOURS.matched },
    { key: "milliseconds", name: "Time per scan", unit: " ms", factor: 1, decimals: 1, colour: COLOURS.map },
  ];
  return all.filter(({ key }) => has(key));
}

class Plot {
  static LEFT = 32; // pixels for the axis
  static PAD = 6;

  /**
   * @param {HTMLElement} parent @param {Series} series @param {Frame[]} frames
   * @param {(index: number) => void} select is called with the frame that the user points at
   */
  constructor(parent, series, frames, select) {
    this.series = series;
    this.frames = frames;
    this.values = frames.map(({ [series.key]: value }) => (value === null ? null : value * series.factor));
    this.top = roundUp(Math.max(1, ...this.values.map(Number)));
    this.readout = document.createElement("b");
    this.canvas = document.createElement("canvas");
    const caption = document.createElement("figcaption");
    caption.append(series.name, this.readout);
    parent.appendChild(document.createElement("figure")).append(caption, this.canvas);
    this.canvas.onpointerdown = this.canvas.onpointermove = ({ buttons, offsetX }) => {
      if (!buttons) return;
      const distances = frames.map((_, index) => Math.abs(this.column(index) - offsetX));
      select(distances.indexOf(Math.min(...distances)));
    };
  }

  /** @param {number} index of a frame */
  column(index) {
    const share = this.frames[index].scan / Math.max(1, this.frames[this.frames.length - 1].scan);
    return Plot.LEFT + share * (this.canvas.clientWidth - Plot.LEFT - Plot.PAD);
  }

  /** @param {number} value */
  row(value) {
    return Plot.PAD + (1 - value / this.top) * (this.canvas.clientHeight - 2 * Plot.PAD);
  }

  /** @param {number} selected index of a frame */
  draw(selected) {
    const pen = freshContext(this.canvas);
    /** @param {number} index @param {string} colour */
    const mark = (index, colour) => {
      pen.fillStyle = colour;
      pen.fillRect(this.column(index) - 0.5, Plot.PAD, 1, this.row(0) - Plot.PAD);
    };
    pen.textAlign = "right";
    for (const level of [0, this.top / 2, this.top]) {
      pen.fillStyle = "#28313f";
      pen.fillRect(Plot.LEFT, Math.round(this.row(level)), this.canvas.clientWidth, 1);
      pen.fillStyle = COLOURS.faint;
      pen.fillText(String(level), Plot.LEFT - 5, this.row(level) + 4);
    }
    this.frames.forEach(({ refused }, index) => refused && mark(index, `${COLOURS.refused}77`));
    this.values.forEach((value, index) => {
      if (value === null) return;
      if (this.values[index - 1] === null) pen.moveTo(this.column(index) - 1, this.row(value));
      pen.lineTo(this.column(index), this.row(value));
    });
    pen.strokeStyle = this.series.colour;
    pen.lineJoin = "round";
    pen.stroke();
    mark(selected, "#fff");
    const value = this.values[selected];
    this.readout.textContent = value === null ? "none" : value.toFixed(this.series.decimals) + this.series.unit;
  }
}

// The top view. Coordinates stay in doubles until they are pixels, so that it is exact at UTM coordinates.

/**
 * @typedef {number[]} Landmark kind (pole, corner, wall), x, y; for a wall also the vector to one end
 * @typedef {{x: number, y: number, unit: number, steps: number[]}} Points pairs of steps from x and y
 *
 * @typedef {object} Frame
 * @property {number} scan
 * @property {?number} time
 * @property {boolean} refused
 * @property {string} verdict
 * @property {string} reason
 * @property {?number[]} pose x, y, yaw
 * @property {number[]} place the pose at which the scan is drawn
 * @property {?number[]} region x, y, radius
 * @property {Points} points
 * @property {[Landmark, ?Landmark][]} sightings each with its partner in the map
 * @property {number[][]} tracks id, x, y, yaw, length, width, vx, vy, moving
 * @property {?number} error
 * @property {?number} sigma
 * @property {?number} matches
 * @property {?number} milliseconds
 *
 * @typedef {object} Run
 * @property {string} title
 * @property {string[]} inputs
 * @property {string} summary
 * @property {string[]} warnings
 * @property {boolean} trustworthy
 * @property {number} scans how many there were, before thinning
 * @property {number} refused likewise
 * @property {number} landmarks likewise
 * @property {Landmark[]} map
 * @property {Points} cloud
 * @property {Frame[]} frames
 */

const COLOURS = {
  background: "#0c1118", cloud: "#364357", scan: "#d5e3f7", map: "#f0b44c", path: "#60a5fa",
  matched: "#4ade80", unmatched: "#e879f9", refused: "#ff6b6b", still: "#7c8aa0", faint: "#93a0b4",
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

class TopView {
  /** @param {HTMLCanvasElement} canvas @param {Run} run */
  constructor(canvas, run) {
    this.canvas = canvas;
    this.run = run;
    this.pen = freshContext(canvas);
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    this.x = 0;
    this.y = 0;
    this.scale = 5; // pixels per metre
    /** @type {number[][]} what the view was fitted to, until it is moved */
    this.fitted = [];
    this.backdrop = [run.cloud, ...run.frames.filter((f) => f.pose && !f.refused).map((f) => f.points)];
  }

  /** @param {number} x @param {number} y @returns {[number, number]} */
  toPixel(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  /** @param {number} u @param {number} v @returns {[number, number]} */
  toWorld(u, v) {
    return [this.x + (u - this.width / 2) / this.scale, this.y - (v - this.height / 2) / this.scale];
  }

  /** @param {number} du @param {number} dv pixels */
  pan(du, dv) {
    this.fitted = [];
    this.x -= du / this.scale;
    this.y += dv / this.scale;
  }

  /** Zooms about a pixel. @param {number} factor */
  zoom(factor, u = this.width / 2, v = this.height / 2) {
    const [x, y] = this.toWorld(u, v);
    this.scale = Math.min(2000, Math.max(1e-5, this.scale * factor));
    const [movedU, movedV] = this.toPixel(x, y);
    this.pan(u - movedU, v - movedV);
  }

  /** @param {number[][]} places x and y of all that is to be in view */
  fit(places) {
    if (places.length === 0) return;
    this.fitted = places;
    const margin = 16; // m
    const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
      places.reduce(([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])], [Infinity, -Infinity]));
    this.x = (left + right) / 2;
    this.y = (bottom + top) / 2;
    this.scale = Math.max(1e-5, Math.min(this.width / (right - left + margin), this.height / (top - bottom + margin)));
  }

  fitAll() {
    const { map, frames, cloud } = this.run;
    const places = [...map.map((l) => l.slice(1)), ...frames.map((f) => f.place), ...placesOf(cloud)];
    this.fit(map.length > 0 || frames.length === 0 ? places : places.concat(placesOf(frames[0].points)));
  }

  /** @param {Frame} frame */
  fitScan({ place: [x, y] }) {
    const reach = 40; // m
    this.fit([[x - reach, y - reach], [x + reach, y + reach]]);
  }

  /** Pans if the sensor nears the edge. @param {Frame} frame */
  follow({ place: [x, y] }) {
    const [u, v] = this.toPixel(x, y);
    const offCentre = Math.max(Math.abs(u / this.width - 0.5), Math.abs(v / this.height - 0.5));
    if (offCentre > 0.47) this.pan(this.width / 2 - u, this.height / 2 - v);
  }

  /** Keeps what was fitted in view. @param {number} width @param {number} height */
  resize(width, height) {
    if (width === this.width && height === this.height) return;
    this.width = width;
    this.height = height;
    this.fit(this.fitted);
  }

  /** @param {Frame | undefined} frame */
  draw(frame) {
    this.pen = freshContext(this.canvas);
    this.resize(this.canvas.clientWidth, this.canvas.clientHeight);
    this.drawBackdrop();
    if (frame) this.drawScan(frame.points);
    this.drawPath();
    for (const landmark of this.run.map) this.drawLandmark(landmark, COLOURS.map, false);
    if (frame) {
      this.drawSightings(frame);
      frame.tracks.forEach((track) => this.drawTrack(track));
      this.drawSensor(frame);
    }
    this.drawScaleBar();
  }

  /** Sets pixels directly, as there may be half a million points. */
  drawBackdrop() {
    const { width, height } = this.canvas;
    const image = this.pen.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const packed = (/** @type {string} */ colour) =>
      new Uint32Array(Uint8Array.of(...[1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16)), 255).buffer)[0];
    pixels.fill(packed(COLOURS.background));
    const colour = packed(this.backdrop.length > 1 ? COLOURS.cloud : COLOURS.path);
    const size = this.scale * devicePixelRatio > 7 ? 2 : 1;
    for (const { x, y, unit, steps } of this.backdrop) {
      const [u0, v0] = this.toPixel(x, y).map((value) => value * devicePixelRatio);
      const step = unit * this.scale * devicePixelRatio;
      for (let i = 0; i < steps.length; i += 2) {
        const u = Math.floor(u0 + steps[i] * step);
        const v = Math.floor(v0 - steps[i + 1] * step);
        if (u < 0 || v < 0 || u > width - size || v > height - size) continue;
        for (let k = 0; k < size * size; ++k) pixels[(v + (k >> 1)) * width + u + (k & 1)] = colour;
      }
    }
    this.pen.putImageData(image, 0, 0);
  }

  /** @param {Points} points */
  drawScan(points) {
    this.pen.fillStyle = COLOURS.scan;
    for (const [x, y] of placesOf(points)) {
      const [u, v] = this.toPixel(x, y);
      this.pen.fillRect(u - 0.75, v - 0.75, 1.5, 1.5);
    }
  }

  /** @param {number[][]} places @param {string} colour @param {number} width */
  line(places, colour, width) {
    this.pen.beginPath();
    for (const [x, y] of places) this.pen.lineTo(...this.toPixel(x, y));
    this.stroke(colour, width);
  }

  /** @param {string} colour @param {number} width */
  stroke(colour, width) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = width;
    this.pen.stroke();
  }

  drawPath() {
    /** @type {number[][][]} */
    const pieces = [[]];
    for (const { pose } of this.run.frames) {
      if (pose) pieces[pieces.length - 1].push(pose);
      else pieces.push([]);
    }
    for (const piece of pieces) this.line(piece, COLOURS.path, 2);
    this.pen.fillStyle = COLOURS.refused;
    for (const { pose, refused } of this.run.frames) {
      if (!refused || !pose) continue;
      const [u, v] = this.toPixel(pose[0], pose[1]);
      this.pen.fillRect(u - 2.5, v - 2.5, 5, 5);
    }
  }

  /**
   * A sighting is drawn as an outline, so that the map's landmark shows inside it.
   * @param {Landmark} landmark @param {string} colour @param {boolean} sighted
   */
  drawLandmark([kind, x, y, dx, dy], colour, sighted) {
    if (kind === 2) {
      this.line([[x - dx, y - dy], [x + dx, y + dy]], sighted ? `${colour}88` : colour, sighted ? 6 : 1.5);
      return;
    }
    const [u, v] = this.toPixel(x, y);
    const radius = (sighted ? 5 : 2.2) * Math.min(1, Math.max(0.5, this.scale / 5)); // smaller from afar
    this.pen.beginPath();
    if (kind === 0) this.pen.arc(u, v, radius, 0, 2 * Math.PI);
    else this.pen.rect(u - radius, v - radius, 2 * radius, 2 * radius);
    this.pen.fillStyle = colour;
    if (sighted) this.stroke(colour, 1.5);
    else this.pen.fill();
  }

  /** @param {Frame} frame */
  drawSightings({ sightings, place }) {
    for (const [seen, partner] of sightings) {
      if (partner) this.line([place, seen.slice(1)], `${COLOURS.matched}38`, 1);
      if (partner && seen[0] !== 2) this.line([seen.slice(1), partner.slice(1)], COLOURS.matched, 1);
      this.drawLandmark(seen, partner ? COLOURS.matched : COLOURS.unmatched, true);
    }
  }

  /** @param {number[]} track */
  drawTrack([id, x, y, yaw, length, width, vx, vy, moving]) {
    const [c, s] = [Math.cos(yaw) / 2, Math.sin(yaw) / 2];
    const corners = [[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]].map(([along, across]) =>
      [x + along * length * c - across * width * s, y + along * length * s + across * width * c]);
    this.line(corners, moving ? COLOURS.matched : COLOURS.still, moving ? 2 : 1);
    if (!moving) return;
    this.line([[x, y], [x + vx, y + vy]], COLOURS.matched, 1);
    const [u, v] = this.toPixel(x, y);
    this.pen.fillStyle = COLOURS.matched;
    this.pen.fillText(`#${id}  ${Math.hypot(vx, vy).toFixed(1)} m/s`, u + 10, v - 12);
  }

  /** @param {Frame} frame */
  drawSensor({ place: [x, y, yaw], region, refused }) {
    const pen = this.pen;
    if (region) {
      pen.beginPath();
      pen.arc(...this.toPixel(region[0], region[1]), region[2] * this.scale, 0, 2 * Math.PI);
      this.stroke(`${COLOURS.faint}99`, 1);
    }
    pen.save();
    pen.translate(...this.toPixel(x, y));
    pen.rotate(-yaw);
    pen.fillStyle = refused ? COLOURS.refused : "#fff";
    pen.fill(new Path2D("M11 0 L-7 7 L-3 0 L-7 -7 Z"));
    pen.restore();
  }

  drawScaleBar() {
    const metres = roundUp(70 / this.scale);
    this.pen.fillStyle = COLOURS.scan;
    this.pen.fillRect(16, this.height - 16, metres * this.scale, 2);
    this.pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 16, this.height - 22);
  }
}

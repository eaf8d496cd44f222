// Which part of the world is in view. Coordinates stay in doubles until they are pixels, so UTM is exact.

class Camera {
  /** @param {number} width @param {number} height pixels */
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.x = 0;
    this.y = 0;
    this.scale = 5; // pixels per metre
    this.covered = 0; // pixels at the left, behind the key
    /** @type {number[][]} what the view was fitted to, until it is moved */
    this.fitted = [];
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
    const [margin, least] = [0.1, 16]; // of the view; m
    const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
      places.reduce(([low, high], p) => [Math.min(low, p[axis]), Math.max(high, p[axis])], [Infinity, -Infinity]));
    this.y = (bottom + top) / 2;
    const scaleFor = (/** @type {number} */ pixels, /** @type {number} */ metres) =>
      Math.max(1e-5, ((1 - margin) * pixels) / Math.max(least, metres));
    this.scale = Math.min(scaleFor(this.width - this.covered, right - left), scaleFor(this.height, top - bottom));
    this.x = (left + right) / 2 - this.covered / 2 / this.scale;
  }

  /** Pans if the sensor nears the edge. @param {number[]} place */
  follow([x, y]) {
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
}

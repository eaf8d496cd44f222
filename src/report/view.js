// Draws the top view.

class TopView extends Camera {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    super(canvas.clientWidth, canvas.clientHeight);
    this.canvas = canvas;
    this.pen = freshContext(canvas);
    const used = run.frames.filter(({ scan }) => entryOf(scan).pose && !entryOf(scan).refused);
    this.covered = element("legend").open ? element("legend").offsetWidth : 0;
    /** @type {number[][]} all that does not depend on the scan */
    this.ground = [...run.map.map((landmark) => landmark.slice(1)), ...placesOf(run.cloud)];
    this.backdrop = [run.cloud, ...used.map((frame) => frame.points)];
  }

  fitAll() {
    // Once there is a pose, a search that began in the wrong place is not worth the room.
    const posed = run.entries.filter(({ pose }) => pose);
    const places = this.ground.concat(posed.length > 0 ? posed.map(({ pose }) => pose) : run.frames.map((f) => f.place));
    const last = run.frames.at(-1);
    this.fit(run.map.length > 0 || !last ? places : places.concat(placesOf(last.points), placesOf(last.strays)));
  }

  /** @param {Entry} entry */
  fitScan(entry) {
    const frame = frameNear(entry);
    // A source's origin may be far from its points.
    const source = isPair ? placesOf(frame.points).concat(placesOf(frame.strays)) : [];
    const reach = 40; // m
    const middle = (/** @type {number} */ axis) => source.map((p) => p[axis]).sort((a, b) => a - b)[source.length >> 1];
    const place = source.length > 0 ? [middle(0), middle(1)] : placeOf(entry) ?? frame?.place;
    if (place) this.fit([-reach, reach].map((offset) => [place[0] + offset, place[1] + offset]));
  }

  /** @param {Entry | undefined} entry */
  draw(entry) {
    this.pen = freshContext(this.canvas);
    this.resize(this.canvas.clientWidth, this.canvas.clientHeight);
    const frame = frameNear(entry);
    const strength = frame?.scan === entry?.scan ? 1 : 0.35; // another scan's frame is only a hint
    this.drawBackdrop();
    if (frame) this.faded(strength, () => this.drawPoints(frame));
    this.drawPath();
    for (const landmark of run.map) this.drawLandmark(landmark, COLOURS.map, false);
    for (const landmark of run.added) this.drawLandmark(landmark, COLOURS.added, false);
    for (const landmark of run.retired) this.drawLandmark(landmark, COLOURS.refused, true);
    if (frame) this.faded(strength, () => this.drawObjects(frame));
    for (const closure of run.closures) this.drawClosure(closure);
    if (entry) this.drawSensor(entry);
    this.pointOutGround();
    this.drawScaleBar();
  }

  /** @param {number} strength @param {() => void} draw */
  faded(strength, draw) {
    this.pen.globalAlpha = strength;
    draw();
    this.pen.globalAlpha = 1;
  }

  /** Sets pixels directly, as there may be half a million points. */
  drawBackdrop() {
    const { width, height } = this.canvas;
    const image = this.pen.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const packed = (/** @type {string} */ colour) =>
      new Uint32Array(Uint8Array.of(...[1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16)), 255).buffer)[0];
    pixels.fill(packed(COLOURS.background));
    const colour = packed(this.backdrop.length > 1 ? COLOURS.cloud : COLOURS.target);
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

  /** @param {Frame} frame */
  drawPoints({ points, strays }) {
    /** @type {[Points, string][]} */
    const kinds = [[strays, COLOURS.unmatched], [points, isPair ? COLOURS.matched : COLOURS.scan]];
    for (const [kind, colour] of kinds) {
      this.pen.fillStyle = colour;
      for (const [x, y] of placesOf(kind)) {
        const [u, v] = this.toPixel(x, y);
        this.pen.fillRect(u - 0.75, v - 0.75, 1.5, 1.5);
      }
    }
  }

  /** @param {Frame} frame */
  drawObjects(frame) {
    this.drawSightings(frame);
    for (const track of frame.tracks) this.drawTrack(track);
    this.labelTracks(frame.tracks.filter((track) => track.at(-1)));
    if (frame.region) this.ring(frame.region, frame.region[2] * this.scale, `${COLOURS.faint}99`, 1);
  }

  /** @param {number[]} place @param {number} radius pixels @param {string} colour @param {number} width */
  ring([x, y], radius, colour, width) {
    this.pen.beginPath();
    this.pen.arc(...this.toPixel(x, y), radius, 0, 2 * Math.PI);
    this.stroke(colour, width);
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

  /** It breaks where there is no pose, and between a piece that is placed and one that is not. */
  drawPath() {
    /** @type {{places: number[][], unplaced?: boolean}[]} */
    const pieces = [{ places: [] }];
    for (const { pose, unplaced } of run.entries) {
      if (!pose || unplaced !== pieces.at(-1).unplaced) pieces.push({ places: [], unplaced });
      if (pose) pieces.at(-1).places.push(pose);
    }
    for (const { places, unplaced } of pieces) {
      this.pen.setLineDash(unplaced ? [6, 4] : []);
      this.line(places, unplaced ? COLOURS.unplaced : COLOURS.path, 2);
    }
    this.pen.setLineDash([]);
    this.pen.fillStyle = COLOURS.refused;
    for (const { pose, refused, verdict } of run.entries) {
      if (!refused || !pose || verdict === "not placed") continue;
      const [u, v] = this.toPixel(pose[0], pose[1]);
      this.pen.fillRect(u - 2.5, v - 2.5, 5, 5);
    }
  }

  /** @param {Closure} closure */
  drawClosure(closure) {
    const ends = [closure.earlier, closure.later].map((scan) => entryOf(scan).pose);
    this.line(ends, colourOfClosure(closure), 2);
    for (const end of ends) this.ring(end, 6, colourOfClosure(closure), 2);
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
  drawTrack([, x, y, yaw, length, width, vx, vy, moving]) {
    const [c, s] = [Math.cos(yaw) / 2, Math.sin(yaw) / 2];
    const corners = [[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]].map(([along, across]) =>
      [x + along * length * c - across * width * s, y + along * length * s + across * width * c]);
    this.line(corners, moving ? COLOURS.matched : COLOURS.still, moving ? 2 : 1);
    if (moving) this.line([[x, y], [x + vx, y + vy]], COLOURS.matched, 1);
  }

  /** Leaves out a label that would cover another. @param {number[][]} tracks */
  labelTracks(tracks) {
    const [width, height] = [95, 12]; // pixels
    /** @type {number[][]} */
    const taken = [];
    this.pen.fillStyle = COLOURS.matched;
    for (const [id, x, y, , , , vx, vy] of tracks) {
      const [u, v] = this.toPixel(x, y);
      if (taken.some((other) => Math.abs(other[0] - u) < width && Math.abs(other[1] - v) < height)) continue;
      taken.push([u, v]);
      this.pen.fillText(`#${id}  ${Math.hypot(vx, vy).toFixed(1)} m/s`, u + 10, v - 12);
    }
  }

  /** @param {Entry} entry */
  drawSensor(entry) {
    const place = placeOf(entry);
    if (!place) return;
    const pen = this.pen;
    pen.save();
    pen.translate(...this.toPixel(place[0], place[1]));
    pen.rotate(-place[2]);
    pen.fillStyle = entry.refused ? colourOfRefusal(entry) : "#fff";
    pen.fill(new Path2D("M11 0 L-7 7 L-3 0 L-7 -7 Z"));
    pen.restore();
  }

  /** From a search in the wrong place, the map or target would be too small to see. */
  pointOutGround() {
    const radius = 10; // pixels
    const [first] = this.ground;
    if (this.scale > 0.1 || !first) return;
    if (this.ground.some(([x, y]) => Math.hypot(x - first[0], y - first[1]) * this.scale > radius)) return;
    const [u, v] = this.toPixel(first[0], first[1]);
    this.pen.fillStyle = run.map.length > 0 ? COLOURS.map : COLOURS.path;
    this.ring(first, radius, this.pen.fillStyle, 2);
    this.pen.fillText(isPair ? "target" : "map", u - radius, v + 2.5 * radius);
  }

  drawScaleBar() {
    const metres = roundUp(70 / this.scale);
    this.pen.fillStyle = COLOURS.scan;
    this.pen.fillRect(16, this.height - 16, metres * this.scale, 2);
    this.pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 16, this.height - 22);
  }
}

// Fills in the page and wires its controls. Text from the run is only ever set as textContent.

/** @param {string} id @returns {any} */
const element = (id) => document.getElementById(id);

const MAX_SCAN_OBJECTS = 200; // as in page.hpp

/** @type {Run} */
const run = JSON.parse(element("data").textContent);

/** @param {string} id @param {string} text @param {boolean} bad */
function setBadge(id, text, bad) {
  element(id).textContent = text;
  element(id).classList.toggle("bad", bad);
}

function describeRun() {
  document.title = `waymark ${run.title}`;
  element("title").textContent = run.title;
  element("summary").textContent = run.summary;
  setBadge("status", run.trustworthy ? "done" : "no trustworthy result", !run.trustworthy);
  for (const id of /** @type {const} */ (["inputs", "warnings"])) {
    for (const text of run[id]) element(id).appendChild(document.createElement("li")).textContent = text;
  }
  element("thinning").textContent = [
    run.frames.length < run.scans && `The view and plots show ${run.frames.length} of ${run.scans} scans.`,
    run.map.length < run.landmarks && `${run.map.length} of ${run.landmarks} landmarks are drawn.`,
    "Clouds are thinned, and drawn without the ground.",
    run.frames.some((f) => Math.max(f.tracks.length, 2 * f.sightings.length) >= MAX_SCAN_OBJECTS) &&
      `A scan shows at most ${MAX_SCAN_OBJECTS} landmarks or boxes.`,
  ].filter(Boolean).join(" ");
  element("refused-count").textContent = `${run.refused} refused`;
  element("scan").hidden = element("timeline").hidden = run.frames.length === 0;
}

function fillLegend() {
  const any = (/** @type {(frame: Frame) => unknown} */ test) => run.frames.some(test);
  const isPair = run.title === "register";
  /** @type {[unknown, string, string, string][]} */
  const entries = [
    [run.map.length, "●", COLOURS.map, "pole in the map"],
    [run.map.length, "■", COLOURS.map, "corner"],
    [run.map.length, "━", COLOURS.map, "wall"],
    [any((f) => f.sightings.length), "○", COLOURS.matched, "seen, and matched"],
    [any((f) => f.sightings.length), "○", COLOURS.unmatched, "seen, not matched"],
    [any((f) => f.tracks.length), "▭", COLOURS.matched, "moving, with 1 s of travel"],
    [any((f) => f.tracks.length), "▭", COLOURS.still, "standing"],
    [run.frames.length, "∷", COLOURS.scan, isPair ? "source" : "this scan"],
    [run.cloud.steps.length, "∷", COLOURS.path, isPair ? "target" : "cloud"],
    [any((f) => f.pose), "∷", COLOURS.still, "other scans"],
    [any((f) => f.pose), "━", COLOURS.path, "trajectory"],
    [any((f) => f.pose && f.refused), "■", COLOURS.refused, "refused scan"],
    [any((f) => f.region), "◯", COLOURS.faint, "search region"],
  ];
  for (const [shown, symbol, colour, name] of entries) {
    if (!shown) continue;
    const key = document.createElement("b");
    key.textContent = symbol;
    key.style.color = colour;
    element("legend").appendChild(document.createElement("li")).append(key, name);
  }
}

/** @param {Frame} frame */
function describeScan({ scan, time, verdict, reason, refused, pose }) {
  element("scan-name").textContent = time === null ? `Step ${scan + 1}` : `Scan ${scan}`;
  setBadge("verdict", refused ? `refused: ${verdict}` : verdict, refused);
  element("reason").textContent = reason;
  element("pose").textContent = [
    time !== null && `${time.toFixed(2)} s`,
    pose && `x ${pose[0].toFixed(2)}, y ${pose[1].toFixed(2)}, ${((pose[2] * 180) / Math.PI).toFixed(1)}°`,
  ].filter(Boolean).join(" · ");
}

function markRefusedScans() {
  const thumb = 16; // pixels
  const pen = freshContext(element("marks"));
  const step = (element("marks").clientWidth - thumb) / Math.max(1, run.frames.length - 1);
  pen.fillStyle = COLOURS.refused;
  for (const index of refusedIndices) pen.fillRect(thumb / 2 + index * step - 1, 0, 2, 6);
}

function redraw() {
  view.draw(run.frames[selected]);
  for (const plot of plots) plot.draw(selected);
  markRefusedScans();
}

/** @param {number} index of a frame */
function select(index) {
  selected = element("slider").value = index;
  describeScan(run.frames[index]);
  view.follow(run.frames[index]);
  redraw();
}

function wireView() {
  const canvas = view.canvas;
  /** @type {?PointerEvent} */
  let held = null;
  const thenDraw = (/** @type {() => void} */ act) => () => {
    act();
    view.draw(run.frames[selected]);
  };
  canvas.onpointerdown = (event) => (held = event);
  addEventListener("pointerup", () => (held = null));
  addEventListener("pointermove", (event) => {
    if (!held || !event.buttons || event.pointerId !== held.pointerId) return;
    view.pan(event.clientX - held.clientX, event.clientY - held.clientY);
    view.draw(run.frames[selected]);
    held = event;
  });
  canvas.onpointermove = ({ offsetX, offsetY }) => {
    const [x, y] = view.toWorld(offsetX, offsetY);
    element("cursor").textContent = `x ${x.toFixed(2)}, y ${y.toFixed(2)}`;
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    view.draw(run.frames[selected]);
  }, { passive: false });
  element("zoom-in").onclick = thenDraw(() => view.zoom(1.5));
  element("zoom-out").onclick = thenDraw(() => view.zoom(1 / 1.5));
  element("fit-all").onclick = thenDraw(() => view.fitAll());
  element("fit-scan").onclick = thenDraw(() => view.fitScan(run.frames[selected]));
  element("fit-scan").hidden = run.frames.length === 0;
  addEventListener("resize", redraw);
}

function wireTimeline() {
  const jump = (/** @type {number} */ index) => {
    view.fitScan(run.frames[index]);
    select(index);
  };
  element("slider").max = run.frames.length - 1;
  element("slider").oninput = () => select(Number(element("slider").value));
  element("next-refused").onclick = () => jump(refusedIndices.find((i) => i > selected) ?? refusedIndices[0]);
  element("previous-refused").onclick = () =>
    jump(refusedIndices.filter((i) => i < selected).pop() ?? Math.max(...refusedIndices));
  element("next-refused").disabled = element("previous-refused").disabled = refusedIndices.length === 0;
  let timer = 0;
  element("play").onclick = () => {
    clearInterval(timer);
    timer = timer ? 0 : setInterval(() => select((selected + 1) % run.frames.length), 100);
    element("play").textContent = timer ? "Pause" : "Play";
  };
}

/** @returns {number} the frame to open at: a registration's result, a failed run's first refusal, or the middle */
function firstFrame() {
  if (run.title === "register") return run.frames.length - 1;
  return run.trustworthy ? Math.floor(run.frames.length / 2) : refusedIndices[0] ?? 0;
}

describeRun();
fillLegend();
let selected = 0;
const refusedIndices = run.frames.flatMap(({ refused }, index) => (refused ? [index] : []));
const view = new TopView(element("view"), run);
const plots = seriesOf(run.frames).map((series) => new Plot(element("plots"), series, run.frames, select));
wireView();
wireTimeline();
view.fitAll();
if (run.frames.length > 0) select(firstFrame());
else redraw();

// Wires the page's controls.

function drawMarks() {
  const thumb = 16; // pixels
  const pen = freshContext(element("marks"));
  const step = (element("marks").clientWidth - thumb) / Math.max(1, run.totals.scans - 1);
  /** @param {number} scan @param {string} colour */
  const mark = (scan, colour) => {
    pen.fillStyle = colour;
    pen.fillRect(thumb / 2 + scan * step - 1, 0, 2, 6);
  };
  for (const closure of run.closures) mark(closure.later, colourOfClosure(closure));
  for (const entry of run.entries) if (entry.refused) mark(entry.scan, colourOfRefusal(entry));
}

function drawView() {
  view.draw(run.entries[selected]);
}

function redraw() {
  drawView();
  for (const plot of plots) plot.draw(selected);
}

/** @param {number} index of an entry */
function select(index) {
  selected = Math.max(0, Math.min(run.entries.length - 1, index));
  const entry = run.entries[selected];
  if (entry) {
    element("slider").value = entry.scan;
    describeScan(entry);
    const place = placeOf(entry);
    if (place && !isPair) view.follow(place);
  }
  redraw();
}

/** @param {number} scan */
function selectScan(scan) {
  select(nearestTo(run.entries, scan));
}

/** One pointer pans, and two also zoom. */
function wirePointers() {
  const canvas = view.canvas;
  /** @type {Map<number, PointerEvent>} */
  const held = new Map();
  canvas.onpointerdown = (event) => held.set(event.pointerId, event);
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => held.delete(event.pointerId));
  addEventListener("pointermove", (event) => {
    const before = held.get(event.pointerId);
    if (!before || !event.buttons) return;
    const other = [...held.values()].find(({ pointerId }) => pointerId !== event.pointerId);
    const gap = (/** @type {PointerEvent} */ e) => Math.hypot(e.clientX - other.clientX, e.clientY - other.clientY) || 1;
    const { left, top } = canvas.getBoundingClientRect();
    view.pan(event.clientX - before.clientX, event.clientY - before.clientY);
    if (other) view.zoom(gap(event) / gap(before), event.clientX - left, event.clientY - top);
    held.set(event.pointerId, event);
    drawView();
  });
  canvas.onpointermove = ({ offsetX, offsetY }) => {
    const [x, y] = view.toWorld(offsetX, offsetY);
    element("cursor").textContent = `x ${x.toFixed(2)}, y ${y.toFixed(2)}`;
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    drawView();
  }, { passive: false });
}

function wireViewButtons() {
  const thenDraw = (/** @type {() => void} */ act) => () => {
    act();
    drawView();
  };
  element("zoom-in").onclick = thenDraw(() => view.zoom(1.5));
  element("zoom-out").onclick = thenDraw(() => view.zoom(1 / 1.5));
  element("fit-all").onclick = thenDraw(() => view.fitAll());
  element("fit-scan").onclick = thenDraw(() => view.fitScan(run.entries[selected]));
  element("fit-scan").hidden = run.entries.length === 0;
  if (isPair) element("fit-scan").textContent = "Source";
}

/** Has two buttons go round the stops. @param {string} name @param {number[]} stops indices of entries, rising */
function wireJumps(name, stops) {
  const jump = (/** @type {number} */ index) => {
    view.fitScan(run.entries[index]);
    select(index);
  };
  const [previous, next] = [element(`previous-${name}`), element(`next-${name}`)];
  next.onclick = () => jump(stops.find((i) => i > selected) ?? stops[0]);
  previous.onclick = () => jump(stops.filter((i) => i < selected).pop() ?? stops.at(-1));
  next.disabled = previous.disabled = stops.length === 0;
}

function wireTimeline() {
  const { entries, closures } = run;
  element("slider").max = run.totals.scans - 1;
  element("slider").disabled = element("play").disabled = entries.length < 2;
  element("slider").oninput = () => selectScan(Number(element("slider").value));
  element("stand-in").onclick = () => selectScan(frameNear(entries[selected]).scan);
  // Scans in a row with one verdict are one stop.
  wireJumps("refused", entries.flatMap((e, i) => (e.refused && e.verdict !== entries[i - 1]?.verdict ? [i] : [])));
  wireJumps("closure", closures.map(({ later }) => nearestTo(entries, later)).sort((a, b) => a - b));
  element("closures").hidden = closures.length === 0;
  let timer = 0;
  element("play").onclick = () => {
    clearInterval(timer);
    timer = timer ? 0 : setInterval(() => select((selected + 1) % entries.length), isPair ? 1000 : 100);
    element("play").textContent = timer ? "Pause" : "Play";
  };
}

function wireKeys() {
  const click = (/** @type {string} */ id) => () => element(id).closest("[hidden]") || element(id).click();
  /** @param {number} du @param {number} dv */
  const pan = (du, dv) => () => {
    view.pan(60 * du, 60 * dv);
    drawView();
  };
  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: () => select(selected - 1), ArrowRight: () => select(selected + 1),
    Home: () => select(0), End: () => select(Infinity), " ": click("play"),
    n: click("next-refused"), p: click("previous-refused"), f: click("fit-scan"), e: click("fit-all"),
    "+": click("zoom-in"), "=": click("zoom-in"), "-": click("zoom-out"),
  };
  /** @type {Record<string, () => void>} */
  const shifted = { ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1) };
  addEventListener("keydown", (event) => {
    const act = (event.shiftKey && shifted[event.key]) || keys[event.key];
    const pressesControl = event.key === " " && document.activeElement?.matches("button, summary");
    if (!act || pressesControl || event.ctrlKey || event.altKey || event.metaKey) return;
    event.preventDefault();
    act();
  });
}

/** Opens at a registration's result, at what made a run fail, or in the middle. */
function showFirstScan() {
  view.fitAll();
  if (isPair && run.checks.length > 0) view.fitScan(run.entries.at(-1));
  if (isPair) select(Infinity);
  else if (run.trustworthy) selectScan(run.frames[run.frames.length >> 1]?.scan ?? 0);
  else select(run.entries.indexOf(run.entries.find((e) => e.unplaced) ?? run.entries.find((e) => e.refused)));
}

describeRun();
describeThinning();
fillLegend();
fillChecks();
let selected = 0;
const view = new TopView(element("view"));
const plots = seriesOfRun().map((series) => new ScanPlot(series, selectScan));
if (run.frames[0]?.shares.length > 0) plots.push(new DistancePlot());
wirePointers();
wireViewButtons();
wireTimeline();
wireKeys();
new ResizeObserver(() => [redraw(), drawMarks()]).observe(view.canvas);
showFirstScan();

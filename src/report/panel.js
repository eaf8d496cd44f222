// The words on the page. Text from the run is only ever set as textContent.

const MAX_SCAN_OBJECTS = 200; // as in page.hpp

/** @param {Element} parent @param {string} tag @param {string} text @returns {HTMLElement} */
function addChild(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** @param {string} id @param {string} text @param {boolean} bad */
function setBadge(id, text, bad) {
  element(id).textContent = text;
  element(id).classList.toggle("bad", bad);
}

function describeRun() {
  document.title = `waymark ${run.title}`;
  element("title").textContent = run.title;
  // A rotation's twelve decimals do not fit the panel.
  element("summary").textContent = isPair ? run.summary.replace(/\d\.\d{12}/g, (n) => Number(n).toFixed(5)) : run.summary;
  document.body.classList.toggle("pair", isPair);
  setBadge("status", run.trustworthy ? "done" : "no trustworthy result", !run.trustworthy);
  for (const id of /** @type {const} */ (["inputs", "warnings"])) {
    for (const text of run[id]) addChild(element(id), "li", text);
  }
  element("refused-count").textContent = `${run.totals.refused} refused`;
  element("scan").hidden = element("timeline").hidden = run.entries.length === 0;
  element("refusals").hidden = isPair;
  element("keys").hidden = isPair || run.entries.length < 2;
}

function describeThinning() {
  const { entries, frames, map, closures, totals } = run;
  element("thinning").textContent = [
    entries.length < totals.scans &&
      `The slider stops at ${entries.length} of ${totals.scans} scans: those with the highest and lowest figures ` +
      "and with each verdict, in every thousandth of the drive, and the corners of the trajectory.",
    frames.length < totals.scans && `The plots cover every scan; ${frames.length} of ${totals.scans} have their points.`,
    map.length < totals.landmarks && `${map.length} of ${totals.landmarks} landmarks are drawn.`,
    closures.length < totals.closures && `${closures.length} of ${totals.closures} loop closures are drawn.`,
    (frames.length > 0 || run.cloud.steps.length > 0) && "Clouds are thinned, and drawn without the ground.",
    frames.some((f) => Math.max(f.tracks.length, f.sightings.length) >= MAX_SCAN_OBJECTS) &&
      `A scan shows at most ${MAX_SCAN_OBJECTS} landmarks or boxes.`,
  ].filter(Boolean).join(" ");
}

function fillLegend() {
  const any = (/** @type {(frame: Frame) => unknown} */ test) => run.frames.some(test);
  const anyScan = (/** @type {(entry: Entry) => unknown} */ test) => run.entries.some(test);
  const inMap = (/** @type {number} */ kind) => run.map.some((landmark) => landmark[0] === kind);
  /** @type {[unknown, string, string, string][]} */
  const keys = [
    [inMap(0), "●", COLOURS.map, "pole in the map"],
    [inMap(1), "■", COLOURS.map, "corner"],
    [inMap(2), "━", COLOURS.map, "wall"],
    [run.added.length, "●", COLOURS.added, "added by the update"],
    [run.retired.length, "○", COLOURS.refused, "retired by the update"],
    [any((f) => f.sightings.length), "○", COLOURS.matched, "seen, and matched"],
    [any((f) => f.sightings.length), "○", COLOURS.unmatched, "seen, not matched"],
    [any((f) => f.tracks.length), "▭", COLOURS.matched, "moving, with 1 s of travel"],
    [any((f) => f.tracks.length), "▭", COLOURS.still, "standing"],
    [isPair, "∷", COLOURS.matched, "source, within 30 cm"],
    [isPair, "∷", COLOURS.unmatched, "source, farther off"],
    [!isPair && run.frames.length, "∷", COLOURS.scan, "this scan"],
    [run.cloud.steps.length, "∷", COLOURS.target, isPair ? "target" : "cloud"],
    [anyScan((e) => e.pose), "∷", COLOURS.still, "other scans"],
    [anyScan((e) => e.pose), "━", COLOURS.path, "trajectory"],
    [anyScan((e) => e.unplaced), "╍", COLOURS.unplaced, "piece that is not placed"],
    [anyScan((e) => e.pose && e.refused), "■", COLOURS.refused, run.title === "slam" ? "coasted scan" : "refused scan"],
    [run.closures.some((c) => c.accepted), "◯", COLOURS.closure, "loop closure"],
    [run.closures.some((c) => !c.accepted), "◯", COLOURS.refused, "rejected closure"],
    [any((f) => f.region), "◯", COLOURS.faint, "search region"],
  ];
  for (const [shown, symbol, colour, name] of keys) {
    if (!shown) continue;
    const item = addChild(element("legend-keys"), "li");
    addChild(item, "b", symbol).style.color = colour;
    item.append(name);
  }
  element("legend").hidden = !element("legend-keys").hasChildNodes();
  element("legend").open = innerWidth > 900; // or it would cover much of the view
}

/** A bar for each measure, with a tick at its limit. */
function fillChecks() {
  const percent = (/** @type {number} */ share) => `${Number((100 * share).toFixed(1))}%`;
  for (const { name, meaning, value, limit, atLeast } of run.checks) {
    const passes = atLeast ? value >= limit : value <= limit;
    const item = addChild(element("checks"), "li");
    item.className = passes ? "" : "bad";
    const head = addChild(item, "h2", name);
    addChild(head, "span", `${passes ? "passes" : "fails"}: ${atLeast ? "at least" : "at most"} ${percent(limit)}`);
    const bar = addChild(item, "div");
    addChild(bar, "i").style.width = percent(Math.min(1, Math.max(0, value)));
    addChild(bar, "b").style.left = percent(limit);
    addChild(item, "p", `${percent(value)} ${meaning}`).className = "faint";
  }
}

/** @param {Entry} entry */
function describeScan(entry) {
  const { scan, time, verdict, reason, refused = false, pose } = entry;
  const frame = frameNear(entry);
  const name = isPair ? `Step ${scan + 1} of ${run.totals.scans}` : `Scan ${scan}`;
  element("scan-name").textContent = name;
  element("slider").setAttribute("aria-valuetext", `${name}, ${verdict}`);
  setBadge("verdict", refused ? `refused: ${verdict}` : verdict, refused);
  element("reason").textContent = frame?.scan === scan ? `${reason} ${frame.note}` : reason;
  element("pose").textContent = [
    time !== undefined && `${time.toFixed(2)} s`,
    pose && `x ${pose[0].toFixed(2)}, y ${pose[1].toFixed(2)}, ${((pose[2] * 180) / Math.PI).toFixed(1)}°`,
  ].filter(Boolean).join(" · ");
  element("stand-in").hidden = !frame || frame.scan === scan;
  element("stand-in").textContent = `The faint points are those of scan ${frame?.scan}: go there`;
}

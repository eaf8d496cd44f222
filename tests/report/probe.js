// Uses a report page as a person would, and leaves what it saw in the document, for the test to read.

/** @type {string[]} */
const probeErrors = [];
addEventListener("error", (event) => probeErrors.push(event.message));

const scaleOfView = () => view.scale; // the page's own view

addEventListener("load", () => {
  const get = (/** @type {string} */ id) => /** @type {any} */ (document.getElementById(id));
  const view = get("view");
  /** @param {() => void} act @returns {boolean} whether it changed the picture */
  const redraws = (act) => {
    const before = view.toDataURL();
    act();
    return view.toDataURL() !== before;
  };
  /** @param {string} type @param {number} clientX @param {number} pointerId */
  const point = (type, clientX, pointerId = 1) =>
    view.dispatchEvent(new PointerEvent(type, { clientX, pointerId, clientY: 200, buttons: 1, bubbles: true }));
  const pixels = view.getContext("2d").getImageData(0, 0, view.width, view.height).data;
  const seen = {
    colours: new Set(new Uint32Array(pixels.buffer)).size,
    scale: scaleOfView(),
    plots: document.querySelectorAll("figure canvas").length,
    slides: redraws(() => {
      get("slider").value = get("slider").value === "0" ? "1" : "0";
      get("slider").dispatchEvent(new Event("input"));
    }),
    zooms: redraws(() => view.dispatchEvent(new WheelEvent("wheel", { deltaY: -200, clientX: 200, clientY: 200 }))),
    pans: redraws(() => [point("pointerdown", 200), point("pointermove", 260), point("pointerup", 260)]),
    pinches: (() => {
      const scale = scaleOfView();
      point("pointerdown", 100, 2);
      point("pointerdown", 200);
      point("pointermove", 300);
      point("pointerup", 100, 2);
      point("pointerup", 300);
      return Math.abs(scaleOfView() / scale - 2) < 1e-9;
    })(),
    steps: redraws(() => dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }))),
    jumps: redraws(() => get("next-refused").click()),
    text: document.body.innerText,
    images: document.images.length,
    errors: probeErrors,
  };
  document.body.textContent = `probe:${encodeURIComponent(JSON.stringify(seen))}:end`;
});

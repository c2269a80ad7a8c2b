// Handles on the reports' time-current figure. One moves at once; its curve follows from the server.
import { act } from "./server.js";
import { add, clamped, pathThrough, pointOf } from "./svg.js";

const pane = document.getElementById("curves");
const NAMES = { pickup_a: "Pickup", delay_s: "Delay", tms: "Time multiplier", accelerate: "Accelerated delay" };
const UNITS = { pickup_a: " A", tms: "" };
const moved = new Map(); // the values that the figure does not show yet
let drawn, svg, drag;

const idOf = (handle) => JSON.stringify(handle.path);
const valueOf = (handle) => moved.get(idOf(handle)) ?? handle.value;
const textOf = (handle) => `${valueOf(handle)}${UNITS[handle.key] ?? " s"}`;

function scale(axis) {
  const [left, top, right, bottom] = drawn.box;
  const [[low, high], from, to] = axis === "current" ? [drawn.limits[0], left, right] : [drawn.limits[1], bottom, top];
  return {
    beyond: (value) => from + (to - from) * (Math.log(Math.max(value, 1e-9) / low) / Math.log(high / low)),
    place: (value) => from + (to - from) * clamped(Math.log(value / low) / Math.log(high / low), 0, 1),
    value: (place) => low * (high / low) ** clamped((place - from) / (to - from), 0, 1),
  };
}

// The device's own step if it states one, and else about a hundredth of the value.
function stepAt(handle, value) {
  if (handle.step) return handle.step;
  return handle.axis === "time" ? 0.01 : 10 ** Math.floor(Math.log10(value) - 1.3);
}

function settable(handle, value) {
  const step = stepAt(handle, value);
  const [least, most] = [handle.least || (handle.axis === "current" || handle.key === "tms" ? step : 0), handle.most];
  const steps = (to, round) => round(Number(((to - handle.origin) / step).toFixed(6)));
  const count = clamped(steps(value, Math.round), steps(least, Math.ceil), steps(most, Math.floor));
  return Number((handle.origin + count * step).toPrecision(10));
}

// A stage's own curve, which the device's may hide. It follows the handles without waiting.
function drawOutline(stage, isHeld) {
  const own = drawn.handles.filter((handle) => handle.stage === stage && handle.key !== "accelerate");
  const [pickup, time] = ["current", "time"].map((axis) => own.find((handle) => handle.axis === axis));
  const timeOf = (s) => {
    if (!time) return s;
    return time.offset + (time.key === "tms" ? ((s - time.offset) * valueOf(time)) / time.value : valueOf(time));
  };
  const points = pickup.outline.map(([a, s]) => [(a * valueOf(pickup)) / pickup.value, Math.max(timeOf(s), 0.01)]);
  const placed = [[points[0][0], 1e6], ...points].map(([a, s]) => [scale("current").beyond(a), scale("time").beyond(s)]);
  pickup.curve.setAttribute("d", pathThrough(placed));
  pickup.curve.classList.toggle("held", isHeld);
}

function position(handle) {
  const [left, top, right, bottom] = drawn.box;
  const own = scale(handle.axis).place(handle.offset + handle.scale * valueOf(handle));
  const isPickup = handle.axis === "current";
  const [x, y] = isPickup ? [own, scale("time").place(handle.across)] : [scale("current").place(handle.across), own];
  const { element, guide } = handle;
  element.setAttribute("transform", `translate(${x} ${y})`);
  guide.setAttribute("d", isPickup ? `M${x},${top}V${bottom}` : `M${left},${y}H${right}`);
  element.querySelector("text").textContent = `${handle.stage} ${textOf(handle)}${handle.locked ? ", locked" : ""}`;
  Object.assign(element, { ariaValueNow: valueOf(handle), ariaValueText: textOf(handle) });
  const isHeld = drag?.id === idOf(handle) || element === document.activeElement;
  element.classList.toggle("held", isHeld);
  guide.classList.toggle("held", isHeld);
  drawOutline(handle.stage, drawn.handles.some((each) => each.stage === handle.stage && moved.has(idOf(each))));
}

function drawHandles() {
  const [x, y, right, bottom] = drawn.box;
  const [width, height] = [right - x, bottom - y];
  const outlines = add(svg, "svg", { x, y, width, height, viewBox: [x, y, width, height] }); // it clips them
  const layer = add(svg, "g");
  for (const handle of drawn.handles) {
    if (handle.outline) handle.curve = add(outlines, "path", { class: "outline" });
    handle.guide = add(outlines, "path", { class: "guide" });
    const element = (handle.element = add(layer, "g", {
      class: `handle ${handle.axis}`,
      role: "slider",
      tabindex: 0,
      "aria-label": `${NAMES[handle.key]} of ${handle.stage}`,
      "aria-readonly": handle.locked,
      "aria-valuemin": handle.least,
      "aria-valuemax": handle.most,
      "aria-orientation": handle.axis === "time" ? "vertical" : "horizontal",
    }));
    element.dataset.id = idOf(handle);
    if (handle.axis === "current") add(element, "rect", { x: -4, y: -4, width: 8, height: 8 });
    else add(element, "circle", { r: 4.5 });
    if (handle.locked) add(element, "path", { d: "M-3,-3L3,3M-3,3L3,-3" });
    add(element, "text", { x: 8, y: -6 });
  }
}

const handleWith = (id) => drawn?.handles?.find((handle) => idOf(handle) === id);
const handleAt = (event) => handleWith(event.target.closest(".handle")?.dataset.id);

export function showCurves(data, isStale) {
  pane.classList.toggle("stale", isStale && !drag);
  if (!isStale && !drag) moved.clear();
  if (data !== drawn) {
    const focused = document.activeElement.closest(".handle")?.dataset.id;
    drawn = undefined; // a handle that had the focus loses it here
    pane.innerHTML = data?.svg ?? "";
    drawn = data;
    svg = pane.querySelector("svg");
    if (!svg) return;
    svg.role = "group";
    if (data.handles) drawHandles();
    handleWith(focused)?.element.focus({ preventScroll: true });
  }
  drawn?.handles?.forEach(position);
}

function move(handle, value, action, gesture) {
  moved.set(idOf(handle), value);
  position(handle);
  act(action, { path: handle.path, value: String(value), gesture }, action === "drag");
}

pane.addEventListener("pointerdown", (event) => {
  const handle = handleAt(event);
  if (!handle || handle.locked) return;
  // It is held where it was touched, so that a mere click changes nothing.
  const at = pointOf(event, svg)[handle.axis === "current" ? 0 : 1];
  const grip = at - scale(handle.axis).place(handle.offset + handle.scale * valueOf(handle));
  drag = { id: idOf(handle), gesture: String(Math.random()), grip, from: [event.clientX, event.clientY] };
  pane.setPointerCapture(event.pointerId);
});

pane.addEventListener("pointermove", (event) => {
  const handle = handleWith(drag?.id);
  if (!handle || (!drag.hasMoved && Math.hypot(event.clientX - drag.from[0], event.clientY - drag.from[1]) < 3)) return;
  const at = pointOf(event, svg)[handle.axis === "current" ? 0 : 1] - drag.grip;
  const value = settable(handle, (scale(handle.axis).value(at) - handle.offset) / handle.scale);
  drag.hasMoved = true;
  if (value !== valueOf(handle)) move(handle, value, "drag", drag.gesture);
});

pane.addEventListener("lostpointercapture", () => {
  const [handle, ended] = [handleWith(drag?.id), drag];
  drag = undefined;
  if (handle && ended.hasMoved) move(handle, valueOf(handle), "set_value", ended.gesture);
});

pane.addEventListener("keydown", (event) => {
  const handle = handleAt(event);
  const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }[event.key];
  if (!handle || !way) return;
  event.preventDefault();
  const value = valueOf(handle);
  if (!handle.locked) move(handle, settable(handle, value + way * stepAt(handle, value)), "set_value");
});

// Undo takes back the drag so far, and letting go must not bring it back.
document.addEventListener("keydown", (event) => {
  if (!drag || !(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z") return;
  drag = undefined;
  moved.clear();
});

for (const kind of ["focusin", "focusout"]) {
  pane.addEventListener(kind, (event) => handleAt(event) && position(handleAt(event)));
}

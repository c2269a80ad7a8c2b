// Panning and zooming the diagram, by mouse, touch and keyboard.
import { clamped, pointOf } from "./svg.js";

const pane = document.getElementById("diagram");
const LEGIBLE = 1.2; // pixels for one point of the figure
const MOST_ZOOM = 5;
const DRAG_FROM_PX = 4;
const others = new Map(); // each view of the page has a pane of its own size
let svg, size, corner, press, pageView;
let view = null; // its centre and scale, or null to show all
export let wasDragged = false;

const fitting = () => Math.min(pane.clientWidth / size[0], pane.clientHeight / size[1], 2);
const current = () => view ?? { x: corner[0] + size[0] / 2, y: corner[1] + size[1] / 2, scale: fitting() };

function apply() {
  if (!svg || !pane.clientWidth || !pane.clientHeight) return;
  const { x, y, scale } = current();
  const [width, height] = [pane.clientWidth / scale, pane.clientHeight / scale];
  svg.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
  pane.classList.toggle("far", scale < 0.5);
  // What is drawn on top keeps a size that can be seen and hit.
  pane.style.setProperty("--grow", Math.max(1, 1 / scale).toPrecision(2));
}

function moveTo(x, y, scale) {
  view = { x: clamped(x, corner[0], corner[0] + size[0]), y: clamped(y, corner[1], corner[1] + size[1]), scale };
  apply();
}

function zoom(factor, around) {
  const { x, y, scale } = current();
  const to = clamped(scale * factor, fitting(), MOST_ZOOM);
  const [atX, atY] = around ?? [x, y];
  moveTo(atX + ((x - atX) * scale) / to, atY + ((y - atY) * scale) / to, to);
}

function showAll() {
  view = null;
  apply();
}

export function useFigure(figure, [first, last], isAnother) {
  [svg, corner, size] = [figure, first, [last[0] - first[0], last[1] - first[1]]];
  pane.closest("main").classList.toggle("tall", size[0] < 1.8 * size[1]);
  if (isAnother) others.clear();
  if (isAnother) view = null;
  apply();
}

export function useView(name) {
  if (name === pageView) return;
  others.set(pageView, view);
  [pageView, view] = [name, others.get(name) ?? null];
  apply();
}

export function goTo([x, y]) {
  moveTo(x, y, Math.max(current().scale, LEGIBLE));
}

// It moves only if the point could not be made out where it is.
export function bringIntoView(point) {
  const { x, y, scale } = current();
  const isInside = Math.abs(point[0] - x) * scale < pane.clientWidth / 2 - 20 && Math.abs(point[1] - y) * scale < pane.clientHeight / 2 - 20;
  if (!isInside || scale < 0.62) moveTo(...point, Math.max(scale, 1));
}

new ResizeObserver(apply).observe(pane);

const ZOOMS = { in: () => zoom(1.5), out: () => zoom(1 / 1.5), fit: showAll };
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.addEventListener("click", () => svg && ZOOMS[button.dataset.zoom]());
}

const enlarge = document.getElementById("enlarge");
enlarge.addEventListener("click", () => (enlarge.ariaPressed = enlarge.ariaPressed !== "true"));

pane.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    if (svg) zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), pointOf(event, svg));
  },
  { passive: false },
);

pane.addEventListener("pointerdown", (event) => {
  wasDragged = false;
  press = svg && event.button === 0 ? { left: event.clientX, top: event.clientY, ...current() } : null;
});

pane.addEventListener("pointermove", (event) => {
  if (!press || !event.buttons) return;
  const [right, down] = [event.clientX - press.left, event.clientY - press.top];
  if (!wasDragged && Math.hypot(right, down) < DRAG_FROM_PX) return;
  wasDragged = true;
  pane.setPointerCapture(event.pointerId);
  moveTo(press.x - right / press.scale, press.y - down / press.scale, press.scale);
});

pane.addEventListener("pointerup", () => (press = null));

pane.addEventListener("keydown", (event) => {
  if (!svg || event.ctrlKey || event.metaKey) return;
  const { x, y, scale } = current();
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const zooming = { "+": ZOOMS.in, "=": ZOOMS.in, "-": ZOOMS.out, 0: showAll }[event.key];
  if (way) moveTo(x + (way[0] * 60) / scale, y + (way[1] * 60) / scale, scale);
  zooming?.();
  if (way || zooming) event.preventDefault();
});

// The reports' single-line diagram, with what can be clicked on it and what a run does to it.
import { act } from "./server.js";
import { add, clamped, lengthOf, nearest, pathThrough, piece, pointOf } from "./svg.js";
import { bringIntoView, goTo, useFigure, useView, wasDragged } from "./viewport.js";

const byId = (id) => document.getElementById(id);
const pane = byId("diagram");
const MOST_TAB_STOPS = 40;
const MOST_BADGES = 60;
let drawn, svg, layers, lines, buses, devices, parts, names, shownMarks, followed, wasClicked;

export const diagramKey = () => drawn?.diagram;

const tool = () => document.querySelector("[name=tool]:checked").value;

function target(layer, tag, attributes, kind, name, label) {
  const element = add(layer, tag, { ...attributes, class: `target ${kind}`, role: "button", tabindex: -1, "aria-label": label });
  Object.assign(element.dataset, { kind, name });
  add(element, "title", {}, label);
  return element;
}

function listNames(id, list) {
  byId(id).replaceChildren(...list.map((name) => new Option("", name)));
}

function build(data) {
  const before = names;
  drawn = data;
  pane.innerHTML = data.svg;
  svg = pane.querySelector("svg");
  svg.role = "group";
  svg.querySelector("#diagram-figure_1").ariaHidden = true;
  layers = Object.fromEntries(["lines", "stretches", "faults", "points", "states"].map((name) => [name, add(svg, "g")]));
  layers.troubles = add(svg, "g");
  svg.querySelector("#diagram-axes_1").prepend(layers.troubles); // beneath the wires and devices
  byId("key-picture").innerHTML = data.key;
  const mapped = (list, draw) => new Map(list.map((each, number) => [each.name, { ...each, element: draw(each, number) }]));
  const circle = ({ at }, r) => ({ cx: at[0], cy: at[1], r });
  lines = mapped(data.lines, (x) => target(layers.lines, "path", { d: pathThrough(x.route) }, "line", x.name, `Line ${x.name}`));
  buses = mapped(data.buses, (x) => target(layers.points, "circle", circle(x, 4), "bus", x.name, `Bus ${x.name}`));
  devices = mapped(data.devices, ({ name, at }, number) => {
    // Seen from afar the figure's own symbol and name are too small, so these stand in for them.
    const isOneOfFew = data.devices.length <= MOST_TAB_STOPS;
    const group = mark(layers.points, at, { class: isOneOfFew ? "few" : "many" });
    if (isOneOfFew) add(group, "text", { class: "badge far-name", y: number % 2 ? -10 : 17 }, name);
    return target(group, "circle", { r: 9 }, "device", name, `Settings of ${name}`);
  });
  if (devices.size <= MOST_TAB_STOPS) devices.forEach(({ element }) => (element.tabIndex = 0));
  const numbered = (kind) => [...svg.querySelectorAll(`[id^="diagram-${kind}-"]`)].map((part) => [Number(part.id.split("-").pop()), part]);
  parts = { areas: [...numbered("zone"), ...numbered("bars")], devices: numbered("device") };
  listNames("lines", [...lines.keys()]);
  listNames("places", [...new Set([...lines.keys(), ...buses.keys()])]);
  listNames("names", [...new Set([...devices.keys(), ...lines.keys(), ...buses.keys()])]);
  names = JSON.stringify([...lines.keys()]);
  useFigure(svg, data.corners, names !== before);
  shownMarks = followed = undefined;
}

// Faults at 0 and 1 stand clear of the devices at the ends, as in the reports.
const alongLine = (line, position) => line.clearance + position * (lengthOf(line.route) - 2 * line.clearance);

function placeOf({ place, position }) {
  if (position === null) return buses.get(place)?.at;
  const line = lines.get(place);
  return line && piece(line.route, alongLine(line, position), Infinity)[0];
}

function mark(layer, [x, y], attributes = {}) {
  return add(add(layer, "g", { transform: `translate(${x} ${y})`, ...attributes }), "g", { class: "grows" });
}

function drawMarks({ faults, stretches, job }) {
  layers.faults.replaceChildren();
  for (const fault of faults.slice(0, 500)) {
    const at = placeOf(fault);
    const d = pathThrough(drawn.bolt.map(([x, y]) => [12 * x, 12 * y]));
    if (at) add(mark(layers.faults, at, { id: `diagram-fault-${fault.number}` }), "path", { d, class: "bolt" });
  }
  layers.stretches.replaceChildren();
  layers.troubles.replaceChildren();
  for (const { index, line: name, span, trouble } of stretches) {
    const line = lines.get(name);
    if (!line) continue;
    const [from, to] = span.map((share) => share * lengthOf(line.route));
    const d = pathThrough(piece(line.route, from, to));
    const element = target(layers.stretches, "path", { d }, "stretch", name, `Play the ${trouble} fault on ${name}`);
    add(layers.troubles, "path", { d, class: `trouble ${trouble}` });
    Object.assign(element.dataset, { index, job });
  }
  const troubles = [...new Set(stretches.map((each) => each.trouble))];
  byId("diagram-note").replaceChildren(
    ...troubles.map((trouble) => Object.assign(document.createElement("span"), { className: `key ${trouble}`, textContent: trouble })),
    troubles.length ? "Click a stretch to play its fault." : "",
  );
}

export function showDiagram(data, state) {
  pane.classList.toggle("stale", state.stale.diagram);
  if (!data?.svg) {
    drawn = undefined;
    pane.replaceChildren(Object.assign(document.createElement("p"), { className: "empty", textContent: data?.note ?? "Drawing the network…" }));
    return;
  }
  if (data !== drawn) build(data);
  const marks = JSON.stringify([state.faults, state.stretches, state.job]);
  if (marks !== shownMarks) drawMarks(state);
  shownMarks = marks;
  devices.forEach(({ element }, name) => element.classList.toggle("selected", name === state.device));
  // A point that the user has just clicked is in view already, and must not move away.
  const view = document.body.dataset.view;
  useView(view);
  const focus = view === "settings" ? devices.get(state.device)?.at : state.faults[0] && placeOf(state.faults[0]);
  const wanted = JSON.stringify([view, focus]);
  if (focus && wanted !== followed && !(wasClicked && JSON.parse(followed ?? "[]")[0] === view)) bringIntoView(focus);
  if (wanted !== followed) wasClicked = false;
  followed = wanted;
}

// A step of the replay, or null for the normal state. A message has the share of its way that it has flown.
export function showStep(step, messages = []) {
  if (!drawn) return;
  const { dead, partly_dead, faults, ...states } = step ?? drawn.normal;
  const [off, partly] = [new Set(dead), new Set(partly_dead)];
  for (const [number, part] of parts.areas) {
    part.classList.toggle("dead", off.has(number));
    part.classList.toggle("partly-dead", partly.has(number));
  }
  for (const part of layers.faults.children) {
    const state = step ? (faults[part.id.split("-").pop()] ?? "gone") : "fed";
    part.classList.toggle("absent", state === "gone");
    part.classList.toggle("dead", state === "dead");
  }
  layers.states.replaceChildren();
  for (const [number, part] of parts.devices) {
    const own = ["open", "tripped", "started"].filter((state) => states[state].includes(number));
    for (const state of ["open", "tripped", "started"]) part.classList.toggle(state, own.includes(state));
    devices.get(drawn.devices[number].name).element.classList.toggle("is-open", own.includes("open"));
    if (step && own.length && layers.states.children.length < MOST_BADGES) {
      // Below its name, since those of the buses are above.
      add(mark(layers.states, drawn.devices[number].at), "text", { class: "badge", x: 4, y: 29 }, own[0]);
    }
  }
  messages.slice(0, MOST_BADGES).forEach(drawMessage);
}

function drawMessage({ from, to, share }) {
  if (!devices.has(from) || !devices.has(to)) return;
  const [[x0, y0], [x1, y1]] = [devices.get(from).at, devices.get(to).at];
  const bend = [(x0 + x1) / 2 - (y1 - y0) * 0.5, (y0 + y1) / 2 + (x1 - x0) * 0.5];
  const way = add(layers.states, "path", { class: "way", d: `M${x0},${y0}Q${bend} ${x1},${y1}` });
  const { x, y } = way.getPointAtLength(share * way.getTotalLength());
  const letter = mark(layers.states, [x, y], { class: "message", role: "img", "aria-label": `Message from ${from} to ${to}` });
  add(letter, "path", { d: "M-7,-5h14v10h-14zM-7,-5l7,6l7,-6" });
}

function activate(element, point) {
  const { kind, name, index, job } = element.dataset;
  if (kind === "device") return act("select_device", { value: name });
  if (kind === "stretch" && tool() === "fault") return act("play_found", { source: "sweep", index, job });
  if (kind === "bus" && tool() === "fault") return act("put_fault", { bus: name });
  if (kind === "bus" && !point) return;
  // The wide strips that take the clicks overlap, so the nearest line is meant.
  const gaps = point ? [...lines.values()].map((line) => ({ line, ...nearest(line.route, point) })) : [{ line: lines.get(name) }];
  const { line, along } = gaps.reduce((best, each) => (each.away < best.away ? each : best));
  if (tool() === "fault") {
    const position = point ? (along - line.clearance) / (lengthOf(line.route) - 2 * line.clearance) : 0.5;
    return act("put_fault", { line: line.name, position: clamped(position, 0, 1) });
  }
  act("add_device", { line: line.name, kind: tool() });
  document.querySelector("[name=tool][value=fault]").checked = true;
}

pane.addEventListener("click", (event) => {
  const element = event.target.closest(".target");
  wasClicked = element && !wasDragged;
  if (wasClicked) activate(element, pointOf(event, svg));
});

pane.addEventListener("keydown", (event) => {
  if (event.target.matches(".target") && ["Enter", " "].includes(event.key)) {
    event.preventDefault();
    activate(event.target);
  }
});

pane.addEventListener("focusin", ({ target }) => {
  if (target.matches(".device:focus-visible")) bringIntoView(devices.get(target.dataset.name).at);
});

function find() {
  const words = byId("search").value.trim();
  if (!drawn || !words) return;
  const all = [...devices.values(), ...lines.values(), ...buses.values()];
  const lower = words.toLowerCase();
  const tests = [(name) => name === words, (name) => name.toLowerCase() === lower, (name) => name.toLowerCase().includes(lower)];
  const found = tests.map((test) => all.find(({ name }) => test(name))).find(Boolean);
  svg.querySelector(".found")?.classList.remove("found");
  shownMarks = undefined; // the next change takes this note away
  if (!found) return byId("diagram-note").replaceChildren(`Nothing is called “${words}”.`);
  goTo(found.at ?? placeOf({ place: found.name, position: 0.5 }));
  found.element.classList.add("found");
  found.element.focus({ preventScroll: true });
  const { kind } = found.element.dataset;
  const does = kind === "device" ? "to see its settings" : `to place the ${kind === "bus" ? "fault" : tool()} there`;
  byId("diagram-note").replaceChildren(`This is the ${kind} ${found.name}. Press Enter ${does}.`);
}

byId("search").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  find();
});
byId("search").addEventListener("input", (event) => {
  if (event.inputType === "insertReplacementText" || !event.inputType) find(); // chosen from the list
});

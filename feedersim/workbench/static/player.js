// Playing a run on the diagram. Time moves along the timing chart, which shortens long pauses.
import { diagramKey, showStep } from "./diagram.js";
import { clamped } from "./svg.js";

const byId = (id) => document.getElementById(id);
const slider = byId("time");
const BEFORE = -0.02; // the place of the state before any event
const UNITS_PER_S = 0.3; // a unit of the chart is 150 ms
const LIVE_FLIGHT_MS = 1200; // a real one is too short to be seen
let run, live, drawnFor, frame, wasLive;
let position = 0;
let places = [];
const firstSeen = new Map();

const isPlayable = () => run?.steps?.length > 1;

function tell(time, text) {
  const head = Object.assign(document.createElement("b"), { textContent: time && `${time}: ` });
  byId("now").replaceChildren(head, text);
}

function show(to) {
  position = slider.value = clamped(to, BEFORE, places.at(-1));
  const step = run.steps[places.findLastIndex((place) => place <= position)];
  const placeOf = new Map(run.steps.map((each) => [each.t_us, each.x]));
  const flying = run.messages
    .map((message) => ({ ...message, ends: [placeOf.get(message.sent_us), placeOf.get(message.received_us)] }))
    .filter(({ ends }) => ends[0] <= position && position <= ends[1] && position < places.at(-1))
    .map(({ ends: [sent, received], ...message }) => ({ ...message, share: (position - sent) / (received - sent) || 0 }));
  if (run.diagram === diagramKey()) showStep(step, flying);
  const ways = [...new Set(flying.map(({ from, to }) => `${from} → ${to}`))];
  tell(step.time, step.text + (ways.length ? ` In flight: ${ways.slice(0, 4).join(", ")}.` : ""));
  slider.ariaValueText = `${step.time}: ${step.text}`;
  byId("timing-cursor")?.setAttribute("transform", `translate(${Math.max(position, 0) * run.scale} 0)`);
}

function pause() {
  cancelAnimationFrame(frame);
  frame = undefined;
  byId("play").textContent = "Play";
}

function play() {
  byId("play").textContent = "Pause";
  const [from, began] = [position >= places.at(-1) ? BEFORE : position, performance.now()];
  const advance = () => {
    show(from + ((performance.now() - began) / 1000) * UNITS_PER_S);
    if (position < places.at(-1)) frame = requestAnimationFrame(advance);
    else pause();
  };
  advance();
}

function stepBy(way) {
  pause();
  const next = way > 0 ? places.find((place) => place > position) : places.findLast((place) => place < position);
  show(next ?? position);
}

function showLive() {
  const now = performance.now();
  const flying = live.messages
    .map((message) => {
      const key = JSON.stringify([live.job, message]);
      if (!firstSeen.has(key)) firstSeen.set(key, now);
      return { ...message, share: (now - firstSeen.get(key)) / LIVE_FLIGHT_MS };
    })
    .filter(({ share }) => share < 1);
  if (live.diagram === diagramKey()) showStep(live.step, flying);
  tell(live.step.time, live.step.text);
  frame = flying.length ? requestAnimationFrame(showLive) : undefined;
}

export function showSequence(data, state) {
  byId("sequence-pane").classList.toggle("stale", state.stale.sequence);
  const isNew = data !== run || wasLive;
  [run, live, wasLive] = [data, state.live, Boolean(state.live)];
  if (isNew || live) {
    pause();
    byId("timing").innerHTML = run?.svg ?? "";
    byId("timing").style.setProperty("--height", byId("timing").firstChild?.viewBox.baseVal.height ?? 0);
    places = run?.steps?.map((step, index) => (index ? step.x : BEFORE)) ?? [];
    Object.assign(slider, { min: BEFORE, max: places.at(-1) ?? 0 });
    position = Infinity;
  }
  for (const control of byId("player").children) control.disabled = !isPlayable();
  if (live) return showLive();
  if (drawnFor !== diagramKey() || !isPlayable() || run.diagram !== diagramKey()) showStep(null);
  drawnFor = diagramKey();
  if (isPlayable()) show(position);
  else tell("", run?.note ?? "");
}

byId("play").addEventListener("click", () => (frame ? pause() : play()));
byId("back").addEventListener("click", () => stepBy(-1));
byId("step").addEventListener("click", () => stepBy(1));
slider.addEventListener("input", () => {
  pause();
  // The slider rounds its ends, which must still be the first and the last step.
  const isAtEnd = slider.max - slider.value < 1e-6;
  show(isAtEnd ? Infinity : Number(slider.value));
});
slider.addEventListener("keydown", (event) => {
  const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (!way) return;
  event.preventDefault();
  stepBy(way);
});

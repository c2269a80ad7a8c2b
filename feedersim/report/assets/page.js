"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function makeZoomable(figure) {
  const view = figure.querySelector(".view");
  const svg = view.querySelector("svg");
  const box = svg.viewBox.baseVal;
  const natural = box.width * 4 / 3; // points to pixels
  const fitting = () =>
    Math.min(view.clientWidth, (0.75 * innerHeight - 4) * box.width / box.height, 1.2 * natural);
  let width;
  function resize(to) {
    const across = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
    const down = (view.scrollTop + view.clientHeight / 2) / view.scrollHeight;
    width = Math.min(Math.max(to, fitting()), 3 * natural);
    svg.style.width = `${Math.floor(width)}px`;
    figure.classList.toggle("far", width < 0.3 * natural);
    view.scrollTo(across * view.scrollWidth - view.clientWidth / 2, down * view.scrollHeight - view.clientHeight / 2);
  }
  const targets = { in: () => width * 1.6, out: () => width / 1.6, fit: fitting };
  for (const button of figure.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => resize(targets[button.dataset.zoom]()));
  }
  resize(0);
  // A large network opens at its fault, at a size that can be read.
  const fault = svg.querySelector('[id*="-fault-"]');
  if (fault && width < 0.4 * natural) {
    resize(0.8 * natural);
    const spot = fault.getBoundingClientRect();
    const frame = view.getBoundingClientRect();
    view.scrollBy(spot.left - frame.left - frame.width / 2, spot.top - frame.top - frame.height / 2);
  }
}

function makeReplay(steps) {
  const slider = byId("time");
  const parts = (kind) => document.querySelectorAll(`[id^="diagram-${kind}-"]`);
  const numberOf = (part) => Number(part.id.split("-").pop());
  function show(index) {
    slider.value = index;
    const step = steps[slider.value];
    for (const part of [...parts("zone"), ...parts("bars")]) {
      part.classList.toggle("dead", step.dead.includes(numberOf(part)));
      part.classList.toggle("partly-dead", step.partly_dead.includes(numberOf(part)));
    }
    for (const part of parts("device")) {
      for (const state of ["started", "tripped", "open"]) {
        part.classList.toggle(state, step[state].includes(numberOf(part)));
      }
    }
    for (const part of parts("fault")) {
      const state = step.faults[numberOf(part)] ?? "gone";
      part.classList.toggle("absent", state === "gone");
      part.classList.toggle("dead", state === "dead");
    }
    const time = document.createElement("strong");
    time.textContent = `${step.time}: `;
    byId("now").replaceChildren(time, step.text);
    slider.setAttribute("aria-valuetext", step.time);
    byId("timing-cursor")?.setAttribute("transform", `translate(${step.cursor} 0)`);
  }
  slider.max = steps.length - 1;
  slider.addEventListener("input", () => show(slider.value));
  byId("back").addEventListener("click", () => show(Number(slider.value) - 1));
  byId("step").addEventListener("click", () => show(Number(slider.value) + 1));
  addEventListener("beforeprint", () => show(slider.max));
  show(data.firstStep);
}

function makeFilter(cases) {
  const MOST_SHOWN = 200;
  const titles = [...byId("cases").querySelectorAll("th")];
  const column = titles.findIndex((title) => title.textContent === "Verdict");
  const texts = cases.map((row) => row.slice(1).join(" ").toLowerCase());
  for (const verdict of new Set(cases.map((row) => row[column]))) {
    byId("verdict").add(new Option(verdict, verdict));
  }
  function filter() {
    const verdict = byId("verdict").value;
    const words = byId("words").value.toLowerCase().split(/\s+/);
    const found = cases.filter(
      (row, i) => (!verdict || row[column] === verdict) && words.every((word) => texts[i].includes(word)),
    );
    const body = byId("cases").querySelector("tbody");
    body.replaceChildren();
    for (const row of found.slice(0, MOST_SHOWN)) {
      const line = body.insertRow();
      row.forEach((text, i) => Object.assign(line.insertCell(), { textContent: text, className: titles[i].className }));
    }
    const rest = found.length > MOST_SHOWN ? `; the first ${MOST_SHOWN} are shown` : "";
    byId("found").textContent = `${found.length} of ${cases.length} cases match${rest}.`;
  }
  byId("verdict").addEventListener("change", filter);
  byId("words").addEventListener("input", filter);
  filter();
}

function makeSheets(sheets) {
  const texts = sheets.map((sheet) => {
    const [name, place, state] = sheet.querySelector("summary").children;
    // "No violation or warning" must not be found by either word.
    return `${name.textContent} ${place.textContent} ${state.className && state.textContent}`.toLowerCase();
  });
  function filter() {
    const words = byId("device-words").value.toLowerCase().split(/\s+/);
    sheets.forEach((sheet, i) => (sheet.hidden = !words.every((word) => texts[i].includes(word))));
    byId("devices-found").textContent = `${sheets.filter((sheet) => !sheet.hidden).length} of ${sheets.length} devices`;
  }
  byId("device-words").addEventListener("input", filter);
  filter();
  for (const sheet of sheets) {
    sheet.querySelector("button").addEventListener("click", () => {
      sheet.classList.add("alone");
      addEventListener("afterprint", () => sheet.classList.remove("alone"), { once: true });
      print();
    });
  }
}

document.querySelectorAll(".zooms").forEach(makeZoomable);
if (data.steps) makeReplay(data.steps);
if (data.cases) makeFilter(data.cases);
if (byId("sheets")) makeSheets([...document.querySelectorAll(".sheet")]);
addEventListener("beforeprint", () => {
  if (document.querySelector(".alone")) return;
  const folded = document.querySelectorAll(".sheet:not([open])");
  document.querySelectorAll("details").forEach((part) => (part.open = true));
  addEventListener("afterprint", () => folded.forEach((sheet) => (sheet.open = false)), { once: true });
});

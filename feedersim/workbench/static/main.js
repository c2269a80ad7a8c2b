// The server holds the state. This sends it what the user does, and shows the parts that come back.
import { showCurves } from "./curves.js";
import { showDiagram } from "./diagram.js";
import { filterFiles } from "./files.js";
import { patch, showValues } from "./patch.js";
import { showSequence } from "./player.js";
import { act, onAnswer } from "./server.js";

const data = {};
const typing = new WeakSet(); // fields whose text the server has not got yet

onAnswer((view, parts, isSettled) => {
  const focused = document.activeElement;
  const pane = focused.closest("#results");
  show(view, parts, isSettled);
  // When the control that had the focus has gone, Tab goes on from the pane in which the work does.
  const isLost = !focused.checkVisibility() || focused.disabled;
  if (isLost && [focused, document.body].includes(document.activeElement)) {
    const panes = [pane, ...document.querySelectorAll("#page, #side")];
    panes.find((each) => each?.checkVisibility())?.focus({ preventScroll: true });
  }
});

function show(view, parts, isSettled) {
  if (document.body.dataset.view !== view) {
    document.body.dataset.view = view;
    for (const id of ["page", "side", "results"]) document.getElementById(id).scrollTop = 0;
  }
  for (const [id, text] of Object.entries(parts)) {
    if (id.endsWith("-data")) data[id] = JSON.parse(text);
    else patch(document.getElementById(id), text);
  }
  if (isSettled) showValues(typing);
  filterFiles();
  document.title = `${document.querySelector("h1").textContent} – feedersim`;
  if (["open", "import", "export"].includes(view)) return;
  const state = data["state-data"];
  showDiagram(data["diagram-data"], state);
  showSequence(data["sequence-data"], state);
  if (view === "settings") showCurves(data["curves-data"], state.stale.curves || !isSettled);
}

function call(element, more = {}, replaces = false) {
  act(element.dataset.action, { ...JSON.parse(element.dataset.args), ...more }, replaces);
}

function commit(field) {
  typing.delete(field);
  call(field, { value: field.type === "checkbox" ? field.checked : field.value });
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-action]");
  if (button) call(button);
});

document.addEventListener("input", ({ target }) => {
  if (target.matches("[data-action][type=range]")) call(target, { value: target.value }, true);
  else if (target.matches("[data-action]:is([type=text], textarea)")) typing.add(target);
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-action]:not([type=range])")) commit(target);
});

document.addEventListener("focusout", ({ target }) => typing.delete(target));

document.addEventListener("submit", (event) => {
  event.preventDefault();
  call(event.target, Object.fromEntries(new FormData(event.target)));
});

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
  const letter = key.toLowerCase();
  const action = { s: "save", z: event.shiftKey ? "redo" : "undo", y: "redo" }[letter];
  const isEditingText = typing.has(target) || target.matches("[type=search], form [type=text]");
  if (!action || (action !== "save" && isEditingText)) return;
  event.preventDefault();
  if (typing.has(target)) commit(target);
  act(action);
});

// Another program may have changed the files meanwhile.
addEventListener("focus", () => act(""));
addEventListener("pagehide", () => typing.has(document.activeElement) && commit(document.activeElement));

history.replaceState(null, "", "/"); // the cookie has the token now
act("");

// Requests to the server. Actions go one at a time, in the order in which the user made them.
const PAUSE_MS = 30;
const known = {};
const queue = [];
let show, project, news, isSending, isWaiting;
let serial = 0;

export function onAnswer(listener) {
  show = listener;
}

export function showTrouble(text) {
  Object.assign(document.getElementById("trouble"), { textContent: text, hidden: !text });
}

export async function post(address, body, keepalive = false) {
  try {
    const response = await fetch(address, { method: "POST", body, keepalive });
    if (response.ok) return response;
    showTrouble(await response.text());
  } catch {
    showTrouble("The workbench does not answer. Is `feedersim serve` still running?");
  }
  return null;
}

async function ask(call) {
  const body = JSON.stringify({ ...call, known });
  const response = await post("/act", body, body.length < 10000);
  if (response && call.action) showTrouble("");
  return response?.json();
}

export function take(answer) {
  if (!answer) return;
  if (answer.serial > serial) {
    ({ serial, project, news } = answer);
    for (const name of Object.keys(answer.parts)) known[name] = answer.marks[name];
    // An answer leaves out what the page had when it asked, which another may have replaced since.
    if (Object.entries(answer.marks).some(([name, mark]) => known[name] !== mark)) act("");
    document.body.dataset.working = answer.busy;
    show(answer.view, answer.parts, !isSending && !queue.length);
  }
  if (answer.busy && !isWaiting) wait();
}

async function wait() {
  isWaiting = true;
  await new Promise((resume) => setTimeout(resume, PAUSE_MS));
  const answer = await ask({ after: news });
  isWaiting = false;
  take(answer);
}

// With `replaces`, as for a slider, an action that still waits gives way to its successor.
export function act(action, args = {}, replaces = false) {
  if ((replaces || !action) && queue.at(-1)?.action === action) queue.pop();
  queue.push({ action, args, project });
  if (!isSending) send();
}

async function send() {
  document.body.ariaBusy = isSending = true;
  const answer = await ask(queue.shift());
  document.body.ariaBusy = isSending = false;
  if (answer && answer.serial <= serial && !queue.length) queue.push({ action: "" });
  take(answer);
  if (queue.length && !isSending) send();
}

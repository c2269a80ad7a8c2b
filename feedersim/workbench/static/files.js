// Files coming in and going out, and the clipboard.
import { act, post, showTrouble, take } from "./server.js";

const COPIED_FOR_MS = 1500;

async function upload(files, joins = false) {
  const most = Number(document.body.dataset.maxUploadBytes);
  const large = files.find((file) => file.size > most);
  showTrouble(large ? `${large.name} is too large. A file may have up to ${most >> 20} MiB.` : "");
  if (large) return;
  for (const [index, file] of files.entries()) {
    const query = new URLSearchParams({ name: file.name, ...(index || joins ? { joins: "" } : {}) });
    const answer = await (await post(`/upload?${query}`, file))?.json();
    take(answer);
    if (!answer || answer.refused) return;
  }
}

async function download(button) {
  const text = button.textContent;
  button.textContent = "Preparing…";
  const response = await post(`/download/${button.dataset.download}`);
  if (response?.status === 200) {
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: button.dataset.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
  button.textContent = text;
  act("");
}

async function copy(button) {
  try {
    await navigator.clipboard.writeText(button.dataset.copy);
  } catch {
    return showTrouble("The browser keeps the clipboard closed. Select the command and copy it yourself.");
  }
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy the command"), COPIED_FOR_MS);
}

export function filterFiles() {
  const words = document.getElementById("filter")?.value.toLowerCase().split(/\s+/) ?? [];
  for (const item of document.querySelectorAll(".filtered li")) {
    item.hidden = !words.every((word) => item.textContent.toLowerCase().includes(word));
  }
}

document.addEventListener("input", ({ target }) => target.id === "filter" && filterFiles());

document.addEventListener("change", ({ target }) => {
  if (target.type !== "file") return;
  upload([...target.files], "joins" in target.dataset);
  target.value = "";
});

document.addEventListener("click", ({ target }) => {
  if (target.dataset.download) download(target);
  if (target.dataset.copy) copy(target);
});

for (const kind of ["dragover", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    if (kind === "drop") upload([...event.dataTransfer.files]);
  });
}

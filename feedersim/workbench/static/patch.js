// New HTML is worked into the old, so that focus, scrolling and open folds stay as they are.
export function patch(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  patchChildren(element, template.content);
}

const isAlike = (old, fresh) => old.nodeName === fresh.nodeName && old.id === fresh.id;

function patchChildren(parent, fresh) {
  let next = parent.firstChild;
  for (const node of [...fresh.childNodes]) {
    let match = next;
    while (match && node.id && !isAlike(match, node)) match = match.nextSibling;
    if (!match || !isAlike(match, node)) {
      parent.insertBefore(node, next);
      continue;
    }
    while (next !== match) next = removed(next);
    next = match.nextSibling;
    if (node.nodeType === Node.ELEMENT_NODE) patchElement(match, node);
    else if (match.data !== node.data) match.data = node.data;
  }
  while (next) next = removed(next);
  if (parent.matches("details[data-must-open]")) parent.open = true;
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function patchElement(old, fresh) {
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  patchChildren(old, fresh);
}

// Once the server has had every action, its values are the true ones.
export function showValues(typing) {
  for (const field of document.querySelectorAll(":is(input, select, textarea)[data-action]")) {
    if (field.type === "checkbox") field.checked = field.defaultChecked;
    else if (field.options) field.value = field.querySelector("[selected]")?.value;
    else if (!typing.has(field) && field.value !== field.defaultValue) field.value = field.defaultValue;
  }
}

// Changes the page into its next state in place, so that focus, open folds and a click under way all survive.

export function morph(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  updateChildren(element, template.content);
}

const identity = (node) => [node.nodeName, node.id, node.dataset?.action, node.dataset?.key].join();

function updateChildren(old, fresh) {
  const nodes = [...fresh.childNodes];
  nodes.forEach((node, at) => {
    const candidates = [...old.childNodes].slice(at, node.id ? undefined : at + 1);
    const match = candidates.find((candidate) => identity(candidate) === identity(node));
    if (!match) {
      old.insertBefore(node, old.childNodes[at] ?? null);
      if (node.querySelectorAll) [node, ...node.querySelectorAll("select")].forEach(showChoice);
      return;
    }
    while (old.childNodes[at] !== match) old.childNodes[at].remove();
    update(match, node);
  });
  while (old.childNodes[nodes.length]) old.lastChild.remove();
}

function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  if (old.dataset.figure && fresh.dataset.figure) {
    old.dataset.figure = fresh.dataset.figure; // all else in it is plotly's
    return;
  }
  const isBeingTyped = old === document.activeElement && old.value !== old.defaultValue;
  const hasNewValue = old.getAttribute("value") !== fresh.getAttribute("value");
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (old.type === "checkbox") old.checked = fresh.checked;
  else if (old.nodeName === "INPUT" && hasNewValue && !isBeingTyped) old.value = fresh.value;
  updateChildren(old, fresh);
  showChoice(old);
}

function showChoice(element) {
  if (element.nodeName === "SELECT") element.value = element.dataset.chosen;
}

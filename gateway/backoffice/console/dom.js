// Building and refreshing elements. A string always becomes a text node, never markup.

const isShown = (value) => value !== null && value !== undefined && value !== false && value !== "";

function nodes(children) {
  const shown = children.flat(Infinity).filter(isShown);
  return shown.map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value === "" || isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(children));
  return element;
}

/** Gives `parent` these children, touching only what differs, so that focus, selection and scrolling stay. */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, nodes(children));
  keepFocus(focused);
}

/** Returns the focus to an element that lost it by being moved, or to the page's title if it is gone. */
export function keepFocus(element) {
  if (element === document.body || document.activeElement !== document.body) return;
  (element?.isConnected ? element : document.querySelector("h1"))?.focus({ preventScroll: true });
}

// A `data-key` ties an element to its subject: a focused button never comes to act on another row.
function keyed(list) {
  const seen = new Map();
  return list.map((node) => {
    const key = `${node.nodeName} ${node.dataset?.key ?? ""}`;
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return [`${seen.get(key)} ${key}`, node];
  });
}

function patchChildren(parent, wanted) {
  const present = new Map(keyed([...parent.childNodes]));
  const kept = keyed(wanted).map(([key, node]) => (present.has(key) ? update(present.get(key), node) : node));
  const staying = new Set(kept);
  for (const node of present.values()) if (!staying.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  old.onclick = fresh.onclick;
  patchChildren(old, [...fresh.childNodes]);
  return old;
}

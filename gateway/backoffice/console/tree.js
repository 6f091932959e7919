// The firm, its clients, teams, traders and users, each with its count of limits.

import { h } from "./dom.js";
import { empty, mark } from "./parts.js";
import { amount, clientName, entityName } from "./words.js";

export const isSameNode = (a, b) => a.entity === b.entity && a.client === b.client;

export function treeView(firm, { nodes, more }, chosen, choose) {
  const children = Map.groupBy(nodes.keys(), (index) => nodes[index].parent);
  const item = (index) => {
    const node = nodes[index];
    const isChosen = isSameNode(node, chosen);
    const count = node.active === node.total ? amount(node.total) : `${amount(node.active)} of ${amount(node.total)}`;
    const control = h(
      "button",
      { type: "button", "aria-pressed": String(isChosen), onclick: () => choose(node) },
      h("span", {}, node.client ? clientName(node.client) : entityName(firm, node.entity)),
      node.is_suspended && mark("warning", "Suspended"),
      node.is_disabled && mark("bad", "Disabled"),
      h("span", { class: "hint", title: "Active limits" }, count),
    );
    control.tabIndex = isChosen || index === 0 ? 0 : -1;
    return h("li", { "data-key": `${node.entity} ${node.client}` }, control, branch(index));
  };
  const branch = (parent) => children.has(parent) && h("ul", {}, children.get(parent).map(item));
  return [branch(null), more > 0 && empty(`${amount(more)} more clients: search to find one.`)];
}

/** Tab passes over the tree, which may be long; the arrow keys move within it. */
export function moveInTree(event) {
  const buttons = [...event.currentTarget.querySelectorAll("button")];
  const at = buttons.indexOf(event.target);
  const target = buttons[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key]];
  if (!target) return;
  event.preventDefault();
  target.focus();
}

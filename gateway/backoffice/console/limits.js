import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, downloadButton, field, fields } from "./forms.js";
import { importSheet } from "./importing.js";
import { addLimit } from "./limit-adding.js";
import { clearGuard, clearTrip, editLimit, raiseLimit, removeLimit, suspendFilters } from "./limit-dialogs.js";
import {
  address,
  bar,
  button,
  countedScope,
  empty,
  limitCell,
  link,
  loading,
  mark,
  panel,
  small,
  table,
  valueCell,
} from "./parts.js";
import { latestOnly, refreshNow } from "./polling.js";
import { isSameNode, moveInTree, treeView } from "./tree.js";
import { amount, capitalised, entityName, listed, ownerName, trippedAccounts } from "./words.js";

const PAGE_ROWS = 50;
const TYPING_MS = 250;

function usageCell(usage) {
  const counters = Object.entries(usage.counters ?? {}).map(([name, value]) => `${name} ${amount(value)}`);
  return h(
    "div",
    {},
    bar(usage.percent),
    small(listed(`${amount(usage.usage)} used`, countedScope(usage), usage.is_tripped && "tripped")),
    small(counters.join(" · ")),
  );
}

function usageCells({ usage, more_usage }) {
  return [usage.map(usageCell), more_usage > 0 && small(`and ${amount(more_usage)} more`)];
}

function limitsTable(firm, limits, whenEmpty) {
  const tripOf = (limit) => firm.trips.find((trip) => trip.limit.id === limit.id);
  const isTripped = (limit) => firm.tripped_guards.some((guard) => guard.id === limit.id);
  const isSuspended = ({ family, manager, entity, columns }) =>
    family === "filter" &&
    firm.suspensions.some((each) => each.manager === manager && isSameNode(each, { entity, client: columns.client }));
  const state = (limit) =>
    (isTripped(limit) && mark("bad", listed("Tripped", tripOf(limit) && trippedAccounts(tripOf(limit))))) ||
    (isSuspended(limit) && mark("warning", "Suspended")) ||
    (limit.override && mark("warning", "Overridden"));
  const actions = (limit) => [
    isTripped(limit) && button("Clear", () => (tripOf(limit) ? clearTrip(tripOf(limit)) : clearGuard(limit))),
    limit.is_editable
      ? [
          actionButton("Edit", () => editLimit(limit, isSuspended(limit))),
          !limit.columns.expires && !limit.override && button("Raise for one hour", () => raiseLimit(limit)),
          button("Remove", () => removeLimit(limit)),
        ]
      : h("span", { class: "hint" }, " Read-only"),
  ];
  const columns = [
    ["Limit", (limit) => [limitCell(limit), limit.cautions.map((text) => small(capitalised(text)))]],
    ["Value", valueCell, "number"],
    ["Now", (limit) => [state(limit), limit.usage?.length ? usageCells(limit) : !state(limit) && "–"]],
    ["Owner", (limit) => [ownerName(limit.manager), small(limit.columns.note)]],
    ["Actions", actions, "number"],
  ];
  return table(columns, limits, whenEmpty, (limit) => limit.id);
}

/** For the desk's own filters, and for an operator the sheet's too. */
function suspensionButtons(profile, firm, node, filteredBy) {
  return [profile.desk, ...(profile.role === "operator" ? [""] : [])].map((manager) => {
    const isSuspended = firm.suspensions.some((each) => each.manager === manager && isSameNode(each, node));
    const hasFilters = filteredBy.includes(manager);
    const text = `${isSuspended ? "Resume" : "Suspend"} ${manager ? "" : "the sheet's "}filters`;
    const act = () => suspendFilters(firm.id, node, manager, !isSuspended);
    return (isSuspended || hasFilters) && button(text, act, { "data-key": `suspension ${manager}` });
  });
}

function filterExports(firm, node, filteredBy) {
  return filteredBy.map((manager) =>
    downloadButton(
      `Export filters: ${ownerName(manager)}`,
      firmPath(firm, "export"),
      { format: "xlsx", manager, ...node },
      `${firm}-filters.xlsx`,
    ),
  );
}

function pricesPanel({ has_market_data, feed, weaker }) {
  const weakness = ({ kind, why }) => h("p", {}, mark("warning", `${kind} is weaker`), small(capitalised(why)));
  const state = h("p", {}, `The venue sends no market data. ${capitalised(feed)}.`);
  return !has_market_data && panel("Prices", [state, weaker.map(weakness)]);
}

function pager(view, total, show) {
  return (
    total > PAGE_ROWS &&
    h(
      "div",
      { class: "buttons" },
      empty(`${amount(view.offset + 1)} to ${amount(Math.min(total, view.offset + PAGE_ROWS))} of ${amount(total)}`),
      view.offset > 0 && button("Previous", () => show({ offset: view.offset - PAGE_ROWS })),
      view.offset + PAGE_ROWS < total && button("Next", () => show({ offset: view.offset + PAGE_ROWS })),
    )
  );
}

function sheetButtons(firm) {
  const exported = (text, format) =>
    downloadButton(text, firmPath(firm, "export"), { format }, `${firm}-limits.${format}`);
  return [
    button("Import a sheet", () => importSheet(firm)),
    exported("Export Excel", "xlsx"),
    exported("Export CSV", "csv"),
  ];
}

export function limitsPage({ profile, firm: { id }, query }) {
  const view = { entity: query.entity ?? "F", client: query.client ?? "", q: "", clients: "", offset: 0 };
  const tree = h("div", { class: "tree", onkeydown: moveInTree });
  const [heading, rows] = [h("div", { class: "heading" }), loading()];
  const prices = h("div");
  let typing;

  function show(change) {
    Object.assign(view, { offset: 0 }, change);
    history.replaceState(null, "", address("limits", { firm: id, entity: view.entity, client: view.client }));
    refreshNow();
  }

  const search = (label, name) =>
    field(label, name, {
      type: "search",
      oninput({ target }) {
        clearTimeout(typing);
        typing = setTimeout(() => target.isConnected && show({ [name]: target.value.trim() }), TYPING_MS);
      },
    });

  const read = () =>
    Promise.all([
      get(firmPath(id, "tree"), { q: view.clients }),
      get(firmPath(id, "limits"), {
        entity: view.entity,
        client: view.client,
        q: view.q,
        offset: view.offset,
        limit: PAGE_ROWS,
      }),
      get(firmPath(id, "prices")),
    ]);

  function draw([nodes, { total, limits, filtered_by }, sources], { firm }) {
    if (view.offset && !limits.length) return show({});
    const node = { entity: view.entity, client: view.client };
    const name = entityName(id, node.entity, node.client);
    patch(
      tree,
      treeView(id, nodes, node, ({ entity, client }) => show({ entity, client })),
    );
    patch(
      heading,
      h("h2", {}, name),
      link("Positions and orders", "positions", { firm: id, ...node }),
      suspensionButtons(profile, firm, node, filtered_by),
      filterExports(id, node, filtered_by),
      actionButton("Add a limit", () => addLimit(firm, node), { class: "primary" }),
    );
    patch(prices, pricesPanel(sources));
    const whenEmpty = view.q
      ? "No limit here matches the search."
      : `${name} has no limits of its own. Explain shows all that apply to an order.`;
    patch(rows, limitsTable(firm, limits, whenEmpty), pager(view, total, show));
  }

  const owned = `The limits of ${profile.desk} on this firm.`;
  const left = h(
    "div",
    {},
    panel("Who", [search("Find a client", "clients"), tree]),
    panel("Sheets", [empty(owned), fields(sheetButtons(id))]),
    prices,
  );
  const right = h("section", { "aria-label": "Limits" }, heading, fields(search("Search these limits", "q")), rows);
  return { content: [h("div", { class: "columns with-tree" }, left, right)], refresh: latestOnly(read, draw) };
}

import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, downloadButton, field, fields } from "./forms.js";
import { importSheet } from "./importing.js";
import { addLimit } from "./limit-adding.js";
import { clearGuard, clearTrip, limitActions, standingMarks, suspendFilters } from "./limit-dialogs.js";
import {
  bar,
  button,
  countedScope,
  empty,
  limitCell,
  link,
  loading,
  mark,
  mayChange,
  panel,
  remember,
  small,
  table,
  valueCell,
} from "./parts.js";
import { latestOnly, refreshNow } from "./polling.js";
import { isSameNode, moveInTree, treeView } from "./tree.js";
import { amount, capitalised, described, entityName, listed, ownerName, trippedAccounts } from "./words.js";

const PAGE_ROWS = 50;
const TYPING_MS = 250;

function usageCell(usage) {
  const counters = Object.entries(usage.counters ?? {}).map(([name, value]) => `${name} ${amount(value)}`);
  return h(
    "div",
    {},
    bar(usage.percent, usage),
    small(listed(`${amount(usage.usage)} used`, countedScope(usage), usage.is_tripped && "tripped")),
    small(counters.join(" · ")),
  );
}

function usageCells({ usage, more_usage }) {
  return [usage.map(usageCell), more_usage > 0 && small(`and ${amount(more_usage)} more`)];
}

const tripOf = (firm, limit) => firm.trips.find((trip) => trip.limit.id === limit.id);
const isTripped = (firm, limit) => firm.tripped_guards.some((guard) => guard.id === limit.id);

function actionsCell(firm, limit) {
  const trip = tripOf(firm, limit);
  return [
    isTripped(firm, limit) && button("Clear", () => (trip ? clearTrip(trip) : clearGuard(limit))),
    limit.is_editable ? limitActions(limit) : h("span", { class: "hint" }, " Read-only"),
  ];
}

function nowCell(firm, limit) {
  const { text, awaiting } = limit.standing;
  const trip = tripOf(firm, limit);
  const tripped = isTripped(firm, limit) && [mark("bad", listed("Tripped", trip && trippedAccounts(trip))), " "];
  const causes = [text, ...awaiting].filter(Boolean).map((each) => small(capitalised(each)));
  const usage = limit.usage.length ? usageCells(limit) : !tripped && !causes.length && "–";
  return [tripped, standingMarks(limit), causes, usage];
}

const additions = (limits) =>
  limits.map((limit) => h("p", {}, mark("warning", "Awaits approval"), ` New limit: ${described(limit)}`));

function limitsTable(profile, firm, limits, whenEmpty) {
  const columns = [
    ["Limit", (limit) => [limitCell(limit), limit.cautions.map((text) => small(capitalised(text)))]],
    ["Value", valueCell, "number"],
    ["Now", (limit) => nowCell(firm, limit)],
    ["Owner", (limit) => [ownerName(limit.manager), small(limit.columns.note)]],
    mayChange(profile) && ["Actions", (limit) => actionsCell(firm, limit), "number"],
  ].filter(Boolean);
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
  const typed = { q: query.q ?? "", clients: query.clients ?? "" };
  const view = { entity: query.entity ?? "F", client: query.client ?? "", ...typed, offset: 0 };
  const tree = h("div", { class: "tree", onkeydown: moveInTree });
  const [heading, rows] = [h("div", { class: "heading" }), loading()];
  const prices = h("div");
  let typing;

  function show(change) {
    Object.assign(view, { offset: 0 }, change);
    const { offset, ...chosen } = view;
    remember({ firm: id, ...chosen }, { replace: !change.entity });
    refreshNow();
  }

  const search = (label, name) =>
    field(label, name, {
      type: "search",
      value: view[name],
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

  function draw([nodes, { total, limits, filtered_by, awaiting }, sources], { firm }) {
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
      mayChange(profile) && suspensionButtons(profile, firm, node, filtered_by),
      filterExports(id, node, filtered_by),
      mayChange(profile) && actionButton("Add a limit", () => addLimit(firm, node), { class: "primary" }),
    );
    patch(prices, pricesPanel(sources));
    const whenEmpty = view.q
      ? "No limit here matches the search."
      : `${name} has no limits of its own. Explain shows all that apply to an order.`;
    patch(rows, additions(awaiting), limitsTable(profile, firm, limits, whenEmpty), pager(view, total, show));
  }

  const owned = `The limits of ${profile.desk} on this firm. An export has the lasting limits, without their raises.`;
  const left = h(
    "div",
    {},
    panel("Who", [search("Find a client", "clients"), tree]),
    mayChange(profile) && panel("Sheets", [empty(owned), fields(sheetButtons(id))]),
    prices,
  );
  const right = h("section", { "aria-label": "Limits" }, heading, fields(search("Search these limits", "q")), rows);
  return { content: [h("div", { class: "columns with-tree" }, left, right)], refresh: latestOnly(read, draw) };
}

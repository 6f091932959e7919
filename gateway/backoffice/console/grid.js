// A table that the back office filters, sorts, totals and pages. TanStack Table holds its state, and the address a copy.

import { download, get } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, explanation } from "./forms.js";
import { button, empty, loading, mark, remember } from "./parts.js";
import { latestOnly } from "./polling.js";
import "./vendor/tanstack-table-core-8.21.3/index.production.js";
import { amount, capitalised, counted, timeOfDay } from "./words.js";

const { createTable, functionalUpdate, getCoreRowModel } = globalThis.TableCore;
const TYPING_MS = 250;
const OLD_SECONDS = 10;
const LAST_PAGE = 1_000_000;
const DIRECTIONS = { asc: ["ascending", "▲"], desc: ["descending", "▼"] };

const sortText = (sorting) => sorting.map(({ id, desc }) => `${desc ? "-" : ""}${id}`).join(",");
const listOf = (text) => (text ?? "").split(",").filter(Boolean);

function stateOf(saved, columns, pageSize) {
  const sorting = listOf(saved("sort")).map((key) => ({ id: key.replace(/^-/, ""), desc: key.startsWith("-") }));
  const page = Math.min(Math.max(parseInt(saved("page")) || 1, 1), LAST_PAGE);
  return {
    globalFilter: saved("q") ?? "",
    sorting: sorting.filter(({ id }) => columns.some((column) => column.id === id && column.sorts !== false)),
    pagination: { pageIndex: page - 1, pageSize },
    columnVisibility: Object.fromEntries(listOf(saved("hide")).map((id) => [id, false])),
  };
}

function addressOf({ globalFilter, sorting, pagination, columnVisibility }) {
  const hidden = Object.keys(columnVisibility).filter((id) => !columnVisibility[id]);
  const page = pagination.pageIndex ? pagination.pageIndex + 1 : "";
  return { q: globalFilter, sort: sortText(sorting), page, hide: hidden.join(",") };
}

function headerCell(column) {
  const { title, kind } = column.columnDef.meta;
  const [direction, arrow] = DIRECTIONS[column.getIsSorted()] ?? [];
  const sorter = () =>
    h("button", { type: "button", onclick: column.getToggleSortingHandler() }, title, h("i", { "aria-hidden": "true" }, arrow));
  const attributes = { scope: "col", class: kind, "aria-sort": direction, "data-key": column.id };
  return h("th", attributes, column.getCanSort() ? sorter() : title);
}

function totalCell(column, { totals, unknown = [] }) {
  const { total, kind } = column.columnDef.meta;
  const figure = totals[column.id];
  const isShown = Object.keys(totals).length > 0;
  const lack = unknown.includes(column.id) && [mark("warning", "Incomplete"), " "];
  return h("td", { class: kind }, isShown && [lack, total ? total(totals) : amount(figure)]);
}

function tableView(table, answer, context) {
  const columns = table.getVisibleLeafColumns();
  const cell = ({ column, row }) => {
    const { id, kind, cell = (each) => (kind === "number" ? amount(each[id]) : each[id]) } = column.columnDef.meta;
    return h("td", { class: kind, "data-key": id }, cell(row.original, context));
  };
  const rows = table.getRowModel().rows.map((row) => h("tr", { "data-key": row.id }, row.getVisibleCells().map(cell)));
  const totals = [h("th", { scope: "row" }, "Total"), columns.slice(1).map((column) => totalCell(column, answer))];
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, columns.map(headerCell))),
    h("tbody", {}, rows),
    h("tfoot", {}, h("tr", {}, totals)),
  );
}

function pager(table, total) {
  const { pageIndex, pageSize } = table.getState().pagination;
  const first = pageIndex * pageSize;
  // A disabled button would lose the focus.
  const turn = (text, act, can) => button(text, () => can && act(), { "aria-disabled": String(!can) });
  if (table.getPageCount() < 2) return h("span", {}, counted(total, "row"));
  return [
    h("span", {}, `${amount(first + 1)} to ${amount(Math.min(total, first + pageSize))} of ${amount(total)}`),
    turn("First", table.firstPage, table.getCanPreviousPage()),
    turn("Previous", table.previousPage, table.getCanPreviousPage()),
    turn("Next", table.nextPage, table.getCanNextPage()),
    turn("Last", table.lastPage, table.getCanNextPage()),
  ];
}

function cautions({ is_partial, unread = [], gaps = [], time, age_seconds }) {
  const isOld = age_seconds > OLD_SECONDS;
  const texts = [is_partial && "Still reading: more rows will come", isOld && `As of ${timeOfDay(time)}`];
  return [...texts, ...unread, ...gaps.map(capitalised)].filter(Boolean).map((text) => mark("warning", text));
}

function columnChoice(table) {
  const box = (column) => {
    const onchange = column.getToggleVisibilityHandler();
    const input = h("input", { type: "checkbox", checked: column.getIsVisible(), onchange });
    return h("label", {}, input, column.columnDef.meta.title);
  };
  const boxes = table.getAllLeafColumns().filter((column) => column.getCanHide());
  return h("details", { class: "column-choice" }, h("summary", {}, "Columns"), h("div", {}, boxes.map(box)));
}

/**
 * `kind` is {title, path, columns, keyOf, whenEmpty, example}, and a column {id, title, kind, cell, total, sorts}.
 * `subject` goes with every request. `prefix` tells apart, in the address, the tables of one page.
 */
export function grid(kind, { subject, query, prefix = "", pageSize = 50 }) {
  const [body, notes, pages] = [loading(), h("span", { class: "notes" }), h("span", { class: "pager" })];
  const problem = h("p", { class: "error", role: "alert" });
  let context;
  let typing;

  const table = createTable({
    data: [],
    columns: kind.columns.map((meta, at) => ({
      id: meta.id,
      accessorKey: meta.id,
      meta,
      enableSorting: meta.sorts !== false,
      enableHiding: at > 0,
      sortDescFirst: meta.kind === "number",
    })),
    getCoreRowModel: getCoreRowModel(),
    getRowId: kind.keyOf,
    manualFiltering: true,
    manualSorting: true,
    manualPagination: true,
    state: {},
    onStateChange: (updater) => change(functionalUpdate(updater, table.getState())),
  });
  const configure = (more) => table.setOptions((options) => ({ ...options, ...more }));
  configure({ state: { ...table.initialState, ...stateOf((name) => query[prefix + name], kind.columns, pageSize) } });

  function keep(state, replace) {
    configure({ state });
    const entries = Object.entries(addressOf(state)).map(([name, value]) => [prefix + name, value]);
    remember(Object.fromEntries(entries), { replace });
  }

  const onPage = (state, pageIndex) => ({ ...state, pagination: { pageSize, pageIndex } });

  function change(state) {
    const [before, after] = [addressOf(table.getState()), addressOf(state)];
    const isRetyped = before.q !== after.q && before.q !== "" && after.q !== "";
    keep(before.q === after.q && before.sort === after.sort ? state : onPage(state, 0), isRetyped);
    load().catch((error) => patch(problem, explanation(error)));
  }

  function question() {
    const { q, sort } = addressOf(table.getState());
    return { ...subject, q, sort };
  }

  function draw(answer) {
    if (!body.isConnected) return;
    if (answer instanceof Error) {
      patch(problem, explanation(answer));
      return [body, notes, pages].forEach((each) => patch(each));
    }
    configure({ data: answer.rows, rowCount: answer.total });
    if (!answer.rows.length && answer.total > 0 && !answer.is_partial) {
      keep(onPage(table.getState(), table.getPageCount() - 1), true);
      return load().catch((error) => patch(problem, explanation(error)));
    }
    const none = answer.is_partial ? "Loading…" : question().q ? "No row matches the filter." : kind.whenEmpty;
    patch(problem);
    patch(notes, cautions(answer));
    patch(pages, pager(table, answer.total));
    patch(body, answer.rows.length ? tableView(table, answer, context) : empty(none));
  }

  function read() {
    const offset = table.getState().pagination.pageIndex * pageSize;
    // A mistyped filter is no outage.
    const unless400 = (error) => (error.status === 400 ? error : Promise.reject(error));
    return get(kind.path, { ...question(), offset, limit: pageSize }).catch(unless400);
  }

  const load = latestOnly(read, draw);
  const filter = h("input", {
    type: "search",
    "aria-label": `Filter ${kind.title.toLowerCase()}`,
    placeholder: `Filter: ${kind.example}`,
    value: table.getState().globalFilter,
    maxlength: 500,
    oninput() {
      clearTimeout(typing);
      typing = setTimeout(() => filter.isConnected && table.setGlobalFilter(filter.value.trim()), TYPING_MS);
    },
  });
  const file = `${kind.path.split("/").at(-1)}.csv`;
  const exporter = actionButton("Export CSV", () => download(kind.path, { ...question(), format: "csv" }, file));
  const heading = h("div", { class: "heading" }, h("h2", {}, kind.title), filter, notes, pages, columnChoice(table), exporter);
  body.className = "rows";
  return {
    element: h("section", { class: "grid", "aria-label": kind.title }, heading, problem, body),
    refresh(latest) {
      context = latest;
      return load();
    },
  };
}

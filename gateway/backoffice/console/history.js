import { get } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, choice, downloadButton, field, fields, form, submit } from "./forms.js";
import { grid } from "./grid.js";
import { empty, limitCell, link, mark, remember, small, table, timeColumn, valueCell, whereabouts } from "./parts.js";
import { tableKind } from "./tables.js";
import { ACTION_NAMES, amount, dayAndTime, entityName, listed, ownerName, spaced, timeOfDay, whom } from "./words.js";

const PAGE_ROWS = 100;

export function refusalsTable(rows, whenEmpty) {
  const today = dayAndTime(Date.now()).slice(0, 10);
  const when = (time) => (dayAndTime(time).startsWith(today) ? timeOfDay(time) : dayAndTime(time));
  const price = (row) => row.price !== null && `price ${amount(row.price)} (${row.price_source})`;
  const counter = (row) => !row.text.includes(row.counter) && `counter ${amount(row.counter)}`;
  const trader = (row) =>
    row.trader.startsWith(row.firm)
      ? link(row.trader, "positions", { firm: row.firm, entity: `T${row.trader}` })
      : row.trader || row.user;
  const columns = [
    timeColumn(when),
    ["Trader", trader],
    ["Account", (row) => row.accounts.join(", ") || "–", "name"],
    ["Instrument", (row) => row.instruments.join(", ")],
    ["Code", (row) => row.code],
    [
      "Reason",
      (row) => [
        row.watch && mark("warning", "Watched, and passed: "),
        row.text,
        small(listed(counter(row), price(row))),
      ],
    ],
  ];
  return table(columns, rows, whenEmpty, (row) => row.time);
}

function valueText(value) {
  if (value === null || typeof value !== "object") return value ?? "–";
  if (value.columns) return valueCell(value);
  return Object.entries(value).map(([name, each]) => small(`${spaced(name)} ${amount(each)}`));
}

function subjectOf(action) {
  const limit = [action.new, action.old].find((each) => each?.columns);
  if (limit) return limitCell(limit);
  const named = action.event?.limit; // of a trip, and of its clearing
  if (!named) return listed(...action.instruments);
  return [named.kind, small(listed(...action.instruments, named.kills && "kill", named.watch && "watch only"))];
}

const EFFECTS = new Map([
  ["cancelled", "Cancelled orders, without disabling"],
  ["disabled", "Disabled, and cancelled orders"],
  ["frozen", "Disabled and frozen, and cancelled orders"],
  ["not disabled", "Asked to activate: it was not disabled"],
]);
const MORE_NAMES = new Map([
  ["StartedAfresh", "Started afresh"],
  ["HeldReload", "Configuration reloaded"],
]);
const kindName = (kind) => ACTION_NAMES.get(kind) ?? MORE_NAMES.get(kind) ?? spaced(kind);

function actionName({ kind, event, effect }) {
  if (kind === "ApprovalAsked") return ["Asked for approval", small(`waits: ${kindName(event.action.type)}`)];
  if (kind === "ApprovalDecided") return event.is_approved ? "Approved" : "Turned down";
  if (kind === "Suspended") return event.is_suspended ? "Filters suspended" : "Filters resumed";
  return EFFECTS.get(effect) ?? kindName(kind);
}

function authorOf({ kind, user, uid, via }) {
  if (uid !== null) return `${user} (operating-system user)`;
  if (user) return user;
  if (kind === "BookCleared" || via === "expiry") return "The gateway";
  // A limit's trip or kill has the limit's kind as its `via`, and its owner as its user.
  return via === "sheet" || /^[A-Z][a-z]/.test(via) ? ownerName(user) : "No name recorded";
}

const ACTIONS = [
  timeColumn(),
  [
    "By",
    (row) => [authorOf(row), small(listed(row.via, row.approved_by && `approved by ${row.approved_by}`))],
  ],
  ["Action", actionName],
  ["On", (row) => row.entity && entityName(row.firm, row.entity, row.accounts[0])],
  ["Limit", subjectOf],
  ["From", (row) => valueText(row.old), "number"],
  ["To", (row) => valueText(row.new), "number"],
  ["Reason", (row) => row.reason],
];
const LIMITS = [
  ["On", ({ limit }) => whom(limit)],
  ["Limit", ({ limit }) => limitCell(limit)],
  ["Value", (row) => [valueCell(row.limit), small(row.is_overridden && "overridden")], "number"],
  ["Owner", ({ limit }) => ownerName(limit.manager)],
  ["Set", (row) => dayAndTime(row.time)],
];
const NOTHING = "Nothing matches. Try fewer filters or another time.";
const CLOSES = {
  title: "Closing positions",
  path: "/closing-positions",
  example: "an account or instrument",
  whenEmpty: "No positions.",
  keyOf: (row) => `${row.firm} ${row.symbol} ${row.account}`,
  columns: [
    { id: "day", title: "Day" },
    { id: "account", title: "Account" },
    { id: "symbol", title: "Symbol" },
    { id: "name", title: "Instrument" },
    { id: "position", title: "Position", kind: "number" },
    { id: "mark", title: "Last price", kind: "number" },
    { id: "currency", title: "Currency" },
  ],
};

function pastTrades(profile) {
  const kind = tableKind("trades", profile);
  return { ...kind, columns: kind.columns.filter(({ id }) => id !== "actions") };
}

const VIEWS = new Map([
  ["refusals", { title: "Refusals", draw: (rows) => refusalsTable(rows, NOTHING) }],
  ["actions", { title: "Control actions", draw: (rows) => table(ACTIONS, rows, NOTHING) }],
  ["limits", { title: "Limits at a moment", draw: (rows) => table(LIMITS, rows, NOTHING) }],
  ["trades", { title: "Trades", kindFor: pastTrades }],
  ["closes", { title: CLOSES.title, kindFor: () => CLOSES }],
]);

const FILTERS = ["since", "until", "at", "user", "trader", "account", "instrument", "code", "kind"];
const DAY_FILTERS = ["day", "q", "sort", "page", "hide"];
const KINDS = [
  ["", "Any"],
  ["Killed", "Kills and cancels"],
  ["Activated", "Activations"],
  ...["LimitSet", "LimitChanged", "LimitRemoved", "ApprovalAsked", "ApprovalDecided", "Suspended"].map((kind) => [kind, spaced(kind)]),
  ...ACTION_NAMES,
  ["StartedAfresh", kindName("StartedAfresh")],
];

function searchPanel(firm, name, query) {
  const path = `/history/${name}`;
  const result = h("div");
  async function show(search, cursor = "", earlier = []) {
    const page = await get(path, { ...search, cursor, limit: PAGE_ROWS });
    const rows = [...earlier, ...page.rows];
    const file = downloadButton("Download CSV", path, { ...search, format: "csv" }, `${firm}-${name}.csv`);
    const older = page.cursor && actionButton("Show older", () => show(search, page.cursor, rows));
    const summary = empty(`${amount(rows.length)} shown, as at ${timeOfDay(Date.now())}.`);
    patch(
      result,
      rows.length > 0 && h("div", { class: "heading" }, summary, file),
      VIEWS.get(name).draw(rows),
      h("p", {}, older),
    );
  }
  function search(values) {
    patch(result);
    // The first search is of the address itself, and must not stand in the way of Back.
    remember(values, { replace: !question.isConnected });
    return show({ firm, ...values });
  }
  const filter = (label, column, more) => field(label, column, { value: query[column] ?? "", ...more });
  const moment = (label, column) => filter(label, column, { type: "datetime-local" });
  const question = form(
    search,
    fields(
      name === "limits" ? moment("At (blank for now)", "at") : [moment("From", "since"), moment("Until", "until")],
      name === "actions" && [filter("Done by", "user"), choice("Kind of action", "kind", KINDS, query.kind ?? "")],
      filter("Trader", "trader"),
      filter("Account", "account"),
      filter("Instrument or group", "instrument"),
      name === "refusals" && filter("Code", "code", { type: "number", min: 0 }),
      submit("Search"),
    ),
  );
  question.onsubmit(new Event("submit"));
  return h("section", { "aria-label": VIEWS.get(name).title }, question, result);
}

/** The table of one trading day. */
function dayPanel(firm, kind, query) {
  const place = h("div");
  let shown;
  function show(filters) {
    shown = grid(kind, { subject: { firm, day: filters.day }, query: filters });
    place.replaceChildren(shown.element);
  }
  function choose({ day }) {
    remember({ day, page: "" });
    show(whereabouts()[1]);
    return shown.refresh();
  }
  show(query);
  const day = field("Trading day (blank for the latest)", "day", { type: "date", value: query.day ?? "" });
  return { element: h("div", {}, form(choose, fields(day, submit("Show"))), place), refresh: () => shown.refresh() };
}

export function historyPage({ profile, firm, query }) {
  const [tabs, body] = [h("div", { class: "heading" }), h("div")];
  let panel;
  function draw(chosen, filters) {
    const tab = ([name, { title }]) =>
      actionButton(title, () => choose(name), { "aria-pressed": String(name === chosen) });
    patch(tabs, [...VIEWS].map(tab), h("span", { class: "hint" }, `Times are in ${profile.timezone}.`));
    const kind = VIEWS.get(chosen).kindFor?.(profile);
    panel = kind ? dayPanel(firm.id, kind, filters) : { element: searchPanel(firm.id, chosen, filters) };
    body.replaceChildren(panel.element);
  }
  function choose(view) {
    remember({ ...Object.fromEntries([...FILTERS, ...DAY_FILTERS].map((name) => [name, ""])), view });
    draw(view, {});
    return panel.refresh?.();
  }
  draw(VIEWS.has(query.view) ? query.view : "refusals", query);
  return { content: [tabs, body], refresh: () => panel.refresh?.() };
}

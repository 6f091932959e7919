// The columns of each table. A cell is given its row, and {profile, overview}.

import { h } from "./dom.js";
import { actionButton } from "./forms.js";
import { confirmKill } from "./kill.js";
import { limitActions, raiseLimit, reduceOnly, standingMarks } from "./limit-dialogs.js";
import { bar, link, mark, mayChange, small } from "./parts.js";
import { EVERY_CLIENT, amount, capitalised, entityName, listed, money, ownerName, timeOfDay, untilOf, whom } from "./words.js";

const text = (id, title, cell) => ({ id, title, cell });
const number = (id, title, cell, total) => ({ id, title, cell, total, kind: "number" });
const unknown = () => mark("warning", "Unknown");
const signed = (value, shown) => h("span", { class: String(value).startsWith("-") && "bad" }, shown(value));
const lots = (id, title) => number(id, title, (row) => h("strong", {}, signed(row[id], amount)));
const cash = (id, title) =>
  number(
    id,
    title,
    (row) => (row[id] === null ? unknown() : signed(row[id], money)),
    (totals) => signed(totals[id], money),
  );
const pageOf = (name, firm, entity, client = "") => link(name, "positions", { firm, entity, client });
const firmOf = (row, { overview }) => overview.firms.find((firm) => firm.id === row.firm);
const share = ({ usage }) => usage && [bar(usage.percent, usage), usage.is_tripped && [" ", mark("bad", "Tripped")]];

const FIRM = text("firm", "Firm");
const TRADER = text("trader", "Trader", (row) => row.trader && pageOf(row.trader, row.firm, `T${row.trader}`));
const ACCOUNT = text("account", "Account", (row) => (row.account ? pageOf(row.account, row.firm, "F", row.account) : "–"));
const INSTRUMENT = [text("symbol", "Symbol"), text("name", "Instrument")];
const SIDE = text("side", "Side", (row) => h("span", { class: `side ${row.side}` }, capitalised(row.side)));

/** Kill and Reduce only, for whom `subjectOf` names, after any other buttons. */
function actions(subjectOf, others = () => null) {
  const cell = (row, context) => {
    const subject = subjectOf(row);
    const about = subject && { title: entityName(row.firm, subject.entity, subject.client) };
    const stoppers = subject && [
      actionButton("Reduce only", async () => reduceOnly(row.firm, subject), about),
      actionButton("Kill", () => confirmKill(row.firm, subject, context.profile), { ...about, class: "kill" }),
    ];
    return [others(row), stoppers];
  };
  return { id: "actions", title: "Actions", kind: "actions", sorts: false, cell };
}

const ofTrader = (row) => row.trader && { entity: `T${row.trader}`, client: "" };

/** Whether the trading of an entity or client is stopped. */
export function stopMark(firm, { entity, client }) {
  const id = entity.slice(1);
  const traders = firm.traders.filter(
    (each) => ({ F: true, G: each.teams.includes(id), T: each.id === id, U: each.user === id })[entity[0]],
  );
  const isFrozen = (trader) => trader.is_frozen || firm.users.some((user) => user.id === trader.user && user.is_frozen);
  const state = (word, count) =>
    count > 0 && (count === traders.length ? word : `${count} of ${traders.length} traders ${word}`);
  const states = client
    ? firm.disabled_clients.includes(client) && "disabled"
    : listed(
        state("disabled", traders.filter((trader) => trader.is_disabled).length),
        state("frozen", traders.filter(isFrozen).length),
      );
  return states && mark("bad", capitalised(states));
}

const ofBook = ({ subject: [entity, client] }) => ({ entity, client });
const perUnderlying = (id, title, cell = (each) => amount(each[id])) =>
  number(id, title, (book) => book.underlyings.map((each) => h("div", {}, cell(each))));
const worst = (each) => (each.worst_scenario ? `No. ${each.worst_scenario} loses ${amount(each.worst_loss)}` : "None loses");
const bookCash = (id, title, flag, lack) => ({
  ...cash(id, title),
  cell: (book) => [signed(book[id], money), !book[flag] && small(mark("warning", `Leaves out what has no ${lack}`))],
});

function bookCell(book, context) {
  const firm = firmOf(book, context);
  return [pageOf(book.book, book.firm, ...book.subject), " ", firm && stopMark(firm, ofBook(book))];
}

const BOOKS = {
  title: "Books",
  path: "/tables/books",
  example: "level=account profit<0",
  whenEmpty: "No profit, margin or delta.",
  keyOf: (book) => `${book.firm} ${book.subject}`,
  columns: [
    FIRM,
    { ...text("level", "Level", (book) => capitalised(book.level)), total: (totals) => `of ${totals.level}s` },
    text("book", "Book", bookCell),
    bookCash("profit", "Profit", "has_all_prices", "price or rate"),
    bookCash("margin", "Margin", "has_all_margins", "fresh margin or rate"),
    { ...perUnderlying("underlying", "Underlying", (each) => each.underlying), kind: null },
    perUnderlying("delta", "Delta"),
    perUnderlying("delta_long", "Long with orders"),
    perUnderlying("delta_short", "Short with orders"),
    perUnderlying("worst_loss", "Worst scenario", worst),
    text("nearest_limit", "Nearest limit"),
    text("percent", "Used", share),
    actions(ofBook, ({ usage }) => usage?.limit.is_editable && actionButton("Raise", async () => raiseLimit(usage.limit))),
  ],
};

function age(seconds) {
  if (seconds === null) return "start price";
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

const ageCell = (row) => [
  row.mark !== null && age(row.mark_age_seconds),
  row.is_left_behind && small(mark("warning", "Stood while its future moved")),
];

const POSITIONS = {
  title: "Positions",
  path: "/tables/positions",
  example: "future position>10",
  whenEmpty: "Nothing was carried or has been traded.",
  keyOf: (row) => `${row.firm} ${row.symbol} ${row.account}`,
  columns: [
    FIRM,
    ACCOUNT,
    ...INSTRUMENT,
    number("carried", "Carried"),
    number("bought", "Bought"),
    number("sold", "Sold"),
    lots("position", "Position"),
    number("average_price", "Average price", (row) => amount(row.average_price ?? "–")),
    number("mark", "Mark", (row) => (row.mark === null ? unknown() : amount(row.mark))),
    number("mark_age_seconds", "Mark's age", ageCell),
    cash("realised", "Realised"),
    cash("unrealised", "Unrealised"),
    cash("profit", "Profit"),
    // A blank client would mean the whole firm.
    actions((row) => row.account && { entity: "F", client: row.account }),
  ],
};

const TRADED = {
  title: "Traded today",
  path: "/tables/traded",
  example: "net!=0",
  whenEmpty: "Nothing has been traded today.",
  keyOf: (row) => `${row.firm} ${row.trader} ${row.symbol} ${row.account}`,
  columns: [
    FIRM,
    TRADER,
    ACCOUNT,
    ...INSTRUMENT,
    number("bought", "Bought"),
    number("sold", "Sold"),
    lots("net", "Net"),
    number("open_buy", "Open to buy"),
    number("open_sell", "Open to sell"),
    actions(ofTrader),
  ],
};

const ORDERS = {
  title: "Open orders",
  path: "/tables/orders",
  example: "side=buy quantity>=100",
  whenEmpty: "No open orders.",
  keyOf: (row) => `${row.firm} ${row.trader} ${row.symbol} ${row.side} ${row.kind} ${row.id}`,
  columns: [
    FIRM,
    TRADER,
    ACCOUNT,
    ...INSTRUMENT,
    text("kind", "Kind", (row) => capitalised(row.kind)),
    text("id", "Order"),
    { ...SIDE, total: (totals) => `${amount(totals.to_buy)} to buy, ${amount(totals.to_sell)} to sell` },
    number("quantity", "Quantity"),
    number("price", "Price", (row) => amount(row.price ?? (row.kind === "quote" ? "–" : "market"))),
    number("trigger", "Trigger"),
    text("state", "State", (row) => (row.state === "cancelling" ? mark("warning", "Cancelling") : capitalised(row.state))),
    actions(ofTrader),
  ],
};

const TRADES = {
  title: "Trades",
  path: "/trades",
  example: "a trader, account or instrument",
  whenEmpty: "No trades.",
  keyOf: (row) => String(row.id),
  columns: [
    text("time", "Time", (row) => h("time", { title: row.time }, timeOfDay(row.time))),
    FIRM,
    TRADER,
    ACCOUNT,
    ...INSTRUMENT,
    { ...SIDE, total: (totals) => `${amount(totals.bought)} bought, ${amount(totals.sold)} sold` },
    number("quantity", "Quantity"),
    number("price", "Price"),
    text("kind", "Kind", (row) => capitalised(row.kind)),
    text("trade_id", "Trade"),
    text("order_id", "Order"),
    text("state", "State", (row) => row.state && mark("warning", capitalised(row.state))),
    actions(ofTrader),
  ],
};

const ofLimit = ({ limit }) => ({ entity: limit.entity, client: limit.columns.client });
const whoCell = (row) => link(whom(row.limit), "limits", { firm: row.firm, ...ofLimit(row) });
const termsCell = (row) => listed(row.terms, row.action !== "reject" && row.action, row.expires && untilOf(row.limit));
const canBeStopped = ({ entity, client }) => client !== EVERY_CLIENT && (!client || entity === "F");

function stateCell(row, context) {
  const isTripped = firmOf(row, context)?.tripped_guards.some((guard) => guard.id === row.limit.id);
  const isInForce = row.limit.standing.state === "in_force";
  return [isTripped ? mark("bad", "Tripped") : isInForce && "In force", " ", standingMarks(row.limit)];
}

const LIMITS = {
  title: "Limits",
  path: "/tables/limits",
  example: "loss percent>=80",
  whenEmpty: "No limits.",
  keyOf: (row) => `${row.firm} ${row.limit.id}`,
  columns: [
    FIRM,
    text("who", "On", whoCell),
    text("name", "Limit", (row) => h("span", { title: listed(row.kind, row.note) }, row.name)),
    text("scope", "Scope", (row) => [row.scope || "all", " ", h("span", { class: "hint" }, row.instrument_name)]),
    number("value", "Value"),
    { ...text("terms", "Terms", termsCell), kind: "wraps" },
    number("used", "Used", undefined, (totals) => `${amount(totals.in_use)} in use`),
    { ...text("percent", "Share", share), total: (totals) => `${amount(totals.nearly_full)} at 80% or more` },
    { ...text("standing", "State", stateCell), sorts: false, kind: "wraps" },
    text("owner", "Owner", (row) => ownerName(row.owner)),
    actions(
      (row) => canBeStopped(ofLimit(row)) && ofLimit(row),
      (row) => limitActions(row.limit),
    ),
  ],
};

const TABLES = { books: BOOKS, positions: POSITIONS, traded: TRADED, orders: ORDERS, trades: TRADES, limits: LIMITS };

/** As this user sees it. */
export function tableKind(name, profile) {
  const columns = TABLES[name].columns.filter((column) => column.id !== "actions" || mayChange(profile));
  return { ...TABLES[name], columns };
}

// The tables of what is held and at what profit, and of the books' margin and delta.

import { h } from "./dom.js";
import { empty, link, mark, numberColumn, small, table } from "./parts.js";
import { amount, entityName } from "./words.js";

const known = (value) => (value === null ? mark("warning", "Unknown") : amount(value));
const cutNote = (rows, isCut) => isCut && empty(`Only the first ${rows.length} are shown.`);

function age(seconds) {
  if (seconds === null) return "start price";
  if (seconds < 120) return `${seconds} s old`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min old` : `${Math.floor(seconds / 3600)} h old`;
}

const markCell = (row) => [
  known(row.mark),
  row.mark !== null && small(age(row.mark_age_seconds)),
  row.is_left_behind && small(mark("warning", "Stood while its future moved")),
];

const HELD = [
  ["Account", (row) => row.account || "–"],
  ["Instrument", (row) => row.symbol],
  numberColumn("Carried", "carried"),
  numberColumn("Bought", "bought"),
  numberColumn("Sold", "sold"),
  ["Position", (row) => h("strong", {}, amount(row.position)), "number"],
  ["Average price", (row) => amount(row.average_price ?? "–"), "number"],
  ["Mark", markCell, "number"],
  ["Realised", (row) => known(row.realised), "number"],
  ["Unrealised", (row) => known(row.unrealised), "number"],
];

export function heldTable({ valuations, is_cut }) {
  return [
    table(HELD, valuations, "Nothing was carried or has been traded.", (row) => `${row.symbol} ${row.account}`),
    valuations.some((row) => row.realised === null) && empty("A profit is unknown where a price or a rate is missing."),
    cutNote(valuations, is_cut),
  ];
}

const partial = (value, isWhole, lack) => [amount(value), !isWhole && small(mark("warning", `Leaves out what has no ${lack}`))];
const worst = (each) =>
  each.worst_scenario ? `No. ${each.worst_scenario} loses ${amount(each.worst_loss)}` : "None loses";
const byUnderlying = (cell) => (book) => book.underlyings.map((each) => h("div", {}, cell(each)));
const isUsed = (book) =>
  book.profit !== "0" || book.underlyings.length > 0 || !book.has_all_prices || !book.has_all_margins;

export function booksTable(firm, { books, is_cut }) {
  const columns = [
    ["Book", ({ entity, client }) => link(entityName(firm, entity, client), "positions", { firm, entity, client })],
    ["Profit", (book) => partial(book.profit, book.has_all_prices, "price or rate"), "number"],
    ["Margin", (book) => partial(book.margin, book.has_all_margins, "fresh margin or rate"), "number"],
    ["Underlying", byUnderlying((each) => each.underlying)],
    ["Delta", byUnderlying((each) => amount(each.delta)), "number"],
    ["Long with orders", byUnderlying((each) => amount(each.delta_long)), "number"],
    ["Short with orders", byUnderlying((each) => amount(each.delta_short)), "number"],
    ["Worst scenario", byUnderlying(worst), "number"],
  ];
  return [
    table(columns, books.filter(isUsed), "No profit, margin or delta.", (book) => `${book.entity} ${book.client}`),
    cutNote(books, is_cut),
  ];
}

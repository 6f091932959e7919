// The pieces that pages are made of.

import { queryString } from "./api.js";
import { h, patch } from "./dom.js";
import { amount, capitalised, dayAndTime, limitName, listed, scopeOf, untilOf, valueOf, whom } from "./words.js";

const SIGNS = { good: "✓", warning: "▲", bad: "✕" };
const WARNING_PERCENT = 80;
const NOTICE_MS = 6000;
const CAUTION_MS = 30_000;
let noticeTimer;

export const address = (page, query) => `#/${page}${queryString(query)}`;
export const mayChange = (profile) => profile.role !== "viewer";

/** The name of the page in the address, and its query. */
export function whereabouts() {
  const [, name = "", search = ""] = location.hash.match(/^#\/([^?]*)\??(.*)$/) ?? [];
  return [name, Object.fromEntries(new URLSearchParams(search))];
}

/** Merges values into the address, where a blank removes one. The page stays, and Back or a reload builds it anew. */
export function remember(values, { replace = false } = {}) {
  const [name, query] = whereabouts();
  const next = address(name, { ...query, ...values });
  if (next !== location.hash) history[replace ? "replaceState" : "pushState"](null, "", next);
}

export const link = (text, page, query) => h("a", { href: address(page, query) }, text);
export const button = (text, onclick, more = {}) =>
  h("button", { type: "button", "data-key": text, onclick, ...more }, text);
export const small = (text) => text && h("small", {}, text);
export const empty = (text) => h("p", { class: "empty" }, text);
export const loading = () => h("div", {}, empty("Loading…"));
export const lines = (items) =>
  h(
    "ul",
    { class: "lines" },
    items.map((item) => h("li", {}, item)),
  );

/** A state, told by its sign and its words as well as its colour. */
export function mark(tone, text) {
  return h("span", { class: `mark ${tone}` }, h("span", { "aria-hidden": "true" }, `${SIGNS[tone]}\u00a0`), text);
}

export function panel(title, content, ...tools) {
  const heading = h("div", { class: "heading" }, h("h2", {}, title), tools);
  return h("section", { "aria-label": title, "data-key": title }, heading, content);
}

/** Each column is [title, row => cell, class]. */
export function table(columns, rows, whenEmpty, keyOf = () => null) {
  if (!rows.length) return empty(whenEmpty);
  const head = columns.map(([title, , kind]) => h("th", { scope: "col", class: kind }, title));
  const cells = (row) => columns.map(([, cell, kind]) => h("td", { class: kind }, cell(row)));
  const body = rows.map((row) => h("tr", { "data-key": keyOf(row) }, cells(row)));
  return h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
}

export const numberColumn = (title, name) => [title, (row) => amount(row[name]), "number"];
export const timeColumn = (format = dayAndTime) => ["Time", (row) => h("time", { title: row.time }, format(row.time))];

/** No percentage describes the use of a limit of 0, which `usage` tells of. */
export function bar(percent, usage = {}) {
  const text = usage.is_over_zero ? "Over a limit of 0" : `${amount(percent)}%`;
  const tone = percent >= 100 ? "bad" : percent >= WARNING_PERCENT ? "warning" : "calm";
  const filled = h("progress", { max: 100, value: Math.max(0, percent), "aria-label": "Share of the limit used" });
  return h("span", { class: `bar ${tone}` }, filled, tone === "calm" ? text : mark(tone, text));
}

export const countedScope = (usage) => listed(usage.scope, usage.account && `account ${usage.account}`, usage.side);
export const limitCell = (limit) => [limitName(limit.columns.limit), small(`${limit.columns.limit} · ${scopeOf(limit)}`)];

export function valueCell(limit) {
  return [valueOf(limit), small(limit.columns.expires && untilOf(limit))];
}

function otherDifferences(change) {
  if (!change.old || !change.new) return [];
  const [before, after] = [change.old.columns, change.new.columns];
  const names = Object.keys(after).filter(
    (name) => name !== "value" && name !== "expires" && before[name] !== after[name],
  );
  return names.map((name) => small(`${name}: ${after[name] || "none"}`));
}

export function changesTable(changes) {
  const limit = (change) => change.new ?? change.old;
  const columns = [
    [
      "Change",
      (change) => (!change.new ? "Remove" : change.new.columns.expires ? "Override" : change.old ? "Change" : "Add"),
    ],
    ["On", (change) => whom(limit(change))],
    ["Limit", (change) => limitCell(limit(change))],
    ["From", (change) => (change.old ? valueCell(change.old) : "–"), "number"],
    ["To", (change) => [change.new ? valueCell(change.new) : "–", otherDifferences(change)], "number"],
  ];
  return table(columns, changes, "No limit changes.");
}

export function announce(text, cautions = []) {
  const notice = document.getElementById("notice");
  patch(notice, text, cautions.map((caution) => h("p", {}, `${SIGNS.warning} ${capitalised(caution)}`)));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => patch(notice), cautions.length ? CAUTION_MS : NOTICE_MS);
}

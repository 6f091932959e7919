import { get } from "./api.js";
import { trendChart } from "./chart.js";
import { h, patch } from "./dom.js";
import { refusalsTable } from "./history.js";
import { killAllButton } from "./kill-all.js";
import { bar, countedScope, empty, lines, link, loading, mark, panel, small, table } from "./parts.js";
import {
  EVERY_CLIENT,
  amount,
  capitalised,
  counted,
  described,
  entityName,
  limitName,
  listed,
  ownerName,
  scopeOf,
  trippedAccounts,
  valueOf,
} from "./words.js";

const REFUSALS_SHOWN = 12;

const NOTHING_USED = "Nothing is in use. Position, exposure and daily limits appear here once orders count against them.";
const NO_BOOKS = "No book has used any of a MaxLoss or MaxCredit.";
const keyOf = (usage) => `${usage.limit.id} ${countedScope(usage)}`;

function whoCell({ limit, account }) {
  const { firm, entity, columns } = limit;
  const client = columns.client === EVERY_CLIENT && account ? account : columns.client;
  return link(entityName(firm, entity, client), "positions", { firm, entity, client });
}

export function usageTable(usages, now, whenEmpty = NOTHING_USED) {
  const subject = ({ firm, entity, columns }) => ({ firm, entity, client: columns.client });
  const scope = ({ limit, ...usage }) =>
    limit.family === "money" ? listed(usage.scope, scopeOf(limit)) : countedScope(usage) || scopeOf(limit);
  const columns = [
    ["Who", whoCell],
    [
      "Limit",
      (usage) => [
        link(limitName(usage.limit.columns.limit), "limits", subject(usage.limit)),
        small(
          [usage.limit.columns.limit, listed(usage.instrument_name, scope(usage)), ownerName(usage.limit.manager)].join(" · "),
        ),
      ],
    ],
    ["Used", (usage) => [amount(usage.usage), small(`of ${valueOf(usage.limit)}`)], "number"],
    ["Share", (usage) => [bar(usage.percent, usage), usage.is_tripped && h("div", {}, mark("bad", "Tripped"))]],
    ...(now ? [["Today", (usage) => trendChart([...(usage.course ?? []), [now, usage.percent]])]] : []),
  ];
  return table(columns, usages, whenEmpty, keyOf);
}

function fixSession({ id, version, is_drop_copy, received, sent, rejects, garbled }) {
  const counts = `${amount(received)} in, ${amount(sent)} out, ${amount(rejects)} rejected, ${amount(garbled)} garbled`;
  return h("div", {}, `${id} · ${version}${is_drop_copy ? " · drop copy" : ""}`, small(counts));
}

function firmPanel(firm, fixSessions) {
  const byFix = fixSessions.filter((each) => each.firm === firm.id);
  const links = (items) => items.length > 0 && h("div", { class: "links" }, items);
  const positions = (text, entity) => link(text, "positions", { firm: firm.id, entity });
  const connected = firm.users.filter((user) => user.is_connected);
  const disabled = [
    ...firm.traders.filter((trader) => trader.is_disabled).map((trader) => trader.id),
    ...firm.disabled_clients.map((client) => `Client ${client}`),
  ];
  const suspension = ({ entity, client, manager }) => `${entityName(firm.id, entity, client)} (${ownerName(manager)})`;
  const tripped = (limit) => {
    const trip = firm.trips.find((each) => each.limit.id === limit.id);
    return mark("bad", listed(described(limit), trip && trippedAccounts(trip)));
  };
  const facts = [
    ["Halted", firm.halt && mark("bad", firm.halt)],
    ["In doubt", firm.doubt && mark("bad", firm.doubt)],
    ["Open orders", positions(amount(firm.open_orders), "F")],
    [
      "Connected",
      [
        `${connected.length} of ${counted(firm.users.length, "user")}`,
        links(connected.map(({ id }) => positions(id, `U${id}`))),
      ],
    ],
    ["FIX", byFix.length > 0 && byFix.map(fixSession)],
    ["Traders", links(firm.traders.map(({ id }) => positions(id, `T${id}`)))],
    ["Disabled", links(disabled.map((name) => mark("bad", name)))],
    ["Frozen", links(firm.users.filter((user) => user.is_frozen).map(({ id }) => mark("bad", id)))],
    ["Fed prices", firm.fed_prices > 0 && counted(firm.fed_prices, "instrument")],
    ["Suspended", links(firm.suspensions.map((each) => mark("warning", suspension(each))))],
    ["Tripped", links(firm.tripped_guards.map(tripped))],
    ["Watch hits", firm.watch_hits > 0 && amount(firm.watch_hits)],
  ];
  const shown = facts
    .filter(([, value]) => value)
    .map(([name, value]) => [h("dt", {}, name), h("dd", { "data-key": name }, value)]);
  return panel(
    `Firm ${firm.id}`,
    h("dl", {}, shown),
    firm.is_up ? mark("good", "Venue link up") : mark("bad", "Venue link down"),
  );
}

function alertsPanel({ alerts }, profile) {
  const line = ({ firm, level, text, plain_text }) =>
    mark(level === "warning" ? "warning" : "bad", [firm && `${firm}: `, capitalised(plain_text || text)]);
  const content = alerts.length ? lines(alerts.map(line)) : empty("Nothing needs attention.");
  return panel("Alerts", content, killAllButton(profile));
}

export function overviewPage({ profile }) {
  const [books, usage, refusals, side] = [loading(), loading(), loading(), h("div")];
  const wide = h(
    "div",
    {},
    panel("Loss and credit", h("div", { class: "scroll" }, books)),
    panel("Closest to a limit", h("div", { class: "scroll" }, usage)),
    panel("Latest refusals", refusals, link("Search the history", "history", {})),
  );
  return {
    content: [h("div", { class: "columns" }, wide, side)],
    async refresh({ overview }) {
      const above = new Set(overview.books.map(keyOf));
      const others = overview.usage.filter((each) => !above.has(keyOf(each)));
      patch(books, usageTable(overview.books, overview.time, NO_BOOKS));
      patch(usage, usageTable(others, overview.time, above.size ? "No other limit is in use." : NOTHING_USED));
      const firms = overview.firms.map((firm) => firmPanel(firm, overview.fix_sessions));
      patch(side, alertsPanel(overview, profile), firms);
      // History is another process: its failure does not make the rest stale.
      const shown = await get("/history/refusals", { limit: REFUSALS_SHOWN }).then(
        ({ rows }) => refusalsTable(rows, "No order has been refused."),
        (error) => mark("bad", `Refusals cannot be read: ${error.message}`),
      );
      patch(refusals, shown);
    },
  };
}

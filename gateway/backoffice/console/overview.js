import { get } from "./api.js";
import { h, patch } from "./dom.js";
import { refusalsTable } from "./history.js";
import { bar, countedScope, empty, lines, link, loading, mark, panel, small, table } from "./parts.js";
import {
  amount,
  capitalised,
  counted,
  described,
  entityName,
  ownerName,
  scopeOf,
  timeOfDay,
  valueOf,
  whom,
} from "./words.js";

const REFUSALS_SHOWN = 12;
const [WIDTH, HEIGHT] = [120, 28];

function trend(usage, now) {
  const samples = [...(usage.course ?? []), [now, usage.percent]].map(([time, percent]) => [Date.parse(time), percent]);
  const [start, end] = [samples[0][0], samples.at(-1)[0]];
  const peak = Math.max(...samples.map(([, percent]) => percent));
  const y = (percent) => (HEIGHT - 1 - (Math.max(0, percent) / Math.max(100, peak)) * (HEIGHT - 2)).toFixed(1);
  const x = (time) => (end > start ? ((time - start) / (end - start)) * WIDTH : WIDTH).toFixed(1);
  const points = [`0,${y(samples[0][1])}`, ...samples.map(([time, percent]) => `${x(time)},${y(percent)}`)].join(" ");
  const label = `Since ${timeOfDay(start)}, peak ${peak}%`;
  return h(
    "div",
    { title: label },
    h("svg", { class: "trend", role: "img", "aria-label": label }, h("polyline", { points })),
  );
}

export function usageTable(usages, now) {
  const subject = ({ firm, entity, columns }) => ({ firm, entity, client: columns.client });
  const scope = ({ limit, ...usage }) => countedScope(usage) || scopeOf(limit);
  const columns = [
    ["Who", ({ limit }) => link(whom(limit), "positions", subject(limit))],
    [
      "Limit",
      (usage) => [
        link(usage.limit.columns.limit, "limits", subject(usage.limit)),
        small(`${scope(usage)} · ${ownerName(usage.limit.manager)}`),
      ],
    ],
    ["Used", (usage) => [amount(usage.usage), small(`of ${valueOf(usage.limit)}`)], "number"],
    ["Share", (usage) => bar(usage.percent)],
    ...(now ? [["Today", (usage) => trend(usage, now)]] : []),
  ];
  const whenEmpty =
    "Nothing is in use. Position, exposure and daily limits appear here once orders count against them.";
  return table(columns, usages, whenEmpty, (usage) => `${usage.limit.id} ${countedScope(usage)}`);
}

function firmPanel(firm) {
  const links = (items) => items.length > 0 && h("div", { class: "links" }, items);
  const positions = (text, entity) => link(text, "positions", { firm: firm.id, entity });
  const connected = firm.users.filter((user) => user.is_connected);
  const disabled = [
    ...firm.traders.filter((trader) => trader.is_disabled).map((trader) => trader.id),
    ...firm.disabled_clients.map((client) => `Client ${client}`),
  ];
  const suspension = ({ entity, client, manager }) => `${entityName(firm.id, entity, client)} (${ownerName(manager)})`;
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
    ["Traders", links(firm.traders.map(({ id }) => positions(id, `T${id}`)))],
    ["Disabled", links(disabled.map((name) => mark("bad", name)))],
    ["Suspended", links(firm.suspensions.map((each) => mark("warning", suspension(each))))],
    ["Tripped", links(firm.tripped_guards.map((guard) => mark("bad", described(guard))))],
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

function alertsPanel({ alerts }) {
  const line = ({ firm, level, text }) =>
    mark(level === "warning" ? "warning" : "bad", [firm && `${firm}: `, capitalised(text)]);
  return panel("Alerts", alerts.length ? lines(alerts.map(line)) : empty("Nothing needs attention."));
}

export function overviewPage() {
  const [usage, refusals, side] = [loading(), loading(), h("div")];
  const wide = h(
    "div",
    {},
    panel("Closest to a limit", h("div", { class: "scroll" }, usage)),
    panel("Latest refusals", refusals, link("Search the history", "history", {})),
  );
  return {
    content: [h("div", { class: "columns" }, wide, side)],
    async refresh({ overview }) {
      patch(usage, usageTable(overview.usage, overview.time));
      patch(side, alertsPanel(overview), overview.firms.map(firmPanel));
      // History is another process: its failure does not make the rest stale.
      const shown = await get("/history/refusals", { limit: REFUSALS_SHOWN }).then(
        ({ rows }) => refusalsTable(rows, "No order has been refused."),
        (error) => mark("bad", `Refusals cannot be read: ${error.message}`),
      );
      patch(refusals, shown);
    },
  };
}

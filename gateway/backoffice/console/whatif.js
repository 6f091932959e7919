import { firmPath, get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { contentOf } from "./files.js";
import { choice, downloadButton, fields, form, options, sheetField, submit } from "./forms.js";
import { bar, empty, limitCell, mark, numberColumn, panel, remember, small, table, valueCell } from "./parts.js";
import { refreshNow } from "./polling.js";
import { amount, capitalised, counted, entityOf, listed, whom } from "./words.js";

const ROWS_SHOWN = 500;
const MESSAGES = { OE: "Order", OM: "Modification", QP: "Quote" };
const COLUMNS = [
  ["On", ({ columns }) => whom({ firm: columns.firm, entity: entityOf(columns), columns }), "name"],
  ["Limit", limitCell],
  ["Value", (row) => (row.is_added ? "–" : valueCell(row)), "number"],
  numberColumn("Refused", "refused"),
  ["First refusal", (row) => row.first_refusal],
  [
    "Peak",
    (row) => [
      !row.is_added && row.peak_percent !== null && h("div", {}, bar(row.peak_percent)),
      amount(row.peak ?? "–"),
    ],
  ],
  ["Proposed", (row) => amount(row.proposed ?? "–"), "number"],
  ["Remark", (row) => listed(row.is_added && "Not in your sheet", row.remark)],
];

const ORDER_COLUMNS = [
  ["Time", (order) => order.time],
  ["Message", (order) => MESSAGES[order.message] ?? "Negotiated trade"],
  ["Trader", (order) => order.trader],
  ["Account", (order) => order.account],
  ["Instrument", (order) => [order.symbol, small(order.name)]],
  ["Side", (order) => capitalised(order.side)],
  numberColumn("Quantity", "quantity"),
  ["Price", (order) => amount(order.price ?? "–"), "number"],
  ["Refusal", (order) => `${order.code} ${order.text}`],
];

/** The latest run of each user on each firm, so that it can be left and come back to. */
const runs = new Map();

function resultPanel(path, result) {
  const summary =
    `Of ${counted(result.messages, "message")}, ${amount(result.refused)} would have been refused. ` +
    `${amount(result.newly_refused)} newly refused, ${amount(result.newly_allowed)} newly allowed.`;
  const peaks = Object.entries(result.peaks).map(([name, value]) => `${name} ${amount(value)}`);
  const rows = result.limits.toSorted((a, b) => b.refused - a.refused).slice(0, ROWS_SHOWN);
  return panel(
    `Result for ${result.day}`,
    [
      h("p", { class: "verdict" }, summary),
      h("p", {}, `The day's peaks: ${peaks.join("; ")}.`),
      h("p", {}, mark("warning", result.caveat)),
      result.headroom && empty(result.headroom),
      table(COLUMNS, rows, "The sheet has no limits on this firm."),
      result.limits.length > ROWS_SHOWN &&
        empty(`The first ${ROWS_SHOWN} of ${amount(result.limits.length)} limits are shown.`),
    ],
    downloadButton("Download the proposed limits", `${path}/proposal`, {}, `${result.firm}-proposed.csv`),
  );
}

function newlyRefusedPanel({ newly_refused: count, newly_refused_orders: orders }) {
  return panel("Newly refused", [
    count > orders.length && empty(`The first ${amount(orders.length)} of ${amount(count)} are shown.`),
    h(
      "div",
      { class: "scroll", tabindex: 0 },
      table(ORDER_COLUMNS, orders, "The sheet refuses nothing that the day let through."),
    ),
  ]);
}

function runView({ path, state }) {
  if (state.is_gone) return panel("No result", empty("That replay is no longer kept. Run it again."));
  if (state.error) return panel("The replay failed", h("p", { class: "error" }, state.error));
  if (state.result) return [resultPanel(path, state.result), newlyRefusedPanel(state.result)];
  const done = h("progress", { max: 1, value: state.progress, "aria-label": "Replayed" });
  return panel("Replaying", h("span", { class: "bar calm" }, done, `${Math.floor(state.progress * 100)}%`));
}

export function whatIfPage({ profile, firm, query }) {
  const key = `${profile.user} ${firm.id}`;
  const result = h("div");
  let run;
  function follow(id, options) {
    run = { path: firmPath(firm.id, "replays", id), state: { progress: 0 } };
    runs.set(key, id);
    remember({ replay: id }, options);
  }
  if (query.replay || runs.has(key)) follow(query.replay ?? runs.get(key), { replace: true });
  async function start({ day, sheet }) {
    const content = await contentOf(sheet).catch((error) => {
      question.elements.sheet.value = ""; // or choosing the same file again may change nothing
      throw error;
    });
    follow((await post(firmPath(firm.id, "replays"), content, { day })).id);
    remember({ day }, { replace: true });
    refreshNow();
  }
  const question = form(
    start,
    fields(
      choice("Day", "day", [], "", { required: true }),
      sheetField("Proposed limits (CSV or Excel)"),
      submit("Replay"),
    ),
  );
  const hint = empty("Runs a recorded day with a sheet in place of the firm's limits. Nothing live changes.");
  const asFailure = (error) => (error.status === 404 ? { is_done: true, is_gone: true } : Promise.reject(error));
  return {
    content: [panel("Replay a day", [hint, question]), result],
    async refresh() {
      const days = question.elements.day;
      if (!days.length) patch(days, options(await get(firmPath(firm.id, "days")), query.day));
      const asked = run;
      if (!asked || asked.state.is_done) return;
      asked.state = await get(asked.path).catch(asFailure);
      if (asked === run) patch(result, runView(run));
    },
  };
}

import { firmPath, get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { choice, downloadButton, fields, form, options, sheetField, submit } from "./forms.js";
import { bar, empty, limitCell, mark, numberColumn, panel, small, table, valueCell } from "./parts.js";
import { refreshNow } from "./polling.js";
import { amount, counted, entityOf, listed, whom } from "./words.js";

const ROWS_SHOWN = 500;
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

function runView({ path, state }) {
  if (state.error) return panel("The replay failed", h("p", { class: "error" }, state.error));
  if (state.result) return resultPanel(path, state.result);
  const done = h("progress", { max: 1, value: state.progress, "aria-label": "Replayed" });
  return panel("Replaying", h("span", { class: "bar calm" }, done, `${Math.floor(state.progress * 100)}%`));
}

export function whatIfPage({ profile, firm }) {
  const key = `${profile.user} ${firm.id}`;
  const result = h("div");
  async function start({ day, sheet }) {
    const { id } = await post(firmPath(firm.id, "replays"), sheet, { day });
    runs.set(key, { path: firmPath(firm.id, "replays", id), state: { progress: 0 } });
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
  const asFailure = (error) => (error.status === 404 ? { is_done: true, error: error.message } : Promise.reject(error));
  return {
    content: [panel("Replay a day", [hint, question]), result],
    async refresh() {
      if (!question.elements.day.length) patch(question.elements.day, options(await get(firmPath(firm.id, "days"))));
      const run = runs.get(key);
      if (run && !run.state.is_done) run.state = await get(run.path).catch(asFailure);
      patch(result, run && runView(run));
    },
  };
}

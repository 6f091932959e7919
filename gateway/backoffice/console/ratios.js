import { download, firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, downloadButton, field, fields, form, submit } from "./forms.js";
import { empty, loading, mark, numberColumn, panel, remember, small, table } from "./parts.js";
import { latestOnly } from "./polling.js";
import { amount, capitalised, listed } from "./words.js";

const ROWS_SHOWN = 200;
const STANDINGS = { calm: ["good", "Calm"], warning: ["warning", "Warning"], breach: ["bad", "Breach"] };
const TONES = { within: "good", "in breach": "bad" };

function ratioCell(ratio, most, verdict) {
  const judged = verdict && h("div", {}, mark(TONES[verdict] ?? "warning", capitalised(verdict)));
  return [amount(ratio), most !== null && ` of ${amount(most)}`, judged];
}

const COLUMNS = [
  ["Instrument", (row) => [row.symbol, small(listed(row.name, row.isin, row.is_market_maker && "market maker"))]],
  ["Standing", (row) => [mark(...STANDINGS[row.standing]), small(row.orders <= row.floor && "not above the floor")]],
  ["Ratio in number", (row) => ratioCell(row.number_ratio, row.max_count, row.number_verdict), "number"],
  ["Ratio in volume", (row) => ratioCell(row.volume_ratio, row.max_volume, row.volume_verdict), "number"],
  numberColumn("Orders", "orders"),
  numberColumn("Floor", "floor"),
  numberColumn("Order volume", "order_volume"),
  numberColumn("Trades", "trades"),
  numberColumn("Trade volume", "trade_volume"),
];

export function ratiosPage({ firm, query }) {
  const [ratios, reports] = [loading(), loading()];
  const path = firmPath(firm.id, "ratios");
  const reportColumns = [
    ["Day", (report) => report.day],
    ["File", (report) => report.name],
    numberColumn("Bytes", "size"),
    ["Download", ({ name }) => downloadButton("Download", firmPath(firm.id, "reports", name), {}, name), "number"],
  ];
  let q = query.q ?? "";
  const refresh = latestOnly(
    () => Promise.all([get(path, { q }), get(firmPath(firm.id, "reports"))]),
    ([rows, files]) => {
      const cut =
        rows.length > ROWS_SHOWN &&
        empty(`The worst ${ROWS_SHOWN} of ${amount(rows.length)} are shown. The download has all.`);
      patch(
        ratios,
        table(
          COLUMNS,
          rows.slice(0, ROWS_SHOWN),
          q ? "No instrument matches." : "No orders yet today.",
          (row) => `${row.symbol} ${row.is_market_maker}`,
        ),
        cut,
      );
      patch(
        reports,
        table(reportColumns, files, "No reports yet. One is written when each day ends.", (file) => file.name),
      );
    },
  );
  function search(values) {
    q = values.q;
    remember({ q });
    return refresh();
  }
  const question = form(search, fields(field("Symbol, name or ISIN", "q", { type: "search", value: q }), submit("Search")));
  const file = actionButton("Download CSV", () => download(path, { q, format: "csv" }, `${firm.id}-ratios.csv`));
  return {
    content: [panel("Order-to-trade ratios today", [question, ratios], file), panel("Daily reports", reports)],
    refresh,
  };
}

import { download, firmPath, get } from "./api.js";
import { patch } from "./dom.js";
import { actionButton, downloadButton, field, fields, form, submit } from "./forms.js";
import { empty, loading, mark, numberColumn, panel, small, table } from "./parts.js";
import { latestOnly } from "./polling.js";
import { amount, listed } from "./words.js";

const ROWS_SHOWN = 200;
const STANDINGS = { calm: ["good", "Calm"], warning: ["warning", "Warning"], breach: ["bad", "Breach"] };
const ratio = (title, name, most) => [
  title,
  (row) => [amount(row[name] ?? "–"), small(row[most] !== null && `of ${amount(row[most])}`)],
  "number",
];
const COLUMNS = [
  ["Instrument", (row) => [row.symbol, small(listed(row.name, row.isin, row.is_market_maker && "market maker"))]],
  ["Standing", (row) => [mark(...STANDINGS[row.standing]), small(row.orders < row.floor && "under the floor")]],
  ratio("Ratio in number", "in_number", "max_count"),
  ratio("Ratio in volume", "in_volume", "max_volume"),
  numberColumn("Orders", "orders"),
  numberColumn("Floor", "floor"),
  numberColumn("Order volume", "order_volume"),
  numberColumn("Trades", "trades"),
  numberColumn("Trade volume", "trade_volume"),
];

export function ratiosPage({ firm }) {
  const [ratios, reports] = [loading(), loading()];
  const path = firmPath(firm.id, "ratios");
  const reportColumns = [
    ["Day", (report) => report.day],
    ["File", (report) => report.name],
    numberColumn("Bytes", "size"),
    ["Download", ({ name }) => downloadButton("Download", firmPath(firm.id, "reports", name), {}, name), "number"],
  ];
  let q = "";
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
    return refresh();
  }
  const question = form(search, fields(field("Symbol, name or ISIN", "q", { type: "search" }), submit("Search")));
  const file = actionButton("Download CSV", () => download(path, { q, format: "csv" }, `${firm.id}-ratios.csv`));
  return {
    content: [panel("Order-to-trade ratios today", [question, ratios], file), panel("Daily reports", reports)],
    refresh,
  };
}

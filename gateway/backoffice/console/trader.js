// The positions and open orders of a trader, or of any other entity.

import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { booksTable, heldTable } from "./money.js";
import { usageTable } from "./overview.js";
import { empty, link, loading, mark, numberColumn, panel, table } from "./parts.js";
import { EVERY_CLIENT, amount, capitalised, entityName } from "./words.js";

const SUBJECT = [
  ["Trader", (row) => row.trader],
  ["Account", (row) => row.account || "–"],
  ["Instrument", (row) => row.symbol],
];
const FULLEST = 100;
const POSITIONS = [
  ...SUBJECT,
  numberColumn("Bought", "bought"),
  numberColumn("Sold", "sold"),
  ["Net", (row) => h("strong", {}, amount(row.bought - row.sold)), "number"],
  numberColumn("Open to buy", "open_buy"),
  numberColumn("Open to sell", "open_sell"),
];
const ORDERS = [
  ["Order", (row) => `${capitalised(row.kind)} ${row.id}`],
  ...SUBJECT,
  ["Side", (row) => (row.is_buy ? "Buy" : "Sell")],
  numberColumn("Quantity", "quantity"),
  ["Price", (row) => amount(row.price ?? "market"), "number"],
  ["State", (row) => (row.is_being_cancelled ? mark("warning", "Being cancelled") : row.id ? "Open" : "Sent")],
];

export function traderPage({ firm, query: { entity = "F", client = "" } }) {
  const [books, usage, held, positions, orders] = Array.from({ length: 5 }, loading);
  const account = client === EVERY_CLIENT ? "" : client;
  const read = (name, query) => get(firmPath(firm.id, name), query);
  const subject = { firm: firm.id, entity, client };
  const heading = h(
    "div",
    { class: "heading" },
    h("h2", {}, entityName(firm.id, entity, client)),
    link("Its limits", "limits", subject),
    entity[0] === "T" &&
      link("Explain an order", "explain", { firm: firm.id, trader: entity.slice(1), account }),
    client !== EVERY_CLIENT && link("Stop its trading", "kill", subject),
  );
  return {
    content: [
      heading,
      panel("Profit, margin and delta", h("div", { class: "scroll" }, books)),
      panel("Limits in use", usage),
      panel("Positions", held),
      panel("Traded today", positions),
      panel("Open orders", orders),
    ],
    async refresh() {
      const [used, usedAsOneOfAll, figures, valued, traded, open] = await Promise.all([
        read("usage", { entity, client, limit: FULLEST }),
        account ? read("usage", { entity, client: EVERY_CLIENT, account, limit: FULLEST }) : [],
        // The firm's page lists the books of its teams, traders and accounts too.
        read("books", { entity: entity === "F" ? "" : entity, client: account, limit: FULLEST }),
        read("valuations", { entity, client: account }),
        read("positions", { entity }),
        read("orders", { entity, client: account }),
      ]);
      patch(books, booksTable(firm.id, figures));
      patch(held, heldTable(valued));
      patch(usage, usageTable([...usedAsOneOfAll, ...used]), used.length === FULLEST && empty(`Only the fullest ${FULLEST} are shown.`));
      patch(
        positions,
        table(
          POSITIONS,
          traded.filter((row) => !account || row.account === account),
          "Nothing has been traded today.",
        ),
      );
      patch(
        orders,
        table(ORDERS, open.orders, "No open orders."),
        open.is_cut && empty(`Only the first ${open.orders.length} are shown.`),
      );
    },
  };
}

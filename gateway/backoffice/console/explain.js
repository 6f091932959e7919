import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { choice, field, fields, form, submit } from "./forms.js";
import { empty, limitCell, lines, mark, panel, table, valueCell } from "./parts.js";
import { amount, capitalised, listed, ownerName, timeOfDay, whom } from "./words.js";

const SUGGESTIONS = 30;
const COLUMNS = [
  ["Limit", ({ limit }) => limitCell(limit)],
  ["On", ({ limit }) => whom(limit)],
  ["Owner", ({ limit }) => ownerName(limit.manager)],
  ["Counted in", (row) => row.scope],
  ["Value", ({ limit }) => valueCell(limit), "number"],
  ["Used", (row) => amount(row.usage ?? "–"), "number"],
  ["The order adds", (row) => amount(row.adds ?? "–"), "number"],
  [
    "Room or bound",
    (row) => (row.is_checked ? amount(row.room ?? "moves with the market") : mark("warning", "Not checked")),
    "number",
  ],
];

function verdictPanel({ code, text, watch_hits }, marginAdded, { side, quantity, symbol, price }) {
  const answer =
    code === null ? mark("good", "It would pass.") : mark("bad", `It would be refused with ${code}: ${text}`);
  return panel(`${capitalised(side)} ${amount(quantity)} ${symbol} at ${price || "market"}`, [
    h("p", { class: "verdict" }, answer),
    marginAdded === null
      ? empty("Its margin is unknown: the instrument has no fresh margin or rate.")
      : h("p", {}, `It would add ${amount(marginAdded)} to the margin of its account.`),
    lines(watch_hits.map((hit) => mark("warning", `Watched: ${hit}`))),
  ]);
}

function answerView({ limits, verdict, margin_added }, asked) {
  const side = (name, title) =>
    panel(
      title,
      table(
        COLUMNS,
        limits.filter((row) => row.side === name),
        "No limit applies.",
      ),
    );
  return [
    empty(
      `${listed(asked.trader, asked.account && `account ${asked.account}`, asked.symbol)}, as at ${timeOfDay(Date.now())}.`,
    ),
    verdict && verdictPanel(verdict, margin_added, asked),
    side("buy", "Limits on buying"),
    side("sell", "Limits on selling"),
  ];
}

export function explainPage({ firm, query }) {
  const result = h("div", { "aria-live": "polite" });
  const instruments = h("datalist", { id: "instruments" });
  async function suggest({ target }) {
    const found = await get(firmPath(firm.id, "instruments"), { q: target.value, limit: SUGGESTIONS }).catch(() => []);
    patch(
      instruments,
      found.map(({ symbol, name }) => h("option", { value: symbol }, name)),
    );
  }
  async function ask(values) {
    patch(result);
    patch(result, answerView(await get(firmPath(firm.id, "explain"), values), values));
  }
  const question = form(
    ask,
    fields(
      choice(
        "Trader",
        "trader",
        firm.traders.map((trader) => trader.id),
        query.trader,
      ),
      field("Account", "account", { value: query.account }),
      field("Instrument", "symbol", { required: true, list: instruments.id, onfocus: suggest, oninput: suggest }),
      choice("Side", "side", [
        ["buy", "Buy"],
        ["sell", "Sell"],
      ]),
      field("Quantity", "quantity", { type: "number", min: 1, placeholder: "optional" }),
      field("Price", "price", { inputmode: "decimal", placeholder: "blank for market" }),
      submit("Explain"),
    ),
  );
  const hint = empty(
    "See every limit that applies. With a quantity, see whether that order would pass. Nothing is sent or counted.",
  );
  return { content: [panel("Order", [hint, question, instruments]), result] };
}

import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { choice, field, fields, form, submit, typedPrice, typedQuantity, typedSymbol } from "./forms.js";
import { empty, limitCell, lines, mark, panel, remember, table, valueCell } from "./parts.js";
import { amount, capitalised, listed, ownerName, timeOfDay, whom } from "./words.js";

const SUGGESTIONS = 30;
const SIDES = [
  ["buy", "Buy"],
  ["sell", "Sell"],
];
const COLUMNS = [
  ["Limit", ({ limit }) => limitCell(limit)],
  ["On", ({ limit }) => whom(limit)],
  ["Owner", ({ limit }) => ownerName(limit.manager)],
  ["Counted in", (row) => row.scope],
  ["Value", ({ limit }) => valueCell(limit), "number"],
  ["Used", (row) => amount(row.usage ?? "–"), "number"],
  ["The order adds", (row) => amount(row.adds ?? "–"), "number"],
  ["Room or bound", roomCell, "number"],
];

function roomCell({ is_checked, effect, room }) {
  if (!is_checked) return mark("warning", "Not checked");
  return capitalised(effect) || amount(room ?? "moves with the market");
}

function verdictPanel({ code, text, watch_hits }, marginAdded, remarks, { side, quantity, symbol, price }) {
  const answer =
    code === null ? mark("good", "It would pass.") : mark("bad", `It would be refused with ${code}: ${text}`);
  return panel(`${capitalised(side)} ${amount(quantity)} ${symbol} at ${price || "market"}`, [
    h("p", { class: "verdict" }, answer),
    remarks,
    marginAdded === null
      ? empty("Its margin is unknown: the instrument has no fresh margin or rate.")
      : h("p", {}, `It would add ${amount(marginAdded)} to the margin of its account.`),
    lines(watch_hits.map((hit) => mark("warning", `Watched: ${hit}`))),
  ]);
}

function answerView({ limits, verdict, margin_added, remarks }, asked) {
  const remarked = remarks.map((remark) => h("p", {}, mark("warning", `${capitalised(remark)}.`)));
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
    verdict ? verdictPanel(verdict, margin_added, remarked, asked) : remarked,
    side("buy", "Limits on buying"),
    side("sell", "Limits on selling"),
  ];
}

export function explainPage({ firm, query }) {
  const result = h("div", { "aria-live": "polite" });
  let isInAddress = Boolean(query.symbol);
  const instruments = h("datalist", { id: "instruments" });
  async function suggest({ target }) {
    const found = await get(firmPath(firm.id, "instruments"), { q: target.value, limit: SUGGESTIONS }).catch(() => []);
    patch(
      instruments,
      found.map(({ symbol, name }) => h("option", { value: symbol }, name)),
    );
  }
  async function ask(typed) {
    patch(result);
    const values = {
      ...typed,
      symbol: typedSymbol(typed.symbol),
      quantity: typedQuantity(typed.quantity),
      price: typedPrice(typed.price),
    };
    remember(values);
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
      field("Instrument", "symbol", {
        value: query.symbol,
        required: true,
        list: instruments.id,
        onfocus: suggest,
        oninput: suggest,
      }),
      choice("Side", "side", SIDES, query.side),
      field("Quantity", "quantity", { value: query.quantity, inputmode: "numeric", placeholder: "optional" }),
      field("Price", "price", { value: query.price, inputmode: "decimal", placeholder: "blank for market" }),
      submit("Explain"),
    ),
  );
  const hint = empty(
    "See every limit that applies. With a quantity, see whether that order would pass. Nothing is sent or counted.",
  );
  return {
    content: [panel("Order", [hint, question, instruments]), result],
    refresh() {
      if (isInAddress) question.requestSubmit();
      isInAddress = false;
    },
  };
}

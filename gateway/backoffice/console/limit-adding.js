// The form for a new limit. It shows only the columns that the chosen kind takes.

import { firmPath, get, post } from "./api.js";
import { h } from "./dom.js";
import { choice, field, fields, limitDialog, options, reasonField } from "./forms.js";
import { capitalised, entityColumns, entityName } from "./words.js";

const ALWAYS = ["limit", "value", "group", "action", "note", "reason"];
const UNITS = {
  count: "a count",
  money: "an amount",
  price: "a price, or % with a reference",
  percentage: "%",
  flag: "1 is on",
  number: "a number",
};
const ACTIONS = { reject: "Refuse the order", watch: "Only record it", kill: "Cancel everything and disable" };
const any = (...choices) => [["", "Any"], ...choices];

function kindChoice(kinds) {
  const element = choice("Limit", "limit", []);
  const families = [...Map.groupBy(kinds, (kind) => kind.family)].map(([family, members]) => {
    const label = family === "ptv" ? "Pre-trade validation" : capitalised(family);
    return h(
      "optgroup",
      { label },
      options(
        members.map((kind) => kind.name),
        "MaxOrderQuantity",
      ),
    );
  });
  element.querySelector("select").append(...families);
  return element;
}

export function modesOf(kind) {
  const named = kind.modes.map((mode) => [mode, mode.replace("_", " ")]);
  return kind.needs.includes("mode") ? named : [["", "Standard"], ...named];
}

function showColumnsOf(kind, form) {
  for (const control of form.querySelectorAll(".field [name]")) {
    const isTaken = ALWAYS.includes(control.name) || kind.takes.includes(control.name);
    control.parentElement.hidden = control.disabled = !isTaken;
    control.required = control.name === "value" || kind.needs.includes(control.name);
  }
  form.elements.value.placeholder = UNITS[kind.unit] ?? "";
  form.elements.mode.replaceChildren(...options(modesOf(kind)));
  const { action, client } = form.elements;
  const actions = kind.actions.map((each) => [each, ACTIONS[each]]);
  action.replaceChildren(...options(actions, action.value));
  const hasBooks = kind.family === "money" || kind.name === "ReduceOnly";
  if (client) client.placeholder = hasBooks ? "blank for all together, * for each apart" : "blank for all";
}

export async function addLimit(firm, { entity, client }) {
  const named = { ...entityColumns(entity), ...(client && { client }) };
  const suits = (kind) =>
    Object.keys(named).every((column) => kind.takes.includes(column)) && (named.user || !kind.needs.includes("user"));
  const kinds = (await get("/kinds")).filter(suits);
  const content = fields(
    kindChoice(kinds),
    field("Value", "value", { inputmode: "decimal" }),
    field("Group", "group", { placeholder: "blank for all" }),
    field("Instrument", "instrument", { placeholder: "its symbol, or its id in the group" }),
    field("Underlying", "underlying", { placeholder: "instead of a group" }),
    !client && field("Client", "client", { placeholder: "blank for all" }),
    field("Submarket", "submarket", { placeholder: "blank for all" }),
    choice("Product", "product", any("future", "option", "strategy")),
    field("Reference price", "reference", { placeholder: "a price, or daily" }),
    field("Per", "per", { placeholder: "such as 3s" }),
    field("Hours", "hours", { placeholder: "such as Mon-Fri 09:00-17:30", kind: "wide" }),
    choice("Mode", "mode", []),
    choice("Side", "side", any("long", "short")),
    choice("Order type", "order_type", any("regular", "committed")),
    field("From price", "from_price"),
    field("To price", "to_price"),
    choice("When exceeded", "action", []),
    field("Note", "note", { kind: "wide" }),
    reasonField(),
  );
  const request = ({ reason, ...columns }, query) =>
    post(firmPath(firm.id, "limits"), { columns: { firm: firm.id, ...columns, ...named }, reason }, query);
  const whenMade = "The limit is in force.";
  const title = `Add a limit: ${entityName(firm.id, entity, client)}`;
  const form = limitDialog({ title, content, verb: "Add", request, whenMade }).querySelector("form");
  const showColumns = () =>
    showColumnsOf(
      kinds.find((kind) => kind.name === form.elements.limit.value),
      form,
    );
  form.elements.limit.onchange = showColumns;
  showColumns();
}

import { firmPath, get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { announceOutcome, choice, dialog, field, fields, form, reasonField, submit } from "./forms.js";
import { button, empty, link, loading, mark, panel, table, timeColumn } from "./parts.js";
import { amount, counted, entityName, listed, ownerName } from "./words.js";

const TRADERS_NAMED = 20;
const KILLS = {
  cancel: ["Cancel all", "New orders are still accepted afterwards."],
  disable: ["Cancel all and disable", "New orders are refused until an operator activates it again."],
  freeze: ["Cancel all and freeze", "Its users are logged out, and cannot log on until an operator activates it again."],
};

function entities(firm) {
  const ids = [
    "F",
    ...firm.teams.map((team) => `G${team}`),
    ...firm.traders.map(({ id }) => `T${id}`),
    ...firm.users.map(({ id }) => `U${id}`),
  ];
  return ids.map((entity) => [entity, entityName(firm.id, entity)]);
}

async function confirmKill(firm, { entity, client, action }) {
  const { traders, orders, quotes } = await get(firmPath(firm, "kill"), { entity, client });
  const others = traders.length > TRADERS_NAMED ? ` and ${traders.length - TRADERS_NAMED} more` : "";
  const [verb, afterwards] = KILLS[action];
  dialog({
    title: `Kill: ${entityName(firm, entity, client)}`,
    verb,
    kind: "danger",
    content: [
      h(
        "p",
        { class: "verdict" },
        `This cancels ${counted(orders, "order")} and ${counted(quotes, "quote")}, and any entered before you confirm.`,
      ),
      traders.length > 0 && h("p", {}, `Traders: ${traders.slice(0, TRADERS_NAMED).join(", ")}${others}.`),
      h("p", {}, afterwards),
      fields(reasonField()),
    ],
    act: async ({ reason }) =>
      announceOutcome(await post(firmPath(firm, "kill"), { entity, client, action, reason }), "The kill has started."),
  });
}

function confirmActivation(firm, { entity, client }) {
  dialog({
    title: `Activate: ${entityName(firm, entity, client)}`,
    verb: "Activate",
    content: [
      h("p", {}, "It can trade again at once. A trader can be activated only once a day."),
      fields(reasonField()),
    ],
    act: async ({ reason }) =>
      announceOutcome(await post(firmPath(firm, "kill"), { entity, client, action: "activate", reason }), "Activated."),
  });
}

function progressCell(kill, firm) {
  if (kill.is_abandoned) return mark("bad", "Abandoned when the firm started afresh: orders may rest");
  if (kill.is_complete) return mark("good", `Complete: ${amount(kill.cancelled)} cancelled`);
  const text = `${amount(kill.cancelled)} cancelled, ${amount(kill.remaining)} to go${firm.is_up ? "" : ", waiting for the venue link"}`;
  const done = h("progress", {
    max: kill.cancelled + kill.remaining,
    value: kill.cancelled,
    "aria-label": "Cancelled",
  });
  return h("span", { class: "bar warning" }, done, text);
}

function killsTable(firm) {
  const columns = [
    timeColumn(),
    [
      "Who",
      ({ entity, client }) => link(entityName(firm.id, entity, client), "positions", { firm: firm.id, entity, client }),
    ],
    ["By", (kill) => ownerName(kill.user)],
    ["Progress", (kill) => progressCell(kill, firm)],
  ];
  const newestFirst = firm.kills.toSorted((a, b) => Date.parse(b.time) - Date.parse(a.time));
  return table(columns, newestFirst, "No recent kills.", (kill) => kill.id);
}

function disabledTable(firm, isOperator) {
  const disabled = [
    ...firm.traders
      .filter((trader) => trader.is_disabled)
      .map(({ id, is_frozen }) => ({ entity: `T${id}`, client: "", is_frozen })),
    ...firm.disabled_clients.map((client) => ({ entity: "F", client })),
  ];
  const action = (each) =>
    isOperator ? button("Activate", () => confirmActivation(firm.id, each)) : "An operator can activate it";
  const columns = [
    ["Who", (each) => mark("bad", listed(entityName(firm.id, each.entity, each.client), each.is_frozen && "frozen"))],
    ["Activation", action, "number"],
  ];
  return table(columns, disabled, "Nobody is disabled.", ({ entity, client }) => `${entity} ${client}`);
}

export function killPage({ profile, firm, query }) {
  const [kills, disabled] = [loading(), loading()];
  const isOperator = profile.role === "operator";
  const actions = [
    ["cancel", "Cancel orders and quotes"],
    profile.can_disable && ["disable", "Cancel, and disable trading"],
    profile.can_disable && ["freeze", "Cancel, and freeze the connections"],
    isOperator && ["activate", "Activate again"],
  ];
  const review = (values) => (values.action === "activate" ? confirmActivation : confirmKill)(firm.id, values);
  const question = form(
    review,
    fields(
      choice("Who", "entity", entities(firm), query.entity),
      field("Only this client of the firm", "client", { value: query.client, placeholder: "blank for all" }),
      choice("Action", "action", actions.filter(Boolean)),
      submit("Review…", "danger"),
    ),
  );
  const hint = empty("You will see what it cancels before you confirm. A kill never waits for approval.");
  return {
    content: [panel("Stop trading", [hint, question]), panel("Kills", kills), panel("Disabled", disabled)],
    refresh({ firm: now }) {
      patch(kills, killsTable(now));
      patch(disabled, disabledTable(now, isOperator));
    },
  };
}

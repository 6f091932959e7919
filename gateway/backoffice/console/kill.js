import { firmPath, get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { announceOutcome, choice, dialog, field, fields, form, reasonField, submit } from "./forms.js";
import { actionChoice } from "./kill-actions.js";
import { killAllButton } from "./kill-all.js";
import { button, empty, link, loading, mark, mayChange, panel, remember, table, timeColumn } from "./parts.js";
import { amount, capitalised, counted, entityName, listed, ownerName } from "./words.js";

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

function previewOf({ traders, orders, quotes, cautions }) {
  const others = traders.length > TRADERS_NAMED ? ` and ${traders.length - TRADERS_NAMED} more` : "";
  return [
    cautions.map((caution) => h("p", {}, mark("warning", `${capitalised(caution)}.`))),
    h(
      "p",
      { class: "verdict" },
      `This cancels ${counted(orders, "order")} and ${counted(quotes, "quote")}, and any entered before you confirm.`,
    ),
    traders.length > 0 && h("p", {}, `Traders: ${traders.slice(0, TRADERS_NAMED).join(", ")}${others}.`),
  ];
}

/** Without an `action` it offers the choice. The kill can be confirmed whether or not its orders can be counted. */
export async function confirmKill(firm, { entity = "F", client = "", action }, profile) {
  const preview = h("div", { "aria-live": "polite" }, empty("Counting its orders…"));
  const [verb, afterwards] = KILLS[action] ?? ["Kill", !profile.can_disable && KILLS.cancel[1]];
  dialog({
    title: `Kill: ${entityName(firm, entity, client)}`,
    verb,
    kind: "danger",
    content: [
      preview,
      afterwards && h("p", {}, afterwards),
      fields(!action && actionChoice(profile, { isOfClient: client !== "" }), reasonField()),
    ],
    act: async (values) =>
      announceOutcome(await post(firmPath(firm, "kill"), { entity, client, action, ...values }), "The kill has started."),
  });
  get(firmPath(firm, "kill"), { entity, client }).then(
    (found) => patch(preview, previewOf(found)),
    (error) => patch(preview, h("p", {}, mark("warning", `Its orders cannot be counted: ${error.message}`))),
  );
}

function confirmActivation(firm, { entity, client }) {
  dialog({
    title: `Activate: ${entityName(firm, entity, client)}`,
    verb: "Activate",
    content: [
      h("p", {}, "It can trade again at once. A trader can be activated only once a day."),
      fields(reasonField()),
    ],
    async act({ reason }) {
      const outcome = await post(firmPath(firm, "kill"), { entity, client, action: "activate", reason });
      announceOutcome(outcome, outcome.made ? "Activated." : "Nothing was disabled, so nothing has changed.");
    },
  });
}

function progressCell(kill, firm) {
  if (kill.is_abandoned) return mark("bad", "Abandoned when the firm started afresh: orders may rest");
  if (!kill.is_client_known && kill.is_complete && !kill.cancelled)
    return mark("warning", "No such client is known: nothing was cancelled");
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
  function review(values) {
    remember({ entity: values.entity, client: values.client });
    if (values.action === "activate") confirmActivation(firm.id, values);
    else confirmKill(firm.id, values, profile);
  }
  const question = form(
    review,
    fields(
      choice("Who", "entity", entities(firm), query.entity),
      field("Only this client of the firm", "client", { value: query.client, placeholder: "blank for all" }),
      actionChoice(profile, { more: isOperator ? [["activate", "Activate again"]] : [] }),
      submit("Review…", "danger"),
    ),
  );
  const hint = empty(
    "You will see what it cancels before you confirm. A kill never waits for approval." +
      (profile.can_disable ? "" : " You may not disable, so new orders are still accepted afterwards."),
  );
  const stop = mayChange(profile) ? [panel("Stop trading", [hint, question], killAllButton(profile))] : [];
  return {
    content: [...stop, panel("Kills", kills), panel("Disabled", disabled)],
    refresh({ firm: now }) {
      patch(kills, killsTable(now));
      patch(disabled, disabledTable(now, isOperator));
    },
  };
}

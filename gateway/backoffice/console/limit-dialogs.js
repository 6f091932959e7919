// What can be done to a limit that exists. Each sends the version that was on the screen when it was opened.

import { firmPath, get, post, send } from "./api.js";
import { h } from "./dom.js";
import { actionButton, announceOutcome, choice, dialog, field, fields, limitDialog, reasonField } from "./forms.js";
import { modesOf } from "./limit-adding.js";
import { button, mark } from "./parts.js";
import { capitalised, described, entityColumns, entityName, ownerName, trippedAccounts, untilOf, valueOf } from "./words.js";

const STATES = {
  suspended: "Suspended",
  overridden: "Overridden",
  displaced: "Not checked",
  partly_displaced: "Partly displaced",
};

const pathOf = (limit, ...rest) => firmPath(limit.firm, "limits", limit.id, ...rest);
const about = (limit, text = "") => [h("p", {}, h("strong", {}, described(limit))), text && h("p", {}, text)];

const hindranceOf = ({ standing }) => standing?.text && `${capitalised(standing.text)}.`;

/** The marks of a limit that is not simply in force, each with its cause as a tooltip. */
export function standingMarks({ standing: { state, text, awaiting } }) {
  const explained = (name, cause) => h("span", { title: capitalised(cause) }, mark("warning", name), " ");
  return [
    state in STATES && explained(STATES[state], text),
    awaiting.length > 0 && explained("Awaits approval", awaiting.join("; ")),
  ].filter(Boolean);
}

export function limitActions(limit) {
  if (!limit.is_editable) return [];
  const { override, lasting } = limit.standing;
  return [
    actionButton("Edit", () => editLimit(limit)),
    !limit.columns.expires && !override && button("Raise for one hour", () => raiseLimit(limit)),
    (override || lasting) && button("End the raise", () => endRaise(override ?? limit, lasting ?? limit)),
    !lasting && button(override ? "Delete the lasting limit" : "Remove", () => removeLimit(limit)),
  ].filter(Boolean);
}

export async function editLimit(limit) {
  const { columns, version } = limit;
  const kind = limit.family === "money" && (await get("/kinds")).find((each) => each.name === columns.limit);
  const element = limitDialog({
    title: "Edit a limit",
    verb: "Save",
    content: [
      about(limit, hindranceOf(limit)),
      fields(
        field("Value", "value", { value: columns.value, required: true, inputmode: "decimal" }),
        columns.reference && field("Reference price", "reference", { value: columns.reference, required: true }),
        columns.hours && field("Hours", "hours", { value: columns.hours, required: true, kind: "wide" }),
        kind && choice("Mode", "mode", modesOf(kind), columns.mode),
        field("Note", "note", { value: columns.note, kind: "wide" }),
        reasonField(),
      ),
    ],
    request: ({ reason, ...edited }, query) =>
      send("PUT", pathOf(limit), { columns: { ...columns, ...edited }, version, reason }, query),
    whenMade: "The change is in force.",
  });
  element.querySelector("input").select();
}

export function raiseLimit(limit) {
  const terms = { minutes: 60, version: limit.version, must_loosen: true };
  const effect = limit.columns.expires
    ? "This replaces the override, and ends after 60 minutes."
    : "The present value returns by itself after 60 minutes.";
  limitDialog({
    title: "Raise for one hour",
    verb: "Raise",
    content: [
      about(limit, effect),
      fields(field("Value for the hour", "value", { required: true, inputmode: "decimal" }), reasonField(true)),
    ],
    request: (values, query) => post(pathOf(limit, "override"), { ...values, ...terms }, query),
    whenMade: "Raised for one hour.",
  });
}

const removal =
  (limit) =>
  ({ reason }, query) =>
    send("DELETE", pathOf(limit), undefined, { version: limit.version, reason, ...query });

export function endRaise(override, lasting) {
  limitDialog({
    title: "End the raise",
    verb: "End the raise",
    content: [about(override, `The lasting limit of ${valueOf(lasting)} returns at once.`), fields(reasonField())],
    request: removal(override),
    whenMade: `The raise has ended. The limit is ${valueOf(lasting)} again.`,
  });
}

export function removeLimit(limit) {
  const override = limit.standing?.override;
  const effect =
    override &&
    `This deletes the lasting limit, not the raise. ${valueOf(override)} holds ${untilOf(override)}, and then no limit.`;
  limitDialog({
    title: "Remove a limit",
    verb: "Remove",
    kind: "danger",
    content: [about(limit, effect), fields(reasonField())],
    request: removal(limit),
    whenMade: "The limit is removed.",
  });
}

/** `market` may have a group, or an instrument's symbol. */
export function reduceOnly(firm, { entity, client = "" }, market = {}) {
  const columns = { ...entityColumns(entity), client, ...market, limit: "ReduceOnly", value: "1" };
  const where = market.instrument ?? market.group ?? "any instrument";
  const effect = `Whatever does not reduce a position in ${where} is cancelled and refused, until the limit is removed.`;
  limitDialog({
    title: `Reduce only: ${entityName(firm, entity, client)}`,
    verb: "Reduce only",
    kind: "danger",
    content: [h("p", {}, effect), fields(reasonField())],
    request: ({ reason }, query) => post(firmPath(firm, "limits"), { columns, reason }, query),
    whenMade: "Reduce-only is in force.",
  });
}

export function clearGuard(limit) {
  dialog({
    title: "Clear a tripped guard",
    verb: "Clear",
    content: [about(limit, "Orders pass again until it next trips."), fields(reasonField())],
    act: async (values) => announceOutcome(await post(pathOf(limit, "clear"), values), "The guard is cleared."),
  });
}

export function clearTrip(trip) {
  const { limit } = trip;
  const accounts = trippedAccounts(trip);
  const effect = "A book whose loss is still above the limit trips again at once.";
  const disabled = limit.columns.action === "kill" ? " Whoever it has disabled stays so until activated." : "";
  dialog({
    title: "Clear a trip",
    verb: "Clear",
    content: [about(limit, `${accounts && `This clears ${accounts}. `}${effect}${disabled}`), fields(reasonField())],
    async act(values) {
      const outcome = await post(pathOf(limit, "clear"), values);
      const isBack = (await get(firmPath(limit.firm))).trips.some((each) => each.limit.id === limit.id);
      const again = "Cleared, and tripped again: the loss is still above the limit.";
      announceOutcome(outcome, isBack ? again : "The trip is cleared.");
    },
  });
}

export function suspendFilters(firm, { entity, client }, manager, isSuspended) {
  const verb = isSuspended ? "Suspend" : "Resume";
  const effect = isSuspended
    ? "No order is checked against them until they are resumed, and orders entered meanwhile never count."
    : "New orders are checked against them again.";
  dialog({
    title: `${verb} filters: ${entityName(firm, entity, client)}`,
    verb,
    kind: isSuspended ? "danger" : "primary",
    content: [
      h("p", {}, `This covers the filters of ${ownerName(manager)} on exactly this level. ${effect}`),
      fields(reasonField()),
    ],
    async act({ reason }) {
      const outcome = await post(firmPath(firm, "suspensions"), {
        entity,
        client,
        manager,
        is_suspended: isSuspended,
        reason,
      });
      announceOutcome(outcome, `The filters are ${isSuspended ? "suspended" : "resumed"}.`);
    },
  });
}

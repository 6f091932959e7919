// What can be done to a limit that exists. Each sends the version that was on the screen when it was opened.

import { firmPath, get, post, send } from "./api.js";
import { h } from "./dom.js";
import { announceOutcome, choice, dialog, field, fields, reasonField } from "./forms.js";
import { modesOf } from "./limit-adding.js";
import { described, entityName, ownerName, trippedAccounts, untilOf, valueOf } from "./words.js";

const pathOf = (limit, ...rest) => firmPath(limit.firm, "limits", limit.id, ...rest);
const about = (limit, text = "") => [h("p", {}, h("strong", {}, described(limit))), text && h("p", {}, text)];

export async function editLimit(limit, isSuspended) {
  const { columns, version, override } = limit;
  const kind = limit.family === "money" && (await get("/kinds")).find((each) => each.name === columns.limit);
  const hindrance = isSuspended
    ? "It has no effect until the filters are resumed."
    : override && `An override of ${valueOf(override)} holds ${untilOf(override)}, unless you remove it.`;
  const element = dialog({
    title: "Edit a limit",
    verb: "Save",
    content: [
      about(limit, hindrance),
      fields(
        field("Value", "value", { value: columns.value, required: true, inputmode: "decimal" }),
        columns.reference && field("Reference price", "reference", { value: columns.reference, required: true }),
        columns.hours && field("Hours", "hours", { value: columns.hours, required: true, kind: "wide" }),
        kind && choice("Mode", "mode", modesOf(kind), columns.mode),
        field("Note", "note", { value: columns.note, kind: "wide" }),
        reasonField(),
      ),
    ],
    async act({ reason, ...edited }) {
      const outcome = await send("PUT", pathOf(limit), { columns: { ...columns, ...edited }, version, reason });
      announceOutcome(outcome, hindrance ? `Saved, but not in force. ${hindrance}` : "The change is in force.");
    },
  });
  element.querySelector("input").select();
}

export function raiseLimit(limit) {
  dialog({
    title: "Raise for one hour",
    verb: "Raise",
    content: [
      about(limit, "The present value returns by itself after 60 minutes."),
      fields(field("Value for the hour", "value", { required: true, inputmode: "decimal" }), reasonField(true)),
    ],
    async act(values) {
      const outcome = await post(pathOf(limit, "override"), { ...values, minutes: 60, version: limit.version });
      announceOutcome(outcome, "Raised for one hour.");
    },
  });
}

export function removeLimit(limit) {
  dialog({
    title: "Remove a limit",
    verb: "Remove",
    kind: "danger",
    content: [about(limit), fields(reasonField())],
    async act({ reason }) {
      announceOutcome(
        await send("DELETE", pathOf(limit), undefined, { version: limit.version, reason }),
        "The limit is removed.",
      );
    },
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
      announceOutcome(outcome, `The filters are ${isSuspended ? "suspended" : "active"}.`);
    },
  });
}

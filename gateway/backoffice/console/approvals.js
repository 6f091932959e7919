import { firmPath, get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { actionButton, announceOutcome, dialog, fields, reasonField } from "./forms.js";
import { announce, changesTable, empty, loading, panel } from "./parts.js";
import { latestOnly } from "./polling.js";
import { amount, capitalised, dayAndTime } from "./words.js";

function details({ author, asked_by, time, changes, total, details: lines, has_more_details }) {
  return [
    h(
      "p",
      {},
      `Asked by ${asked_by} (${author.via}) at ${dayAndTime(time)}. `,
      author.reason ? `Reason: ${author.reason}` : "No reason given.",
    ),
    lines.length > 0 && h("ul", {}, lines.map((line) => h("li", {}, line))),
    has_more_details && empty("There is more. All is shown before you decide."),
    changes.length > 0 && h("div", { class: "scroll" }, changesTable(changes)),
    total > changes.length && empty(`${changes.length} of ${amount(total)} changes. All are shown before you decide.`),
  ];
}

async function decide(request, verb, approve) {
  const path = firmPath(request.firm, "approvals", request.id);
  dialog({
    title: `${verb}: ${request.summary}`,
    verb,
    content: [details(await get(path)), fields(reasonField())],
    async act({ reason }) {
      const outcome = await post(path, { approve, reason });
      if (!approve) announce("The request is closed. Nothing has changed.");
      else if (outcome.awaiting) announce("It is now in your name, and awaits approval by a second operator.");
      else announceOutcome(outcome, "Approved, and in force.");
    },
  });
}

function requestPanel(request, profile) {
  const refusal = request.is_own ? "Withdraw" : "Reject";
  const element = panel(
    `${request.firm}: ${capitalised(request.summary)}`,
    details(request),
    request.can_approve
      ? actionButton("Approve", () => decide(request, "Approve", true), { class: "primary" })
      : h("span", { class: "hint" }, "Waits for another person of the desk"),
    profile.role !== "viewer" && actionButton(refusal, () => decide(request, refusal, false)),
  );
  element.dataset.key = `${request.firm} ${request.id}`;
  return element;
}

export function approvalsPage({ profile }) {
  const list = loading();
  const none = "Where a firm has four eyes, whatever loosens a limit waits here for a second person of the desk.";
  const show = (requests) =>
    patch(
      list,
      requests.length ? requests.map((each) => requestPanel(each, profile)) : panel("Nothing is waiting", empty(none)),
    );
  return { content: [list], refresh: latestOnly(() => get("/approvals"), show) };
}

// One kill of every firm that the user manages.

import { get, post } from "./api.js";
import { h, patch } from "./dom.js";
import { dialog, explanation, fields, reasonField } from "./forms.js";
import { actionChoice } from "./kill-actions.js";
import { button, mark, mayChange, table } from "./parts.js";
import { amount, capitalised, counted } from "./words.js";

const INTERVAL_MS = 500;
const STATES = {
  sending: () => mark("warning", "Not confirmed yet: its gateway has not answered"),
  cancelling: ({ cancelled, remaining }) =>
    mark("warning", remaining === null ? "Stored" : `${amount(cancelled)} cancelled, ${amount(remaining)} to go`),
  complete: ({ cancelled }) => mark("good", `Complete: ${amount(cancelled)} cancelled`),
  failed: () => mark("bad", "Not killed"),
  unknown: () => mark("bad", "Not known to be killed"),
};
const COLUMNS = [
  ["Firm", (each) => each.firm],
  ["Progress", (each) => STATES[each.state](each)],
  ["Remark", (each) => capitalised(each.cause)],
];

function progress({ firms, is_complete }) {
  const done = firms.filter((each) => each.state === "complete").length;
  const summary = `${done} of ${counted(firms.length, "firm")} complete.`;
  return [
    h("p", { class: "verdict" }, mark(is_complete ? "good" : "bad", summary)),
    table(COLUMNS, firms, "You manage no firm.", (each) => each.firm),
  ];
}

/** It asks for itself, since the page behind may be held up by the firm that does not answer. */
async function follow(kills) {
  const content = h("div", { "aria-live": "polite" }, progress(kills));
  const shown = dialog({ title: "The kill of all firms", content });
  while (shown.open && !kills.is_settled) {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    try {
      kills = await get(`/kills/${kills.id}`);
      patch(content, progress(kills));
    } catch (error) {
      patch(content, progress(kills), h("p", { class: "error" }, `This is out of date. ${explanation(error)}`));
      if (error.status === 404) return;
    }
  }
}

function confirmKillOfAll(profile) {
  const asking = dialog({
    title: "Kill all firms",
    verb: `Kill ${counted(profile.firms.length, "firm")}`,
    kind: "danger",
    content: [
      h("p", { class: "verdict" }, `This cancels every order and quote of ${profile.firms.join(", ")}.`),
      fields(actionChoice(profile), reasonField()),
      !profile.can_disable && h("p", {}, "You may not disable, so new orders are still accepted afterwards."),
    ],
    async act(values) {
      const kills = await post("/kills", values);
      asking.close();
      follow(kills);
    },
  });
}

export const killAllButton = (profile) =>
  mayChange(profile) &&
  profile.firms.length > 1 &&
  button("Kill all firms…", () => confirmKillOfAll(profile), { class: "danger" });

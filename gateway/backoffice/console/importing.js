// Importing a sheet: choose it, read what would change, then apply it.

import { firmPath, post } from "./api.js";
import { h } from "./dom.js";
import { contentOf } from "./files.js";
import { announceOutcome, cancelsText, dialog, field, fields, reasonField, sheetField } from "./forms.js";
import { changesTable, empty, lines, mark } from "./parts.js";
import { amount, counted } from "./words.js";

function confirmImport(firm, name, preview) {
  const total = preview.added + preview.changed + preview.removed;
  const counts = ["added", "changed", "removed", "unchanged"].map((each) => `${amount(preview[each])} ${each}`);
  const cancels = cancelsText(preview.cancels);
  dialog({
    title: `Preview of ${name}`,
    verb: total > 0 && `Apply ${counted(total, "change")}`,
    content: [
      h("p", {}, h("strong", {}, counts.join(", "))),
      preview.firms.some((each) => each !== firm) && h("p", {}, `The sheet has limits of ${preview.firms.join(" and ")}.`),
      cancels && h("p", {}, mark("bad", cancels)),
      lines(preview.cautions.map((caution) => mark("warning", caution))),
      h("div", { class: "scroll" }, changesTable(preview.changes)),
      total > preview.changes.length && empty(`Only the first ${preview.changes.length} are shown.`),
      total > 0 && fields(reasonField()),
    ],
    act: async (values) =>
      announceOutcome(await post(firmPath(firm, "imports", preview.id), values), "The sheet is in force."),
  });
}

export function importSheet(firm) {
  dialog({
    title: "Import a sheet",
    verb: "Preview",
    content: [
      empty("Nothing changes until you have seen the preview."),
      fields(
        sheetField("Sheet (CSV or Excel)"),
        field("Also remove my desk's limits that the sheet lacks", "replace", {
          type: "checkbox",
          value: "true",
          kind: "check wide",
        }),
      ),
    ],
    act: async ({ sheet, replace }) =>
      confirmImport(firm, sheet.name, await post(firmPath(firm, "imports"), await contentOf(sheet), { replace })),
  });
}

// One table at a time, across all of the user's firms.

import { h } from "./dom.js";
import { options } from "./forms.js";
import { grid } from "./grid.js";
import { address, whereabouts } from "./parts.js";
import { tableKind } from "./tables.js";

const NAMES = ["books", "positions", "orders", "trades", "limits"];

export function blotterPage({ profile, query }) {
  const name = NAMES.includes(query.table) ? query.table : NAMES[0];
  const firm = query.firm ?? "";
  const table = grid(tableKind(name, profile), { subject: { firm }, query });
  const tab = (each) =>
    h(
      "a",
      { href: address("blotter", { table: each, firm }), "aria-current": each === name && "page" },
      tableKind(each, profile).title,
    );
  const onchange = ({ target }) => {
    location.hash = address("blotter", { ...whereabouts()[1], firm: target.value, page: "" });
  };
  const firms = h("select", { id: "blotter-firm", onchange }, options([["", "All firms"], ...profile.firms], firm));
  const choice = profile.firms.length > 1 && h("span", {}, h("label", { for: firms.id }, "Show"), " ", firms);
  return {
    content: [h("div", { class: "tabs", role: "group", "aria-label": "Tables" }, NAMES.map(tab), choice), table.element],
    refresh: ({ overview }) => table.refresh({ profile, overview }),
  };
}

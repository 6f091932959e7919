// The books, positions and open orders of a trader, or of any other entity.

import { firmPath, get } from "./api.js";
import { h, patch } from "./dom.js";
import { grid } from "./grid.js";
import { usageTable } from "./overview.js";
import { empty, link, loading, mayChange, panel } from "./parts.js";
import { stopMark, tableKind } from "./tables.js";
import { EVERY_CLIENT, entityName } from "./words.js";

const FULLEST = 100;
const PAGE_ROWS = 20;

export function traderPage({ profile, firm, query }) {
  const { entity = "F", client = "" } = query;
  const account = client === EVERY_CLIENT ? "" : client;
  const [usage, state] = [loading(), h("span", { class: "state", role: "status" })];
  // The firm's page lists the books of its teams, traders and accounts too.
  const narrowing = { firm: firm.id, entity: entity === "F" ? "" : entity, client: account };
  const tables = ["books", "positions", "traded", "orders"].map((name) =>
    grid(tableKind(name, profile), { subject: narrowing, query, prefix: `${name}.`, pageSize: PAGE_ROWS }),
  );
  const subject = { firm: firm.id, entity, client };
  const heading = h(
    "div",
    { class: "heading subject" },
    h("h2", {}, entityName(firm.id, entity, client)),
    state,
    link("Its limits", "limits", subject),
    entity[0] === "T" && link("Explain an order", "explain", { firm: firm.id, trader: entity.slice(1), account }),
    client !== EVERY_CLIENT && mayChange(profile) && link("Stop its trading", "kill", subject),
  );

  async function showUsage() {
    const read = (question) => get(firmPath(firm.id, "usage"), { entity, limit: FULLEST, ...question });
    const [own, asOneOfAll] = await Promise.all([read({ client }), account ? read({ client: EVERY_CLIENT, account }) : []]);
    const cut = own.length === FULLEST && empty(`Only the fullest ${FULLEST} are shown.`);
    patch(usage, usageTable([...asOneOfAll, ...own]), cut);
  }

  const [books, ...others] = tables.map((table) => table.element);
  return {
    content: [heading, books, panel("Limits in use", usage), ...others],
    async refresh({ overview, firm: now }) {
      patch(state, stopMark(now, { entity, client: account }));
      await Promise.all([showUsage(), ...tables.map((table) => table.refresh({ profile, overview }))]);
    },
  };
}

// The frame: the session, the navigation and the page on show.
// A page is a function of {profile, firm, query} that gives {content, refresh(overview)}. `firm` is a FirmView.

import { get, openSession, send, session } from "./api.js";
import { approvalsPage } from "./approvals.js";
import { blotterPage } from "./blotter.js";
import { h, patch } from "./dom.js";
import { explainPage } from "./explain.js";
import { changes, explanation, options } from "./forms.js";
import { historyPage } from "./history.js";
import { killPage } from "./kill.js";
import { limitsPage } from "./limits.js";
import { isReturning, logonPage } from "./logon.js";
import { overviewPage } from "./overview.js";
import { address, empty, remember, whereabouts } from "./parts.js";
import { poll, refreshNow, showBanner, stopPolling } from "./polling.js";
import { ratiosPage } from "./ratios.js";
import { traderPage } from "./trader.js";
import { whatIfPage } from "./whatif.js";
import { setLimitNames, setTimeZone } from "./words.js";

const PAGES = new Map([
  ["overview", { title: "Overview", open: overviewPage, hasAllFirms: true }],
  ["blotter", { title: "Blotter", open: blotterPage, hasAllFirms: true }],
  ["limits", { title: "Limits", open: limitsPage }],
  ["explain", { title: "Explain", open: explainPage }],
  ["kill", { title: "Kill switch", open: killPage }],
  ["approvals", { title: "Approvals", open: approvalsPage, hasAllFirms: true }],
  ["history", { title: "History", open: historyPage }],
  ["ratios", { title: "Ratios", open: ratiosPage }],
  ["whatif", { title: "What if", open: whatIfPage }],
  ["positions", { title: "Positions and orders", open: traderPage, isUnlisted: true }],
]);
const HAS_SESSION = "sailgate.has-session"; // scripts cannot see the cookie itself

const byId = (id) => document.getElementById(id);
let profile = null;
let latest = null;
let firmId = "";

function route() {
  const [name, query] = whereabouts();
  return [PAGES.has(name) ? name : "overview", query];
}

function showNavigation(current) {
  const links = [...PAGES]
    .filter(([, page]) => !page.isUnlisted)
    .map(([name, { title, hasAllFirms }]) => {
      const waiting = name === "approvals" && latest?.approvals > 0 && h("span", { class: "count" }, latest.approvals);
      return h(
        "a",
        { href: address(name, hasAllFirms ? {} : { firm: firmId }), "aria-current": name === current && "page" },
        title,
        waiting,
      );
    });
  patch(byId("pages"), links);
}

function showPage() {
  if (!profile) return;
  const [name, query] = route();
  const { title, open, hasAllFirms } = PAGES.get(name);
  firmId = [query.firm, firmId, profile.firms[0]].find((id) => profile.firms.includes(id));
  if (!hasAllFirms) remember({ firm: firmId }, { replace: true });
  byId("firm").value = firmId;
  byId("firm-choice").hidden = Boolean(hasAllFirms) || profile.firms.length < 2;
  document.title = `${title} · sailgate`;
  const heading = h("h1", { tabindex: -1 }, hasAllFirms ? title : `${title}: ${firmId}`);
  const body = h("div", {}, empty("Loading…"));
  byId("page").replaceChildren(heading, body);
  if (document.activeElement !== byId("firm")) heading.focus();
  showNavigation(name);

  let page;
  poll(async () => {
    const [overview, names] = await Promise.all([get("/overview"), latest ? null : get("/limit-names")]);
    if (names) setLimitNames(names);
    if (!body.isConnected) return;
    latest = overview;
    showNavigation(name);
    const firm = overview.firms.find((each) => each.id === firmId);
    if (!firm && !hasAllFirms) {
      const cause = overview.alerts.find((alert) => alert.firm === firmId);
      throw new Error(cause ? `${firmId}: ${cause.text}.` : `The gateway has no reading of firm ${firmId}.`);
    }
    if (!page) {
      page = open({ profile, firm, query });
      body.replaceChildren(...page.content);
    }
    await page.refresh?.({ overview, firm });
  });
}

function enter(opened) {
  profile = opened;
  localStorage.setItem(HAS_SESSION, "yes");
  setTimeZone(profile.timezone);
  patch(byId("firm"), options(profile.firms));
  patch(byId("who"), profile.user, profile.desk && profile.desk !== profile.user && ` (${profile.desk})`);
  byId("clock").title = `Times are in ${profile.timezone}`;
  byId("header").hidden = false;
  showBanner("");
  showPage();
}

function showLogon(banner = "") {
  profile = latest = null;
  stopPolling();
  showBanner(banner);
  for (const each of document.querySelectorAll("dialog")) each.close();
  byId("header").hidden = true;
  document.title = "Log on · sailgate";
  logonPage(byId("page"), enter);
}

function leave(banner) {
  localStorage.removeItem(HAS_SESSION);
  showLogon(banner);
}

const expire = () => leave("Your session has expired. Log on again to see live data.");
const unless401 = (otherwise) => (error) => (error.status === 401 ? expire() : otherwise(explanation(error)));

byId("firm").onchange = (event) => (location.hash = address(route()[0], { firm: event.target.value }));
byId("log-off").onclick = () => {
  stopPolling();
  const failed = (cause) => showLogon(`The session may still be open. ${cause}`);
  send("DELETE", "/session").then(() => leave(), unless401(failed));
};
session.addEventListener("expired", () => profile && expire());
session.addEventListener("replaced", ({ detail }) => {
  for (const each of document.querySelectorAll("dialog")) each.close();
  enter(detail);
});
changes.addEventListener("change", refreshNow);
addEventListener("hashchange", showPage);

if (localStorage.getItem(HAS_SESSION) && !isReturning()) openSession().then(enter, unless401(showLogon));
else showLogon();

// Logging on: with a password, or through the identity provider.

import { get, openSession, post, session } from "./api.js";
import { h, patch } from "./dom.js";
import { explanation, field, fields, form, submit } from "./forms.js";
import { announce } from "./parts.js";

const STARTED = "sailgate.sign-on"; // kept by this tab while it is at the provider

/** Whether the provider has just sent the browser back. */
export const isReturning = () => new URLSearchParams(location.search).has("state");

async function leaveForProvider() {
  const { url, ticket } = await post("/session/sso/start");
  sessionStorage.setItem(STARTED, JSON.stringify({ ticket, page: location.hash }));
  location.assign(url);
}

async function returnFromProvider() {
  const { code, state, error, error_description } = Object.fromEntries(new URLSearchParams(location.search));
  const started = JSON.parse(sessionStorage.getItem(STARTED));
  sessionStorage.removeItem(STARTED);
  history.replaceState(null, "", location.pathname + (started?.page ?? ""));
  if (!started) throw new Error("That sign-on was not started in this tab. Try again.");
  if (!code) throw new Error(`The identity provider did not sign you on: ${error_description ?? error}.`);
  return openSession({ ticket: started.ticket, state, code }, "/session/sso/finish");
}

/** Fills `place`, and calls `enter` with the profile of whoever logs on. */
export function logonPage(place, enter) {
  const logon = form(
    async (credentials) => enter(await openSession(credentials)),
    fields(
      field("User", "user", { required: true, autocomplete: "username" }),
      field("Password", "password", { required: true, type: "password", autocomplete: "current-password" }),
      submit("Log on"),
    ),
  );
  const failure = h("p", { class: "error", role: "alert" });
  const section = h("section", { class: "logon" }, h("h1", {}, "sailgate risk console"), logon, failure);
  place.replaceChildren(section);
  logon.elements.user.focus();
  const fail = (error) => patch(failure, explanation(error));
  section.onsubmit = () => patch(failure);
  get("/session/sso").then(({ is_offered }) => {
    if (is_offered) failure.before(form(leaveForProvider, fields(submit("Use single sign-on", ""))));
  }, fail);
  if (isReturning()) returnFromProvider().then(enter, fail);
}

session.addEventListener("overtaken", ({ detail }) => announce(detail));

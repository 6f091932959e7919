// The logon form.

import { openSession } from "./api.js";
import { h } from "./dom.js";
import { field, fields, form, submit } from "./forms.js";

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
  place.replaceChildren(h("section", { class: "logon" }, h("h1", {}, "sailgate risk console"), logon));
  logon.elements.user.focus();
}

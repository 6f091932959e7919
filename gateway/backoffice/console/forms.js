// Forms and dialogs. They are built once and never refreshed, so what is being typed stays.

import { download } from "./api.js";
import { h, keepFocus, patch } from "./dom.js";
import { announce, button } from "./parts.js";
import { capitalised, listed } from "./words.js";

/** Fires "change" after a dialog has done its work. */
export const changes = new EventTarget();
let lastId = 0;

function labelled(label, control, kind) {
  control.id = `field-${++lastId}`;
  control.setAttribute("aria-describedby", `${control.id}-error`);
  const error = h("span", { class: "error", id: `${control.id}-error`, role: "alert" });
  return h("div", { class: `field ${kind}` }, h("label", { for: control.id }, label), control, error);
}

export function field(label, name, { kind = "", ...attributes } = {}) {
  return labelled(label, h("input", { name, autocomplete: "off", spellcheck: "false", ...attributes }), kind);
}

/** Each option is a text, or [value, text]. */
export function options(choices, chosen) {
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
  return pairs.map(([value, text]) => h("option", { value, selected: value === chosen, "data-key": value }, text));
}

export function choice(label, name, choices, chosen, attributes = {}) {
  return labelled(label, h("select", { name, ...attributes }, options(choices, chosen)), "");
}

export const fields = (...children) => h("div", { class: "fields" }, children);
export const submit = (text, kind = "primary") => h("button", { type: "submit", class: kind }, text);
export const reasonField = (required = false) =>
  field(required ? "Reason" : "Reason (optional)", "reason", { kind: "wide", required });
export const sheetField = (label) =>
  field(label, "sheet", { type: "file", accept: ".csv,.xlsx,.xls", required: true, kind: "wide" });

export function explanation({ message, problems = [] }) {
  const placed = ({ row, column, text }) => `${listed(row && `row ${row}`, column)}: ${text}`;
  const untold = problems.filter(({ text }) => !message.includes(text));
  return [message, ...untold.map(placed)].map(capitalised).join("\n");
}

function showError(element, summary, error) {
  const controlOf = ({ column }) => element.querySelector(`.field:not([hidden]) [name="${CSS.escape(column)}"]`);
  const problems = error.problems ?? [];
  if (!problems.length || !problems.every(controlOf)) return patch(summary, explanation(error));
  for (const problem of problems) {
    controlOf(problem).setAttribute("aria-invalid", "true");
    patch(controlOf(problem).nextSibling, capitalised(problem.text));
  }
  controlOf(problems[0]).focus();
}

/** Calls `act` with the fields' values, once at a time. What it throws is shown beside its field, or else below. */
export function form(act, content, buttons = null) {
  const summary = h("p", { class: "error", role: "alert" });
  const element = h("form", {}, content, summary, buttons);
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    for (const each of element.querySelectorAll(".error")) patch(each);
    for (const each of element.elements) each.removeAttribute("aria-invalid");
    const entries = [...new FormData(element)];
    const trimmed = ([name, value]) => [name, name === "password" || value instanceof Blob ? value : value.trim()];
    try {
      await act(Object.fromEntries(entries.map(trimmed)));
    } catch (error) {
      showError(element, summary, error);
    }
    element.ariaBusy = "false";
  };
  return element;
}

/** A modal form, which closes when `act` succeeds. */
export function dialog({ title, content, verb, kind, act }) {
  const opener = document.activeElement;
  const element = h("dialog", { "aria-label": title });
  const finish = async (values) => {
    await act(values);
    element.close();
    changes.dispatchEvent(new Event("change"));
  };
  const buttons = h(
    "div",
    { class: "buttons" },
    button("Close", () => element.close()),
    verb && submit(verb, kind),
  );
  element.append(h("h2", {}, title), form(finish, content, buttons));
  element.onclose = () => {
    element.remove();
    keepFocus(opener);
  };
  document.body.append(element);
  element.showModal();
  return element;
}

/** A button whose work can fail before any form is on the screen. */
export function actionButton(text, work, attributes) {
  const fail = (error) => dialog({ title: `${text}: failed`, content: h("p", { class: "error" }, explanation(error)) });
  return button(text, () => work().catch(fail), attributes);
}

export function downloadButton(text, path, query, name) {
  const content = h("p", {}, "There are more rows than one file may have. Narrow the search to get the rest.");
  return actionButton(text, async () => {
    if (!(await download(path, query, name))) dialog({ title: "The file is not complete", content });
  });
}

export function announceOutcome(outcome, whenMade) {
  const waiting = outcome.made ? "Part is in force. The rest waits" : "Not in force yet: it waits";
  announce(outcome.awaiting ? `${waiting} for a second person's approval.` : whenMade, outcome.cautions);
}

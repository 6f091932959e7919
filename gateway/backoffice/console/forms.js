// Forms and dialogs. They are built once and never refreshed, so what is being typed stays.

import { ApiError, download } from "./api.js";
import { h, keepFocus, patch } from "./dom.js";
import { announce, button } from "./parts.js";
import { capitalised, counted, listed } from "./words.js";

/** Fires "change" after a dialog has done its work. */
export const changes = new EventTarget();
const working = new WeakSet();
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

const GROUPED = /^[+-]?[1-9]\d{0,2}([,'’\s])\d{3}(\1\d{3})*(\.\d+)?$/;
const ungrouped = (text) => (GROUPED.test(text) ? text.replace(/[,'’\s]/g, "") : text);
const mistyped = (column, text) => new ApiError(400, text, [{ row: 0, column, text }]);

/** These read what people type as the console shows it. A blank stays blank. `name` is the field's. */
export function typedQuantity(text, name = "quantity") {
  if (/^\d*$/.test(ungrouped(text))) return ungrouped(text);
  throw mistyped(name, `"${text}" is not a whole number of lots, such as 1,000`);
}

export function typedPrice(text, name = "price") {
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw mistyped(name, `"${text}" can be read in two ways: write ${ungrouped(text)} or ${text.replace(",", ".")}`);
  }
  const plain = ungrouped(text).replace(",", ".");
  if (/^([+-]?(\d+\.?\d*|\.\d+))?$/.test(plain)) return plain;
  throw mistyped(name, `"${text}" is not a price, such as 8200.5`);
}

export const typedSymbol = (text) => text.replace(/\s/g, "").toUpperCase();

export function explanation({ message, problems = [] }) {
  const placed = ({ row, column, text }) => `${listed(row && `row ${row}`, column)}: ${text}`;
  const untold = problems.filter(({ text }) => !message.includes(text));
  return [message, ...untold.map(placed)].map(capitalised).join("\n");
}

function showError(element, summary, error) {
  const controlOf = ({ column }) => element.querySelector(`.field:not([hidden]) [name="${CSS.escape(column)}"]`);
  const problems = error.problems ?? [];
  if (!problems.length || !problems.every(controlOf)) {
    patch(summary, explanation(error));
    return summary.scrollIntoView({ block: "nearest" });
  }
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

function showFailure(title, error) {
  dialog({ title: `${title}: failed`, content: h("p", { class: "error", role: "alert" }, explanation(error)) });
}

/** What `act` gives to keep its dialog open. */
export const STAY_OPEN = Symbol();

/** A modal form, which closes when `act` succeeds. If it is on the screen already, that one is given. */
export function dialog({ title, content, verb, kind, act }) {
  const isTwin = (other) => other.ariaLabel === title && other.querySelector("form").ariaBusy !== "true";
  const twin = [...document.querySelectorAll("dialog[open]")].find(isTwin);
  if (twin) return twin;
  const opener = document.activeElement;
  const element = h("dialog", { "aria-label": title });
  const finish = async (values) => {
    // The notice of an earlier success must not stand beside this one's failure.
    announce("");
    try {
      if ((await act(values)) === STAY_OPEN) return;
    } catch (error) {
      if (element.open) throw error;
      return showFailure(title, error);
    }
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

/** What a change of limits would cancel, or nothing. */
export function cancelsText({ orders, quotes, orders_at_risk }) {
  const certain = [orders && counted(orders, "open order"), quotes && counted(quotes, "quote")].filter(Boolean);
  const sentences = [
    certain.length && `The position is above the limit, so this cancels ${certain.join(" and ")} at once.`,
    orders_at_risk && `It may cancel up to ${counted(orders_at_risk, "open order")} of the books that it covers.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/**
 * A dialog that changes limits. `request(values, query)` sends the change, and is first asked for a preview.
 * If that would cancel anything, the dialog says how much and waits to be submitted again.
 */
export function limitDialog({ content, request, whenMade, ...rest }) {
  const warning = h("p", { class: "error", role: "alert" });
  let told = "";
  async function act(values) {
    const text = cancelsText((await request(values, { preview: true })).cancels);
    // Not the counts, which move with the market: the same change could otherwise never be confirmed.
    const asked = JSON.stringify([{ ...values, reason: "" }, text.replace(/[\d,]+/g, "")]);
    if (text && asked !== told) {
      told = asked;
      patch(warning, `Nothing has changed yet. ${text} Press ${rest.verb} again to go on.`);
      return STAY_OPEN;
    }
    announceOutcome(await request(values, {}), whenMade);
  }
  const element = dialog({ ...rest, content: [content, h("div", {}, warning)], act });
  // The second half of a double click, or a held Enter, must not accept a warning that nobody has read.
  const ignore = (isRepeat) => (event) => {
    if (told && isRepeat(event)) event.preventDefault();
  };
  element.onclick = ignore(({ detail, target }) => detail > 1 && target.type === "submit");
  element.onkeydown = ignore(({ repeat, key }) => repeat && key === "Enter");
  return element;
}

/** A button whose work can fail before any form is on the screen. It takes no press while that work lasts. */
export function actionButton(text, work, attributes) {
  async function press({ currentTarget }) {
    if (working.has(currentTarget)) return;
    working.add(currentTarget);
    try {
      await work();
    } catch (error) {
      showFailure(text, error);
    }
    working.delete(currentTarget);
  }
  return button(text, press, attributes);
}

export function downloadButton(text, path, query, name) {
  const content = h("p", {}, "There are more rows than one file may have. Narrow the search to get the rest.");
  return actionButton(text, async () => {
    if (!(await download(path, query, name))) dialog({ title: "The file is not complete", content });
  });
}

export function announceOutcome({ made, awaiting, cautions, not_in_force = [], cancels }, whenMade) {
  const reasons = not_in_force.map((text) => `${capitalised(text)}.`).join(" ");
  const idle = reasons && `Saved, but ${made > 1 ? "not all " : "not "}in force. ${reasons}`;
  const waiting = made ? `${idle || "Part is in force."} The rest waits` : "Not in force yet: it waits";
  const text = awaiting ? `${waiting} for a second person's approval.` : idle || whenMade;
  const cancelled = made && cancels?.orders ? [`Cancelling ${counted(cancels.orders, "open order")}.`] : [];
  announce(text, [...cancelled, ...(cautions ?? [])]);
}

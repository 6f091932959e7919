// Names, amounts and times as people read them. Amounts stay text throughout.

const LEVELS = { G: "Team", T: "Trader", U: "User" };
const ACTIONS = { watch: "watch only", kill: "kills when it trips" };
export const EVERY_CLIENT = "*";
const ACCOUNTS_SHOWN = 5;
let calendar;
let limitNames = {};

/** The kinds of control action whose own names say too little. */
export const ACTION_NAMES = new Map([
  ["Carried", "Start-of-day positions loaded"],
  ["Adjusted", "Position adjusted"],
  ["HandedOver", "Limits handed over"],
  ["Reloaded", "Configuration reloaded"],
  ["BookTripped", "Limit tripped"],
  ["GloballyCancelled", "Global cancel by a member"],
  ["BookCleared", "Cancelled by a limit"],
]);

export function setTimeZone(timeZone) {
  calendar = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
}

export function setLimitNames(names) {
  limitNames = names;
}

export const dayAndTime = (moment) => calendar.format(new Date(moment));
export const timeOfDay = (moment) => dayAndTime(moment).slice(11);

export function amount(value) {
  return String(value ?? "").replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** With at least two decimals, so that a column's points line up. */
export function money(value) {
  const [whole, fraction = ""] = amount(value).split(".");
  return `${whole}.${fraction.padEnd(2, "0")}`;
}

export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (...parts) => parts.filter(Boolean).join(", ");
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spaced = (name) =>
  capitalised(
    name
      .replace(/\B[A-Z]/g, " $&")
      .replaceAll("_", " ")
      .toLowerCase(),
  );
export const limitName = (kind) => limitNames[kind] ?? spaced(kind);
export const ownerName = (manager) => manager || "Operator's sheet";

export const clientName = (client) => (client === EVERY_CLIENT ? "Each client (*)" : `Client ${client}`);

export function entityName(firm, entity, client = "") {
  const isFirm = !(entity[0] in LEVELS);
  const name = isFirm ? `Firm ${firm}` : `${LEVELS[entity[0]]} ${entity.slice(1)}`;
  return client ? `${clientName(client)} of ${isFirm ? firm : entity.slice(1)}` : name;
}

/** The sheet columns that name an entity. */
export function entityColumns(entity) {
  return entity[0] in LEVELS ? { [LEVELS[entity[0]].toLowerCase()]: entity.slice(1) } : {};
}

export function entityOf({ team, trader, user }) {
  return (trader && `T${trader}`) || (team && `G${team}`) || (user && `U${user}`) || "F";
}

export const whom = (limit) => entityName(limit.firm, limit.entity, limit.columns.client);

export function scopeOf({ columns: c }) {
  const market = c.instrument ? c.group + c.instrument : c.group && `group ${c.group}`;
  const band = (c.from_price || c.to_price) && `prices from ${c.from_price || "any"} to ${c.to_price || "any"}`;
  const where = listed(market, c.underlying, c.product, c.submarket) || "all groups";
  return listed(where, c.side, c.mode.replace("_", " "), c.order_type, band, ACTIONS[c.action]);
}

export function valueOf({ columns: c }) {
  const isPercent = c.reference || c.mode === "percent" || /Deviation|OtrUsage/.test(c.limit);
  const reference = c.reference && ` from ${c.reference === "daily" ? "the daily reference" : amount(c.reference)}`;
  return `${amount(c.value)}${isPercent ? "%" : ""}${reference}${c.per && ` per ${c.per}`}${c.hours && `, ${c.hours}`}`;
}

export const untilOf = (limit) => `until ${dayAndTime(limit.columns.expires.replace(" ", "T"))}`;
export const described = (limit) => `${limit.columns.limit} ${valueOf(limit)} (${whom(limit)}, ${scopeOf(limit)})`;

/** Which books have tripped, of a limit that has one for each account. */
export function trippedAccounts({ limit, accounts, books }) {
  if (limit.columns.client !== EVERY_CLIENT) return "";
  const names = accounts.slice(0, ACCOUNTS_SHOWN).map((account) => account || "(blank)");
  const more = books > names.length ? ` and ${amount(books - names.length)} more` : "";
  return `${books === 1 ? "account" : "accounts"} ${names.join(", ")}${more}`;
}

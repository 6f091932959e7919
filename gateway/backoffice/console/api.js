// The only module that talks to the back office.

const READ_MS = 20_000;
const WRITE_MS = 120_000;

/** Fires "expired" when the session is no longer accepted, and "replaced" when it has become another user's. */
export const session = new EventTarget();
let own = { user: "", csrf: "" };

/** False for a viewer, whose pages leave out whatever changes something. */
export const mayChange = () => own.can_change;

export class ApiError extends Error {
  /** A status of 0 means that no answer came. */
  constructor(status, text, problems = []) {
    super(text);
    Object.assign(this, { status, problems });
  }
}

export function queryString(query) {
  // A blank manager is the operator's sheet.
  const given = Object.entries(query).filter(([name, value]) => name === "manager" || (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export const firmPath = (firm, ...parts) => ["/firms", ...[firm, ...parts].map(encodeURIComponent)].join("/");

async function request(method, path, query, body) {
  const headers = { "X-Sailgate-Via": "console", "X-CSRF-Token": own.csrf };
  const isFile = body instanceof Blob;
  const isChange = method !== "GET" && own.csrf !== "";
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  const signal = AbortSignal.timeout(method === "GET" ? READ_MS : WRITE_MS);
  const options = { method, headers, signal, cache: "no-store", body: isFile ? body : JSON.stringify(body) };
  const response = await fetch(`/api${path}${queryString(query)}`, options).catch(() => {
    const doubt =
      method === "GET" || path === "/session" ? "" : " Check whether the change was made before trying again.";
    throw new ApiError(0, `The back office does not answer.${doubt}`);
  });
  if (response.ok) return response;
  if (response.status === 403 && isChange && (await hasNewerSession())) return request(method, path, query, body);
  if (response.status === 401 && path !== "/session") session.dispatchEvent(new Event("expired"));
  const answer = await response.json().catch(() => ({}));
  throw new ApiError(response.status, answer.error ?? `The back office answered ${response.status}.`, answer.problems);
}

/** A logon in another tab replaces the cookie, and this tab's token no longer goes with it. */
async function hasNewerSession() {
  const before = own;
  const profile = await openSession().catch(() => before);
  if (profile.user === before.user) return profile.csrf !== before.csrf;
  session.dispatchEvent(new CustomEvent("replaced", { detail: profile }));
  throw new ApiError(403, `Nothing was changed: another tab has logged on as ${profile.user}.`);
}

export async function send(method, path, body, query = {}) {
  const text = await (await request(method, path, query, body)).text();
  return text ? JSON.parse(text) : null;
}

export const get = (path, query) => send("GET", path, undefined, query);
export const post = (path, body = {}, query = {}) => send("POST", path, body, query);

/** Gives whether the file is whole. */
export async function download(path, query, name) {
  const response = await request("GET", path, query);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
  return !response.headers.has("X-Cursor");
}

/** Logs on, or without credentials takes up the cookie's session. */
export async function openSession(credentials) {
  const { token, ...profile } = await (credentials ? post("/session", credentials) : get("/session"));
  own = profile;
  document.body.classList.toggle("read-only", !mayChange());
  return profile;
}

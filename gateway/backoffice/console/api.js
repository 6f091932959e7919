// The only module that talks to the back office.

const READ_MS = 20_000;
const WRITE_MS = 120_000;

/**
 * Fires "expired" when the session is no longer accepted, "replaced" when it has become another user's,
 * and "overtaken", with words for the user, for each request that came too late for that.
 */
export const session = new EventTarget();
let own = { user: "", csrf: "" };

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
  const asker = own;
  const isLogon = path.startsWith("/session") && method !== "DELETE";
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  const signal = AbortSignal.timeout(method === "GET" ? READ_MS : WRITE_MS);
  const options = { method, headers, signal, cache: "no-store", body: isFile ? body : JSON.stringify(body) };
  const response = await fetch(`/api${path}${queryString(query)}`, options).catch(() => {
    const doubt =
      method === "GET" || path.startsWith("/session") ? "" : " Check whether the change was made before trying again.";
    throw new ApiError(0, `The back office does not answer.${doubt}`);
  });
  const answeredUser = response.headers.get("X-Sailgate-User") ?? asker.user;
  if (!isLogon && answeredUser !== asker.user) throw await overtaken(answeredUser, method);
  if (response.ok) return response;
  if (response.status === 403 && !isLogon && method !== "GET") {
    // The same user may have logged on again in another tab, and this tab's token does not go with the new cookie.
    await followCookie();
    if (own.user !== asker.user) throw await overtaken(own.user, method);
    if (own.csrf !== asker.csrf) return request(method, path, query, body);
  }
  if (response.status === 401 && !path.startsWith("/session")) session.dispatchEvent(new Event("expired"));
  const answer = await response.json().catch(() => ({}));
  throw new ApiError(response.status, answer.error ?? `The back office answered ${response.status}.`, answer.problems);
}

/** A logon in another tab replaces the cookie. */
async function followCookie() {
  const profile = await get("/session").catch(() => own);
  const isOtherUser = profile.user !== own.user;
  own = profile;
  if (isOtherUser) session.dispatchEvent(new CustomEvent("replaced", { detail: profile }));
}

async function overtaken(user, method) {
  if (user !== own.user) await followCookie();
  const text = `${method === "GET" ? "Another" : "Nothing was changed: another"} tab has logged on as ${user}.`;
  session.dispatchEvent(new CustomEvent("overtaken", { detail: text }));
  return new ApiError(403, text);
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
export async function openSession(credentials, path = "/session") {
  const { token, ...profile } = await (credentials ? post(path, credentials) : get("/session"));
  own = profile;
  return profile;
}

#!/usr/bin/env node
// An OpenID provider on loopback, which signs on any name. Arguments: its port, and its clients as JSON.
// It ends when its standard input does.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, clients] = process.argv.slice(2);
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
// The provider's own pages would load a font from the internet.
const PAGE = `<!doctype html><link rel="icon" href="data:,"><title>Provider</title>
<form method="post"><label>Name <input name="name"></label>
<button>Sign on</button><button name="refuse" value="yes">Refuse</button></form>`;

const provider = new Provider(`http://localhost:${port}`, {
  clients: JSON.parse(clients),
  jwks: { keys: [key] },
  cookies: { keys: [randomUUID()] },
  claims: { email: ["email", "email_verified"] },
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  renderError: (context, error) => (context.body = error),
  findAccount: (_, name) => ({
    accountId: name,
    claims: () => ({ sub: name, email: `${name}@desk.example`, email_verified: true }),
  }),
});

provider.use(async (context, next) => {
  if (!context.path.startsWith("/interaction/")) return next();
  if (context.method === "GET") return (context.body = PAGE);
  const form = new URLSearchParams(await text(context.req));
  const { params } = await provider.interactionDetails(context.req, context.res);
  const grant = new provider.Grant({ accountId: form.get("name"), clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = form.has("refuse")
    ? { error: "access_denied", error_description: "no second factor" }
    : { login: { accountId: form.get("name") }, consent: { grantId: await grant.save() } };
  context.status = 303;
  context.redirect(await provider.interactionResult(context.req, context.res, result));
});

provider.listen(Number(port), "127.0.0.1", () => console.log("listening"));
process.stdin.on("end", () => process.exit()).resume();

// Signing in: by the firm's provider if the desk has one, or with a token.

import { ask, token, useToken } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { kept, redraw, state } from "../state.js";
import { bound, field, notes, submitting } from "../widgets.js";

const form = kept("sign-in", { token: "" });
const fail = (error) => redraw(Object.assign(form, { error: error.message, isBack: false }));

export function signIn(brand) {
  form.asked ??= ask("sign-in").then((ways) => redraw((form.hasProvider = ways.provider)), fail);
  if (form.isBack) return h("p.empty", "Signing in…");
  const props = { type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autofocus: true };
  const refusal = form.error ?? (token() && state.tokenRefusal);
  const firm = { type: "button", onclick: () => leave().catch(fail) };
  return h(
    "form.card.sign-in",
    submitting(() => useToken(form.token.trim())),
    brand,
    refusal && notes([`${words(refusal)}.`], "bad"),
    form.hasProvider && h("button.primary", firm, "Use your firm's account"),
    field("Token", h("input", { ...props, ...bound(form, "token") })),
    h("button", { key: "submit", class: !form.hasProvider && "primary" }, "Sign in"),
  );
}

async function leave() {
  const { url, ...attempt } = await ask("sign-in/begin", "{}");
  sessionStorage.setItem("attempt", JSON.stringify({ ...attempt, hash: location.hash }));
  location.assign(url);
}

async function comeBack(answer) {
  const { state: sent, nonce, verifier, hash } = JSON.parse(sessionStorage.getItem("attempt")) ?? {};
  sessionStorage.removeItem("attempt");
  history.replaceState(null, "", location.pathname + (hash ?? ""));
  if (answer.get("state") !== sent) throw new Error("that sign-in was not begun in this tab");
  if (answer.has("error")) throw new Error(`the provider refused: ${answer.get("error")}`);
  const body = JSON.stringify({ code: answer.get("code"), verifier, nonce });
  useToken((await ask("sign-in/finish", body)).token);
}

const answer = new URLSearchParams(location.search);
if (answer.has("state")) {
  form.isBack = true;
  comeBack(answer).catch(fail);
}

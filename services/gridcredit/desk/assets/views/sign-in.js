// Signing in: by the firm's provider if the desk has one, or with a token.

import { get, post, token, useToken } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { kept, state, update } from "../state.js";
import { bound, field, notes, submitting } from "../widgets.js";

const form = kept("sign-in", { token: "", asked: null, hasProvider: false, isBack: false });
const fail = (error) => update(form, { error: error.message, isBack: false });

export function signIn(brand) {
  form.asked ??= get("/sign-in").then((ways) => update(form, { hasProvider: ways.provider }), fail);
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
  const { url, ...attempt } = await post("/sign-in/begin", {}, {});
  sessionStorage.setItem("attempt", JSON.stringify({ ...attempt, hash: location.hash }));
  location.assign(url);
}

async function comeBack(answer) {
  /** @type {Api.Attempt & { hash: string }} */
  const { state: sent, nonce, verifier, hash } = JSON.parse(sessionStorage.getItem("attempt")) ?? {};
  sessionStorage.removeItem("attempt");
  history.replaceState(null, "", location.pathname + (hash ?? ""));
  if (answer.get("state") !== sent) throw new Error("that sign-in was not begun in this tab");
  if (answer.has("error")) throw new Error(`the provider refused: ${answer.get("error")}`);
  const returned = { code: answer.get("code"), verifier, nonce };
  useToken((await post("/sign-in/finish", {}, returned)).token);
}

const answer = new URLSearchParams(location.search);
if (answer.has("state")) {
  form.isBack = true;
  comeBack(answer).catch(fail);
}

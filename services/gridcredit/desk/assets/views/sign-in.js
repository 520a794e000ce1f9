// Signing in: by the firm's provider if the desk has one, or with a token.

import { get, keepToken, post, token, useToken } from "../api.js";
import { h } from "../dom.js";
import { words } from "../format.js";
import { kept, set, state, update } from "../state.js";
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
    submitting(() => enter(form.token.trim()).catch(fail)),
    brand,
    refusal && notes([`${words(refusal)}.`], "bad"),
    form.hasProvider && h("button.primary", firm, "Use your firm's account"),
    field("Token", h("input", { ...props, ...bound(form, "token") })),
    h("button", { key: "submit", class: !form.hasProvider && "primary" }, "Sign in"),
  );
}

/** Whoever was signed in before finds their forms as they left them. Anyone else starts afresh. */
async function enter(text, refreshToken) {
  const before = state.session?.user;
  if (!before) return useToken(text, refreshToken);
  keepToken(text, refreshToken);
  const { user } = await get("/api/session");
  if (JSON.stringify(user) !== JSON.stringify(before)) return location.reload();
  update(form, { token: "", error: null });
  set({ needsToken: false });
}

/** Carries the provider's answer from a second window to the tab that opened it. */
const windows = new BroadcastChannel("sign-in");

/** A tab that has forms stays where it is, and the provider gets a window of its own. */
async function leave() {
  const second = state.session && open("", "_blank", "popup,width=520,height=680");
  const { url, ...attempt } = await post("/sign-in/begin", {}, {}).catch((error) => {
    second?.close();
    throw error;
  });
  if (!second) {
    sessionStorage.setItem("attempt", JSON.stringify({ ...attempt, hash: location.hash }));
    return location.assign(url);
  }
  windows.onmessage = ({ data }) => {
    const answer = new URLSearchParams(data.answer);
    if (answer.get("state") !== attempt.state) return;
    windows.postMessage({ taken: attempt.state });
    finish(answer, attempt).catch(fail);
  };
  second.location.assign(url);
}

async function finish(answer, /** @type {Omit<Api.Attempt, "url">} */ { nonce, verifier }) {
  if (answer.has("error")) {
    const causes = [answer.get("error"), answer.get("error_description")].filter(Boolean);
    throw new Error(`the provider refused: ${causes.join(": ")}`);
  }
  const given = await post("/sign-in/finish", {}, { code: answer.get("code"), verifier, nonce });
  await enter(given.token, given.refresh_token);
}

async function comeBack(answer) {
  /** @type {Api.Attempt & { hash: string }} */
  const attempt = JSON.parse(sessionStorage.getItem("attempt"));
  sessionStorage.removeItem("attempt");
  history.replaceState(null, "", location.pathname + (attempt?.hash ?? ""));
  if (answer.get("state") === attempt?.state) return finish(answer, attempt);
  windows.onmessage = ({ data }) => data.taken === answer.get("state") && close();
  windows.postMessage({ answer: String(answer) });
  await new Promise((resolve) => setTimeout(resolve, 1000));
  throw new Error("that sign-in was not begun in this tab");
}

const answer = new URLSearchParams(location.search);
if (answer.has("state")) {
  form.isBack = true;
  comeBack(answer).catch(fail);
}

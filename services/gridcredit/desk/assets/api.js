// Requests to the desk. The token lives in this tab's storage, and travels only in a header.

import { notify, set } from "./state.js";

/** The parameters fill in the route's braces, and the others that are not blank make its query. */
export function url(route, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, given] of Object.entries(parameters)) {
    if (route.includes(`{${name}}`)) route = route.replace(`{${name}}`, encodeURIComponent(given));
    else for (const value of [given].flat()) if (value || value === 0) query.append(name, value);
  }
  return `.${route}?${query}`;
}

export const token = () => sessionStorage.getItem("token");

/** Keep a token and what renews it, or with nothing forget both. */
export function keepToken(text, refreshToken) {
  for (const [name, value] of [["token", text], ["refresh", refreshToken]]) {
    if (value) sessionStorage.setItem(name, value);
    else sessionStorage.removeItem(name);
  }
}

export function useToken(text, refreshToken) {
  keepToken(text, refreshToken);
  location.reload();
}

let renewal = null;

/** All requests share one renewal, since a refresh token may work only once. */
function renew() {
  const body = { refresh_token: sessionStorage.getItem("refresh") };
  const keep = (/** @type {Api.SignedIn} */ given) => {
    if (token()) keepToken(given.token, given.refresh_token); // Unless they have just signed out.
  };
  const refused = (/** @type {Desk.Failure} */ error) => {
    const isProxyBusy = [408, 429].includes(error.status);
    if (!error.isRefusal || isProxyBusy) throw error;
    keepToken(token(), null);
  };
  renewal ??= post("/sign-in/renew", {}, body).then(keep, refused).finally(() => (renewal = null));
  return renewal;
}

/** JSON that is sent as it was typed, since parsing it would make floats of its numbers. */
export const verbatim = (text) => /** @type {any} */ ({ verbatim: text });

function jsonOf(fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const member = ([name, value]) => `"${name}":${value?.verbatim ?? JSON.stringify(value)}`;
  return `{${given.map(member).join(",")}}`;
}

/** With `content`, which is a file's bytes or the fields of a JSON body, it is a POST. */
async function request(route, parameters, content, mayRenew = true) {
  const sent = token();
  const headers = sent ? { Authorization: `Bearer ${sent}` } : {};
  const isFile = content instanceof ArrayBuffer;
  const body = isFile ? content : content && jsonOf(content);
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  const signal = AbortSignal.timeout(isFile ? 600_000 : 120_000);
  const options = { method: body ? "POST" : "GET", headers, body, signal };
  const response = await fetch(url(route, parameters), options).catch(() => {
    throw new Error("the desk does not answer");
  });
  if (response.ok) return response;
  if (response.status === 401 && mayRenew) {
    // The desk did nothing, so the request can go again.
    if (sent === token() && sessionStorage.getItem("refresh")) await renew();
    if (sent !== token()) return request(route, parameters, content, false);
  }
  /** @type {Api.Refusal & { preview?: unknown }} */
  const { error, preview } = await response.json().catch(() => ({}));
  const text = error ?? `the desk answers with status ${response.status}`;
  if (response.status === 401) set({ needsToken: true, tokenRefusal: text });
  throw Object.assign(new Error(text), { isRefusal: response.status < 500, status: response.status, preview });
}

/** @type {Desk.Get} */
export const get = async (route, parameters) => (await request(route, parameters)).json();

/** The answers that were first given to an earlier request. */
export const replayed = new WeakSet();

/** @type {Desk.Post} */
export async function post(route, parameters, body) {
  const response = await request(route, parameters, body);
  const answer = await response.json();
  if (response.headers.has("Idempotent-Replayed")) replayed.add(answer);
  return answer;
}

export const newName = (start) => `${start}-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

/** @type {Desk.Download} */
export async function download(route, parameters, body) {
  try {
    const response = await request(route, parameters, body);
    const [, name] = response.headers.get("Content-Disposition").split("filename*=UTF-8''");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await response.blob());
    link.download = decodeURIComponent(name);
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    notify(`Nothing was saved: ${error.message}`, "bad");
  }
}

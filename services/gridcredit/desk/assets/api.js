// Requests to the desk. The token lives in this tab's storage, and travels only in a header.

import { notify, set } from "./state.js";

export function url(path, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, given] of Object.entries(parameters)) {
    for (const value of [given].flat()) if (value || value === 0) query.append(name, value);
  }
  return `api/${path}?${query}`;
}

export const token = () => sessionStorage.getItem("token");

export function useToken(text) {
  if (text) sessionStorage.setItem("token", text);
  else sessionStorage.removeItem("token");
  location.reload();
}

async function request(address, body) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  const isFile = body instanceof ArrayBuffer;
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  const signal = AbortSignal.timeout(isFile ? 600_000 : 120_000);
  const options = { method: body ? "POST" : "GET", headers, body, signal };
  const response = await fetch(address, options).catch(() => {
    throw new Error("the desk does not answer");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  const text = error ?? `the desk answers with status ${response.status}`;
  if (response.status === 401) set({ needsToken: true, tokenRefusal: text });
  throw Object.assign(new Error(text), { isRefusal: response.status < 500, status: response.status });
}

/** Get JSON, or with a body, which is JSON text or a file's bytes, post it. */
export const ask = async (address, body) => (await request(address, body)).json();

export async function download(address, body) {
  try {
    const response = await request(address, body);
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

// A view asks for the data that it shows, and it is kept current for as long as it is shown.

import { get, url } from "./api.js";
import { redraw, state } from "./state.js";

const feeds = new Map();
const RESTS_PER_WAIT = 4;

/**
 * Return `{data, error, isCurrent, isMissing}`. Old data stays while more loads, if it is of the
 * same route, customer and `run`. It is asked for again `every` so many seconds, and when `version`
 * changes; less if it is slow.
 * @type {Desk.Feed}
 */
export function feed(route, parameters, { every = 2, version, run } = {}) {
  const name = JSON.stringify([route, parameters?.["customer"], run]);
  if (!feeds.has(name)) feeds.set(name, {});
  const address = url(route, parameters);
  const entry = Object.assign(feeds.get(name), { route, parameters, address, every, version, isShown: true });
  entry.isCurrent = entry.answered?.address === address;
  return entry;
}

/** Call after each drawing: what it did not ask for is dropped. */
export function sweep() {
  for (const [name, entry] of feeds) {
    if (!entry.isShown) feeds.delete(name);
    entry.isShown = false;
  }
  poll();
}

export function refresh() {
  for (const entry of feeds.values()) entry.answered = null;
  poll();
}

function poll() {
  for (const entry of feeds.values()) if (!state.needsToken && isDue(entry)) load(entry);
}

function isDue({ address, every, version, answered, isLoading }) {
  if (isLoading) return false;
  if (answered?.address !== address) return true;
  const rested = Date.now() - answered.at;
  if (rested < Math.max(1000, answered.took * RESTS_PER_WAIT)) return false;
  return answered.mayPass || version !== answered.version || rested >= every * 1000;
}

async function load(entry) {
  const { route, parameters, address, version } = entry;
  const began = Date.now();
  let mayPass = false;
  entry.isLoading = true;
  try {
    Object.assign(entry, { data: await get(route, parameters), error: null, received: Date.now() });
    entry.isMissing = false;
  } catch (error) {
    entry.error = error.message;
    entry.isMissing = error.status === 404;
    mayPass = !error.isRefusal;
  }
  entry.isLoading = false;
  const took = entry.error ? 0 : Date.now() - began;
  entry.answered = { address, version, mayPass, took, at: Date.now() };
  redraw();
}

setInterval(poll, 250);

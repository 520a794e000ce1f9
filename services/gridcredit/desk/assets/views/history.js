// The card that holds a customer's chart.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { kept, set, state } from "../state.js";
import { card, choices, downloads, empty, loaded } from "../widgets.js";
import { periodOf, showChange } from "./change.js";
import { chart } from "./chart.js";

const RANGES = { "15 min": 900, "1 h": 3600, "24 h": 86_400, "7 d": 604_800, All: null };

export function history(/** @type {Api.Detail} */ { customer, freshness }, version) {
  const seconds = RANGES[state.range];
  const now = Date.parse(freshness.now);
  const start = seconds && now - seconds * 1000;
  const step = seconds * 50; // The address then changes only now and then.
  const from = seconds && new Date(Math.floor(start / step) * step).toISOString();
  const past = feed("/api/history", { customer, from }, { every: 60, version });
  const tools = [
    h("span.hint", "Drag over a period to see why it changed"),
    choices(Object.keys(RANGES), state.range, (range) => set({ range })),
    downloads("/api/history", { customer, from, points: 10_000 }),
  ];
  const draw = (/** @type {Api.History} */ { points }) =>
    points.length
      ? chart(points, {
          start,
          end: Date.parse(freshness.as_of),
          pointer: kept(`pointer ${customer}`, { from: null, at: null }),
          marked: periodOf(customer),
          choose: (first, last) => showChange(customer, first, last),
        })
      : empty("No figures are recorded for this period.");
  return card("Requirement against credit support", tools, h("div.plot", loaded(past, draw)));
}

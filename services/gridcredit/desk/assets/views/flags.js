// How a customer's condition is named and coloured.

import { state } from "../state.js";

const worded = ({ one, many }, n) => (n === 1 ? one : many.replace("{}", n.toLocaleString("en-US")));

export const flagsOf = (figures) =>
  Object.entries(state.session.flags).flatMap(([name, words]) =>
    figures[name] ? [worded(words, figures[name])] : [],
  );

export const isShort = (figures) => figures.shortfall !== "0.00";

/** The monitor's thresholds decide what is a warning. */
export function toneOf(customer) {
  const isNear = customer.alerts.includes("utilisation") || isShortAhead(customer);
  return isShort(customer) ? "bad" : isNear ? "warn" : "";
}

export const isShortAhead = (customer) => customer.alerts.includes("short_ahead");

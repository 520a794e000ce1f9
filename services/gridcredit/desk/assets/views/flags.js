// How a customer's condition is named and coloured.

import { count } from "../format.js";

const FLAGS = {
  unpriced: (n) => `${count(n, "position")} unpriced`,
  incomplete: (n) => `${count(n, "transaction")} incomplete`,
  conflicts: (n) => count(n, "conflicting curve"),
  stale_rates: (n) => `${count(n, "position")} on old rates`,
  unsettled_days: (n) => `${count(n, "closed day")} unsettled`,
  expiring: (n) => `${count(n, "instrument")} expiring`,
  over_cap: () => "unsecured credit over the cap",
};

export const flagsOf = (figures) =>
  Object.entries(FLAGS).flatMap(([name, text]) => (figures[name] ? [text(figures[name])] : []));

export const isShort = (figures) => figures.shortfall !== "0.00";

/** The monitor's thresholds decide what is a warning. */
export const toneOf = (customer) =>
  isShort(customer) ? "bad" : customer.alerts.includes("utilisation") ? "warn" : "";

// How a customer's condition is named and coloured.

import { cents } from "../format.js";
import { state } from "../state.js";

/** @param {Api.Flag} flag */
const worded = ({ one, many }, n) => (n === 1 ? one : many.replace("{}", n.toLocaleString("en-US")));

export const flagsOf = (figures) =>
  Object.entries(state.session.flags).flatMap(([name, words]) =>
    figures[name] ? [worded(words, figures[name])] : [],
  );

export const requirementOf = (/** @type {Api.Figures} */ it) =>
  cents(it.operating_requirement) + cents(it.bidding_requirement);

/** @param {Api.Figures} it */
export const supportOf = (it) => cents(it.unsecured) + cents(it.collateral);

export const isShort = (/** @type {Api.Figures} */ figures) => figures.shortfall !== "0.00";

/** The monitor's thresholds decide what is a warning. */
export function toneOf(/** @type {Api.Customer} */ customer) {
  const isNear = customer.alerts.includes("utilisation") || isShortAhead(customer);
  return isShort(customer) ? "bad" : isNear ? "warn" : "";
}

/** @param {Api.Customer} customer */
export const isShortAhead = (customer) => customer.alerts.includes("short_ahead");

// Whether the figures on the page can be acted on.

import { h } from "../dom.js";
import { clock, duration, fully } from "../format.js";

const SILENT_SECONDS = 10;

/** Return a pill for the header, and a banner if the figures are stale. */
export function freshnessOf(/** @type {Desk.Fed<Api.Customers>} */ { data, error, received }) {
  if (!data && !error) return { pill: h("div.pill", "Connecting") };
  const { as_of: asOf, now, stale, reasons = [] } = data?.freshness ?? {};
  const silent = data ? (Date.now() - received) / 1000 : 0;
  const lost = error ?? (silent > SILENT_SECONDS && "the desk has not answered");
  if (!lost && !stale) {
    const title = [`As of ${fully(asOf)}`, ...reasons].join("; ");
    return { pill: h("div.pill.good", { title }, `Live · ${clock(asOf)} New York`) };
  }
  const age = duration((Date.parse(now) - Date.parse(asOf)) / 1000 + silent);
  const since = asOf && ` They date from ${fully(asOf)}, ${age} ago.`;
  const cause = lost || reasons.join("; ");
  return {
    pill: h("div.pill.bad", "Stale"),
    banner: h(
      "div.banner",
      h("span", { role: "alert" }, h("strong", "These figures are stale: "), `${cause}.`),
      since,
    ),
  };
}

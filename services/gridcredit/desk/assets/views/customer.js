// One customer: its figures, its call, its history, and the tabs that explain them.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars, percent, words } from "../format.js";
import { link, place } from "../state.js";
import { badge, figure, loaded, meter, notes } from "../widgets.js";
import { alertsOf } from "./alerts.js";
import { bidding, biddingNotes } from "./bidding.js";
import { breakdown, gapsLink } from "./breakdown.js";
import { callFile } from "./call-file.js";
import { callBanner, callsOf, revisionsOf } from "./calls.js";
import { change } from "./change.js";
import { check } from "./check.js";
import { collateral } from "./collateral.js";
import { flagsOf, isShort, isShortAhead, toneOf } from "./flags.js";
import { history } from "./history.js";
import { outlookOf } from "./outlook.js";
import { profile } from "./profile.js";

/** @type {[string, string, (its: Api.Detail, version: string) => any][]} */
const TABS = [
  ["breakdown", "Breakdown", breakdown],
  ["change", "Why did it change?", change],
  ["outlook", "Outlook", outlookOf],
  ["check", "What if", check],
  ["bidding", "Bidding", bidding],
  ["collateral", "Collateral", collateral],
  [
    "record",
    "Alerts and calls",
    ({ customer }, version) => [callFile(customer, version), revisionsOf(customer), alertsOf(customer)],
  ],
  ["profile", "Profile", profile],
];

export function customerView(customer) {
  const detail = feed("/api/customer", { customer }, { every: 1 });
  if (detail.isMissing) return withoutBook(customer);
  return loaded(detail, (its) => {
    const version = JSON.stringify({ ...its, freshness: null });
    const [chosen, , content] = TABS.find(([name]) => name === place().tab) ?? TABS[0];
    const tabs = TABS.map(([name, title]) =>
      h("a", { href: link({ tab: name }), "aria-current": name === chosen && "page", onclick: reveal }, title),
    );
    return [
      h("section.card.head", heading(its), figures(its), limits(its), warning(its), doubts(its), callBanner(its.call, its.covered), biddingNotes(its)),
      history(its, version),
      h("section.card.tabs", h("nav", tabs), h("div.tab", { key: chosen }, content(its, version))),
    ];
  });
}

/** The tabs can be at the window's foot, where choosing one would seem to do nothing. */
function reveal(event) {
  event.target.closest(".tabs").scrollIntoView({ block: "nearest" });
}

/** All that named it was retracted, or is held. Its call and its alerts may still stand. */
function withoutBook(customer) {
  const { open = [], covered } = callsOf(customer).data ?? {};
  const text = "No event that counts names this customer, so it has no figures.";
  return h(
    "section.card.bookless",
    h("header", h("h1", h("bdi", customer)), badge("No figures")),
    notes([text], ""),
    open.map((call) => callBanner(call, covered[call.id])),
    revisionsOf(customer),
    alertsOf(customer),
  );
}

function heading(/** @type {Api.Detail} */ its) {
  const tone = toneOf(its);
  const warned = isShortAhead(its) ? "Will be short" : "Near its limit";
  const status = { bad: "Short", warn: warned }[tone] ?? "Covered";
  const flags = flagsOf(its).map((text) => gapsLink(its.customer, text));
  const legal = its.legal_name !== its.customer && its.legal_name && h("bdi.legal", its.legal_name);
  return h("header", h("h1", h("bdi", its.customer)), legal, badge(status, tone || "good"), flags);
}

function figures(/** @type {Api.Detail} */ its) {
  const secured =
    its.secured_requirement === "0.00"
      ? "operating and bidding"
      : `${dollars(its.secured_requirement)} needs collateral`;
  const { binding } = its;
  const collateral = `${dollars(its.collateral)} collateral`;
  const returnable = its.returnable === "0.00" ? "" : `, ${dollars(its.returnable)} returnable today`;
  const short = Object.keys(its.market_shortfalls).join(", ");
  return h(
    "dl.figures",
    figure("Requirement", dollars(its.requirement), secured),
    its.cts_reserve !== "0.00" &&
      figure("CTS reserve", dollars(its.cts_reserve), "binds batches and returns until the HAM closes"),
    figure("Credit support", dollars(its.credit_support), collateral + returnable),
    isShort(its)
      ? figure("Shortfall", dollars(its.shortfall), short ? `in ${short}` : "to be posted", "bad")
      : figure("Headroom", dollars(binding.left), `left of its ${binding.title}`),
    figure("Utilisation", percent(its.utilisation), `of its ${binding.title}`, toneOf(its)),
  );
}

function doubts(/** @type {Api.Detail} */ { unpriced, incomplete, overdue }) {
  const text = "Some facts are missing, so the true requirement may be higher.";
  return unpriced + incomplete + overdue > 0 && notes([text]);
}

/** A customer with only the total has nothing to compare. */
function limits(/** @type {Api.Detail} */ its) {
  const one = (/** @type {Api.LimitJson} */ { name, title, used, limit, left, percent: share }) => {
    const binds = name === its.binding.name;
    const isOver = left[0] === "-";
    const rest = isOver ? `${dollars(left.slice(1))} over` : `${dollars(left)} left`;
    return h(
      "div.limit",
      { class: isOver ? "bad" : binds && its.alerts.includes("utilisation") && "warn" },
      h("span", words(title), binds && badge("binds")),
      h("strong", percent(share)),
      meter(share),
      h("span.hint", `${dollars(used)} of ${dollars(limit)}, ${rest}`),
    );
  };
  return its.limits.length > 1 && h("div.limits", its.limits.map(one));
}

function warning(/** @type {Api.Detail} */ { active_alerts: alerts }) {
  const ahead = alerts.find(({ kind }) => kind === "short_ahead");
  const more = h("a", { href: link({ tab: "outlook" }) }, "See the outlook");
  return ahead && notes([[ahead.summary, " ", more]]);
}

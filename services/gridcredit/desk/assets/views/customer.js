// One customer: its figures, its call, its history, and the tabs that explain them.

import { url } from "../api.js";
import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars, percent, words } from "../format.js";
import { link, place } from "../state.js";
import { badge, figure, loaded, money, notes, table } from "../widgets.js";
import { alertsOf } from "./alerts.js";
import { breakdown, gapsLink } from "./breakdown.js";
import { callBanner, callsOf, revisionsOf } from "./calls.js";
import { change } from "./change.js";
import { check } from "./check.js";
import { flagsOf, isShort, toneOf } from "./flags.js";
import { history } from "./history.js";

const TABS = [
  ["breakdown", "Breakdown", (its, version) => [allocations(its), breakdown(its, version)]],
  ["change", "Why did it change?", change],
  ["check", "What if", check],
  ["record", "Alerts and calls", ({ customer }) => [revisionsOf(customer), alertsOf(customer)]],
];

export function customerView(customer) {
  const detail = feed(`customer ${customer}`, url("customer", { customer }), { every: 1 });
  if (detail.isMissing) return withoutBook(customer);
  return loaded(detail, (its) => {
    const version = JSON.stringify({ ...its, freshness: null });
    const [chosen, , content] = TABS.find(([name]) => name === place().tab) ?? TABS[0];
    const tab = ([name, title]) =>
      h("a", { href: link({ tab: name }), "aria-current": name === chosen && "page" }, title);
    return [
      h("section.card.head", heading(its), figures(its), doubts(its), callBanner(its.call, its.covered)),
      history(its, version),
      h(
        "section.card.tabs",
        h("nav", TABS.map(tab)),
        h("div.tab", { key: chosen }, content(its, version)),
      ),
    ];
  });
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

function heading(its) {
  const tone = toneOf(its);
  const status = { bad: "Short", warn: "Near its limit" }[tone] ?? "Covered";
  const flags = flagsOf(its).map((text) => gapsLink(its.customer, text));
  return h("header", h("h1", h("bdi", its.customer)), badge(status, tone || "good"), flags);
}

function figures(its) {
  const secured =
    its.secured_requirement === "0.00"
      ? "operating and bidding"
      : `${dollars(its.secured_requirement)} needs collateral`;
  const short = Object.keys(its.market_shortfalls).join(", ");
  return h(
    "dl.figures",
    figure("Requirement", dollars(its.requirement), secured),
    figure("Credit support", dollars(its.credit_support), `${dollars(its.collateral)} collateral`),
    isShort(its)
      ? figure("Shortfall", dollars(its.shortfall), short ? `in ${short}` : "to be posted", "bad")
      : figure("Headroom", dollars(its.headroom), "not in use"),
    figure("Utilisation", percent(its.utilisation), "of credit support", toneOf(its)),
  );
}

function doubts({ unpriced, incomplete, overdue }) {
  const text = "Some facts are missing, so the true requirement may be higher.";
  return unpriced + incomplete + overdue > 0 && notes([text]);
}

function allocations({ allocated, market_shortfalls: short }) {
  const row = (market) =>
    h(
      "tr",
      h("td", market in allocated ? market : words(market)),
      market in allocated ? money(allocated[market]) : h("td.num", "the rest"),
      money(short[market] ?? "0.00", market in short && "bad"),
    );
  const markets = Object.keys({ ...allocated, ...short });
  return markets.length > 0 && table(["Market", ">Allocated", ">Short by"], markets.map(row));
}

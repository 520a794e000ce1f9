// The market's totals, the ranked list, and the chosen customer beside it.

import { h } from "../dom.js";
import { count, dollars, percent } from "../format.js";
import { link, place, set, state } from "../state.js";
import { badge, bound, choices, downloads, empty, figure, meter } from "../widgets.js";
import { customerView } from "./customer.js";
import { flagsOf, isShort, isShortAhead, toneOf } from "./flags.js";
import { nextSteps } from "./next.js";
import { addButton } from "./profile.js";

let order = [];
let pointed = 0;

export function customersView(/** @type {Desk.Fed<Api.Customers>} */ { data }) {
  const [first] = data.customers;
  if (!place().customer && first) {
    history.replaceState(null, "", link({ customer: first.customer }));
  }
  const { customer } = place();
  const next = nextSteps(data.summary);
  if (!data.summary.customers) {
    const first = h("p.empty", "No customer is known yet. ", addButton("button"));
    return [customer && customerView(customer), first, next];
  }
  const detail = h("article.detail", { key: customer }, next, customer && customerView(customer));
  return [totals(data.summary), list(data), detail];
}

function totals(/** @type {Api.Summary} */ sums) {
  const overdue = sums.overdue_calls ? `, ${sums.overdue_calls} overdue` : "";
  const short = `${count(sums.customers_short, "customer")} short`;
  const calls = count(sums.open_calls, "open call") + overdue;
  const flagged = count(sums.customers_flagged, "customer");
  const aside = `${count(sums.uncounted ?? 0, "message")} set aside`;
  const held = sums.held ? `, ${sums.held} held` : "";
  const unread = sums.uncounted !== null && h("a", { href: link({ view: "held" }) }, aside, held);
  const doubts = sums.customers_flagged + sums.uncounted;
  return h(
    "dl.totals",
    figure("Total requirement", dollars(sums.requirement), count(sums.customers, "customer")),
    figure("Credit support", dollars(sums.credit_support), "unsecured and collateral"),
    figure("Shortfall", dollars(sums.shortfall), short, sums.customers_short && "bad"),
    figure("Called", dollars(sums.called), calls, overdue && "bad"),
    figure("Data flags", flagged, unread, doubts && "warn"),
  );
}

function list(/** @type {Api.Customers} */ { customers, matching }) {
  const { search, filter } = state;
  const label = "Search customers";
  const props = { type: "search", placeholder: `${label}  ( / )`, "aria-label": label };
  const more = () => set({ listed: state.listed * 2 });
  const stop = customers.find(({ customer }) => customer === place().customer) ?? customers[0];
  const hidden = matching - customers.length;
  return h(
    "section.card.ranking",
    h(
      "header",
      h("input", { ...props, ...bound(state, "search") }),
      addButton("button.quiet"),
      choices(["all", "short", "flagged"], filter, (chosen) => set({ filter: chosen })),
      downloads("/api/customers", { search, only: filter === "all" ? null : filter }),
    ),
    h(
      "div.rows",
      { onkeydown: step },
      steadied(customers).map((its) => row(its, its === stop)),
      !customers.length && empty("No customer matches."),
      hidden > 0 && h("button.more", { onclick: more }, `Show more of the other ${hidden}`),
    ),
  );
}

/** Rows keep their places under a pointer that is on the move, so that a click lands. */
function steadied(/** @type {Api.Customer[]} */ customers) {
  if (Date.now() - pointed < 2000) {
    /** @param {Api.Customer} customer */
    const at = ({ customer }) => order.indexOf(customer) + 1 || order.length + 1;
    customers = [...customers].sort((a, b) => at(a) - at(b));
  }
  order = customers.map(({ customer }) => customer);
  return customers;
}

/** Tab stops at one row, and the arrow keys reach the others. */
function row(/** @type {Api.Customer} */ its, isTabStop) {
  const { customer, utilisation, binding } = its;
  const flags = flagsOf(its);
  const free = `${dollars(binding.left)} free${binding.name === "total" ? "" : ` of ${binding.title}`}`;
  const room = isShort(its) ? `short ${dollars(its.shortfall)}` : free;
  return h(
    "a.customer",
    {
      key: customer,
      class: toneOf(its),
      href: link({ customer }),
      tabindex: isTabStop ? null : -1,
      "aria-current": String(customer === place().customer),
      onpointermove: () => (pointed = Date.now()),
    },
    h(
      "span.name",
      h("bdi", { title: customer }, customer),
      its.open_call && badge("call", "bad"),
      flags.length > 0 && h("span.badge.warn", { title: flags.join(", ") }, "flagged"),
    ),
    h("span.used", percent(utilisation)),
    meter(utilisation),
    h("span.needs", dollars(its.requirement)),
    h("span.room", room, !isShort(its) && isShortAhead(its) && h("strong.used", ", short soon")),
  );
}

function step(/** @type {KeyboardEvent} */ event) {
  const sibling = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const next = event.target[sibling];
  if (!next) return;
  event.preventDefault();
  next.focus();
  if (next.href) location.replace(next.href);
}

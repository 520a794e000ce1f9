// The days ahead: who will be short, and what changes when.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { count, dollars, weekday } from "../format.js";
import { kept, link, update } from "../state.js";
import * as ui from "../widgets.js";
import { calendar } from "./calendar.js";
import { outlookChart } from "./outlook-chart.js";

const SPANS = { "7 days": 7, "30 days": 30, "90 days": 90 };

function asking(customer, renewal) {
  const form = kept("outlook", { span: "30 days", day: null });
  const asked = { customer, days: SPANS[form.span] };
  const choose = (span) => update(form, { span, day: null });
  const tools = [ui.choices(Object.keys(SPANS), form.span, choose), ui.downloads("/api/outlook", asked)];
  return { answer: feed("/api/outlook", asked, renewal), tools, form };
}

export function outlookView(/** @type {Desk.Fed<Api.Customers>} */ { data: { summary } }) {
  const version = `${summary.credit_support} ${summary.customers_short}`;
  const { answer, tools, form } = asking(null, { every: 30, version });
  const show = (/** @type {Api.OutlookResult} */ data) => {
    const all = Object.values(data.customers);
    return [ui.notes(data.warnings), shortfalls(all, data), calendar(data, all, form), constant(data)];
  };
  return ui.card("Outlook", tools, ui.loaded(answer, show));
}

export function outlookOf(/** @type {Api.Detail} */ { customer }, version) {
  const { answer, tools, form } = asking(customer, { every: 10, version });
  const show = (/** @type {Api.OutlookResult} */ data) => {
    const [its] = Object.values(data.customers);
    return [
      ui.notes(data.warnings),
      verdict(its, data),
      outlookChart(its, data),
      calendar(data, [its], form, { named: false }),
      constant(data),
    ];
  };
  return [h("div.tools", tools), ui.loaded(answer, show)];
}

/** @param {Api.Outlook} outlook @param {Api.OutlookResult} result */
function verdict({ first_short: day, amount, cause, returnable }, { last_day: last }) {
  if (day) return ui.notes([`Short by ${dollars(amount)} on ${weekday(day)}: ${cause}.`], "bad");
  const spare = `${dollars(returnable)} of collateral is spare on every day`;
  return ui.notes([`Covered through ${weekday(last)}, and ${spare}.`], "good");
}

/** @param {Api.Outlook[]} all @param {Api.OutlookResult} result */
function shortfalls(all, { first_day: today, last_day: last }) {
  const short = all.filter((it) => it.first_short);
  short.sort((a, b) => a.first_short.localeCompare(b.first_short) || +b.amount - +a.amount);
  const later = short.filter((it) => it.first_short > today);
  const doubted = all.filter((it) => it.gaps).length;
  const row = (/** @type {Api.Outlook} */ { customer, first_short: day, amount, cause }) => {
    const href = link({ view: "customers", customer, tab: "outlook" });
    return entry(weekday(day), h("a", { href }, h("bdi", customer)), cause, dollars(amount));
  };
  return [
    h(
      "dl.figures",
      ui.figure("Will go short", count(later.length, "customer"), `by ${weekday(last)}`, later.length && "bad"),
      ui.figure("Short already", count(short.length - later.length, "customer")),
      ui.figure("Lacking facts", count(doubted, "customer"), "may be short sooner", doubted && "warn"),
    ),
    later.length > 0 && h("ul.entries.shortfalls", later.map(row)),
  ];
}

const entry = (day, who, text, amount) =>
  h("li", h("span.day", day), h("span.what", who, ": ", text), h("strong.num", amount));

const constant = (/** @type {Api.OutlookResult} */ { held_constant: held }) =>
  ui.fold("held constant", "constant", h("span.title", "What is held constant"), () =>
    held.map((text) => h("p.hint", text)),
  );

// Who would be short if open positions met other real-time prices.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { cents, count, dollars, moment, percent, positionName, signed } from "../format.js";
import { kept, state, toggle, update } from "../state.js";
import * as ui from "../widgets.js";
import { isShort } from "./flags.js";

const SHOCK = "price shock";
const DAY = "past day";
const GUIDE =
  "Each open position rises to what it would owe, and no gain offsets a loss. " +
  "An hour whose real-time price is already known keeps that price. " +
  "What is already owed would come with no shock at all.";
const TITLES = [
  ...["Customer", ">Requirement", ">Already owed", ">Caused by it"],
  ...[">Headroom now", ">Headroom then", "", ""],
];

export function stressView() {
  const asked = /** @type {Desk.Query<"/api/stress">} */ (null);
  const form = kept("stress", { mode: SHOCK, shock: "200", day: "", runs: 0, asked });
  const run = () => {
    const shock = form.shock.split(";").filter((each) => each.trim());
    update(form, { asked: form.mode === SHOCK ? { shock } : { day: form.day }, runs: form.runs + 1 });
  };
  const input = (name, props) => h("input", { required: true, ...props, ...ui.bound(form, name) });
  const settings = h(
    "form.fields",
    ui.submitting(run),
    ui.choices([SHOCK, DAY], form.mode, (mode) => update(form, { mode })),
    form.mode === SHOCK
      ? ui.field("Real-time less day-ahead, in $/MWh or percent", input("shock", { size: 36 }))
      : ui.field("The day whose spreads come again", input("day", { type: "date" })),
    h("button.primary", "Run"),
    form.mode === SHOCK && h("span.hint", "Such as 200, or -50%, or 100; J=300; PJM=80%"),
  );
  const answer = form.asked && feed("/api/stress", form.asked, { every: Infinity, run: form.runs });
  const tools = answer?.data && ui.downloads("/api/stress", form.asked);
  const found = answer && ui.loaded(answer, results);
  return ui.card("Stress test", tools, h("p.hint", GUIDE), settings, found);
}

/** @param {Api.Stress} stress */
function results({ scenario, warnings, customers, customers_short: short, shortfall, freshness }) {
  const newly = customers.filter((it) => isShort(it.after) && !isShort(it.before)).length;
  const tone = short && "bad";
  const sum = (/** @type {keyof Api.Stressed} */ name) =>
    customers.reduce((total, it) => total + cents(it[name]), 0n);
  return [
    h(
      "dl.figures",
      ui.figure("Scenario", scenario, `on the figures of ${moment(freshness.as_of)}`),
      ui.figure("Would be short", count(short, "customer"), `${newly} of them covered now`, tone),
      ui.figure("It caused", signed(sum("caused")), `beside ${dollars(sum("already_owed"))} already owed`),
      ui.figure("Their shortfall", dollars(shortfall), null, tone),
    ),
    ui.notes(warnings),
    ui.table(TITLES, customers.map(rows)),
  ];
}

function rows(/** @type {Api.Stressed} */ its) {
  const { customer, before, after, exposed, unstressed } = its;
  const name = `stress ${customer}`;
  const isOpen = state.open[name] ?? false;
  const props = { "aria-expanded": String(isOpen), onclick: () => toggle(name, isOpen) };
  const row = (/** @type {Api.ExposedPosition|Api.UnstressedPosition} */ it, how, owed) =>
    h("tr", h("td.when", positionName(it.name)), h("td", how), ui.money(it.held), owed);
  /** @param {Api.ExposedPosition} it */
  const owing = (it) => row(it, h("code", it.formula), ui.money(it.owed));
  /** @param {Api.UnstressedPosition} it */
  const lacking = (it) => row(it, it.reason, h("td.num", "unknown"));
  const titles = ["Largest positions", "Formula", ">Held", ">Would owe"];
  const positions = () => ui.table(titles, [exposed.map(owing), unstressed.map(lacking)]);
  const { binding } = after;
  const isTighter = !isShort(after) && binding.name !== "total";
  const floor = its.unstressed_count + after.unpriced > 0;
  return [
    h(
      "tr",
      { key: customer },
      h("td", ui.customerLink(customer)),
      ui.money(before.requirement),
      h("td.num", signed(its.already_owed)),
      h("td.num", signed(its.caused)),
      ui.money(before.headroom, isShort(before) && "bad"),
      ui.money(after.headroom, isShort(after) && "bad"),
      h(
        "td.verdicts",
        isShort(after) && ui.badge(isShort(before) ? "short already" : "goes short", "bad"),
        isTighter && ui.badge(`${percent(binding.percent)} of its ${binding.title}`),
        floor && ui.badge("some positions lack a price: may be worse", "warn"),
      ),
      h(
        "td.num",
        exposed.length + unstressed.length > 0 &&
          h("button.quiet", props, `${its.exposed_count} exposed`),
      ),
    ),
    isOpen && h("tr.nested", { key: `\n${customer}` }, h("td", { colspan: TITLES.length }, positions())),
  ];
}

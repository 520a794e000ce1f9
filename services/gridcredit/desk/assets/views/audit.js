// What an auditor asks for, and the ISO's figure against ours.

import { url } from "../api.js";
import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { cents, count, dollars, fully, percent, words } from "../format.js";
import { kept, link, place, redraw, state } from "../state.js";
import * as ui from "../widgets.js";
import { flagsOf, isShort } from "./flags.js";
import { reconcile } from "./reconcile.js";

const MOST_LISTED = 500;
const SECTIONS = [
  ["book", "The book at a time", book],
  ["statements", "Closing statements", statements],
  ["activity", "Who did what", activity, "staff"],
  ["reconcile", "The ISO's figure", reconcile, "staff"],
];
const TONES = { closed: "good", partial: "warn", rebuilt: "warn", missed: "bad" };

export function auditView() {
  const offered = SECTIONS.filter(([, , , staff]) => !(staff && state.session.user.customer));
  const [chosen, , content] = offered.find(([name]) => name === place().section) ?? offered[0];
  const tab = ([name, title]) =>
    h("a", { href: link({ section: name }), "aria-current": name === chosen && "page" }, title);
  return h("section.card.tabs", h("nav", offered.map(tab)), h("div.tab", { key: chosen }, content()));
}

/** A form of `[name, label, type]`, and under it the answer of the route that it asks. */
function query(path, inputs, show, { atOnce = true, limit, parameters = (it) => it } = {}) {
  const blank = Object.fromEntries(inputs.map(([name]) => [name, ""]));
  const form = kept(`audit ${path}`, { values: blank, asked: atOnce && {}, runs: 0 });
  const run = () => redraw((form.asked = parameters({ ...form.values })), form.runs++);
  const input = ([name, label, type]) =>
    ui.field(label, h("input", { type, required: !atOnce, ...ui.bound(form.values, name) }));
  const address = form.asked && url(path, { ...form.asked, limit });
  const answer = address && feed(`${path} ${form.runs}`, address, { every: Infinity });
  const save = answer?.data && ui.downloads(path, form.asked);
  return [
    h("form.fields", ui.submitting(run), inputs.map(input), h("button.primary", "Show"), save),
    answer && ui.loaded(answer, (data) => [ui.notes(data.warnings ?? []), show(data)]),
  ];
}

const period = () =>
  [
    !state.session.user.customer && ["customer", "Customer, or all", "text"],
    ["from", "From", "date"],
    ["to", "Through", "date"],
  ].filter(Boolean);

const AMOUNTS = [">Requirement", ">Credit support", ">Shortfall"];
const amounts = (it) => [
  ui.money(cents(it.operating_requirement) + cents(it.bidding_requirement)),
  ui.money(cents(it.unsecured) + cents(it.collateral)),
  ui.money(it.shortfall, isShort(it) && "bad"),
];
const flags = (it) => flagsOf(it).map((text) => ui.badge(text, "warn"));

function listed(titles, items, row, total = items.length) {
  if (!total) return ui.empty("There is nothing for this time.");
  const more = total - MOST_LISTED;
  return [
    ui.table(titles, items.slice(0, MOST_LISTED).map(row)),
    more > 0 && h("p.hint", `The CSV has ${count(more, "more row")}.`),
  ];
}

function book() {
  const row = ([name, it]) => {
    const binds = h("td.when", `${words(it.binding.title)}, ${percent(it.binding.percent)}`);
    return h("tr", h("td", ui.customerLink(name)), amounts(it), binds, h("td", flags(it)));
  };
  const show = ({ at, customers }) => [
    h("h3", `As of ${fully(at)}`),
    listed(["Customer", ...AMOUNTS, "Limit that binds", ""], Object.entries(customers), row),
  ];
  return query("book", [["at", "Time in New York", "datetime-local"]], show, { atOnce: false });
}

function statements() {
  const row = ({ day, customer, status, note, figures }) =>
    h(
      "tr",
      h("td.when", day),
      h("td", ui.customerLink(customer)),
      figures ? amounts(figures) : AMOUNTS.map(() => h("td.num", "unknown")),
      h("td.prose", ui.badge(status, TONES[status]), figures && flags(figures), note && h("p.hint", note)),
    );
  const show = (data) => listed(["Day", "Customer", ...AMOUNTS, "Status"], data.statements, row);
  return query("statements", period(), show);
}

function activity() {
  const row = ({ time, by, action, customer, event, details, retracted }) =>
    h(
      "tr",
      h("td.when", fully(time)),
      h("td", by === null ? h("span.hint", "no name") : h("bdi", by)),
      h("td.when", words(action), retracted && ui.badge("retracted", "warn")),
      h("td", customer !== null && ui.customerLink(customer)),
      h("td.prose", h("bdi", details), h("p.hint", event)),
    );
  const titles = ["Time", "Who", "Did", "Customer", "Details"];
  const show = ({ acts, matching }) => listed(titles, acts, row, matching);
  const parameters = (it) => ({ ...it, to: it.to && `${it.to}T23:59:59.999999` });
  return query("activity", period(), show, { limit: MOST_LISTED, parameters });
}

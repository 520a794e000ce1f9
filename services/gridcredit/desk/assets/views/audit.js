// What an auditor asks for, and the ISO's figure against ours.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { count, fully, percent, words } from "../format.js";
import { kept, link, place, state, update } from "../state.js";
import * as ui from "../widgets.js";
import { flagsOf, isShort, requirementOf, supportOf } from "./flags.js";
import { reconcile } from "./reconcile.js";

const MOST_LISTED = 500;
/** @type {[string, string, () => any, "staff"?][]} */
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
  const tabs = offered.map(([name, title]) =>
    h("a", { href: link({ section: name }), "aria-current": name === chosen && "page" }, title),
  );
  return h("section.card.tabs", h("nav", tabs), h("div.tab", { key: chosen }, content()));
}

/** A form of `[name, label, type]`, and under it the answer of the route that it asks. @type {Desk.Search} */
function query(route, inputs, show, { atOnce = true, limit, parameters = (it) => it } = {}) {
  const blank = Object.fromEntries(inputs.map(([name]) => [name, ""]));
  const form = kept(`audit ${route}`, { values: blank, asked: atOnce ? parameters({}) : null, runs: 0 });
  const run = () => update(form, { asked: parameters({ ...form.values }), runs: form.runs + 1 });
  const input = ([name, label, type]) =>
    ui.field(label, h("input", { type, required: !atOnce, ...ui.bound(form.values, name) }));
  const answer = form.asked && feed(route, { ...form.asked, limit }, { every: Infinity, run: form.runs });
  const save = answer?.data && ui.downloads(route, form.asked);
  return [
    h("form.fields", ui.submitting(run), inputs.map(input), h("button.primary", "Show"), save),
    answer && ui.loaded(answer, show),
  ];
}

const period = () =>
  [
    !state.session.user.customer && ["customer", "Customer, or all", "text"],
    ["from", "From", "date"],
    ["to", "Through", "date"],
  ].filter(Boolean);

const AMOUNTS = [">Requirement", ">Credit support", ">Shortfall"];
const amounts = (/** @type {Api.Figures} */ it) => [
  ui.money(requirementOf(it)),
  ui.money(supportOf(it)),
  ui.money(it.shortfall, isShort(it) && "bad"),
];
const flags = (/** @type {Api.Figures} */ it) => flagsOf(it).map((text) => ui.badge(text, "warn"));

/** @type {<T>(titles: string[], items: T[], row: (item: T) => any, total?: number) => any} */
function listed(titles, items, row, total = items.length) {
  if (!total) return ui.empty("There is nothing for this time.");
  const more = total - MOST_LISTED;
  return [
    ui.table(titles, items.slice(0, MOST_LISTED).map(row)),
    more > 0 && h("p.hint", `The CSV has ${count(more, "more row")}.`),
  ];
}

function book() {
  const row = (/** @type {[string, Api.Cover]} */ [name, it]) => {
    const binds = h("td.when", `${words(it.binding.title)}, ${percent(it.binding.percent)}`);
    return h("tr", h("td", ui.customerLink(name)), amounts(it), binds, h("td", flags(it)));
  };
  const show = (/** @type {Api.Book} */ { at, customers, warnings }) => [
    ui.notes(warnings),
    h("h3", `As of ${fully(at)}`),
    listed(["Customer", ...AMOUNTS, "Limit that binds", ""], Object.entries(customers), row),
  ];
  return query("/api/book", [["at", "Time in New York", "datetime-local"]], show, { atOnce: false });
}

function statements() {
  const row = (/** @type {Api.Statement} */ { day, customer, status, note, figures }) =>
    h(
      "tr",
      h("td.when", day),
      h("td", ui.customerLink(customer)),
      figures ? amounts(figures) : AMOUNTS.map(() => h("td.num", "unknown")),
      h("td.prose", ui.badge(status, TONES[status]), figures && flags(figures), note && h("p.hint", note)),
    );
  /** @param {Api.Statements} data */
  const show = (data) => listed(["Day", "Customer", ...AMOUNTS, "Status"], data.statements, row);
  return query("/api/statements", period(), show);
}

function activity() {
  const row = (/** @type {Api.Act} */ { time, by, action, customer, event, details, retracted }) =>
    h(
      "tr",
      h("td.when", fully(time)),
      h("td", by === null ? h("span.hint", "no name") : h("bdi", by)),
      h("td.when", words(action), retracted && ui.badge("retracted", "warn")),
      h("td", customer !== null && ui.customerLink(customer)),
      h("td.prose", h("bdi", details), h("p.hint", event)),
    );
  const titles = ["Time", "Who", "Did", "Customer", "Details"];
  /** @param {Api.Activity} activity */
  const show = ({ acts, matching, warnings }) => [ui.notes(warnings), listed(titles, acts, row, matching)];
  const parameters = (/** @type {Desk.Query<"/api/activity">} */ it) =>
    ({ ...it, to: it.to && `${it.to}T23:59:59.999999` });
  return query("/api/activity", period(), show, { limit: MOST_LISTED, parameters });
}

// From the requirement to each part, each position, its formula and its events.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { cents, count, dollars, fully, positionName, words } from "../format.js";
import { kept, link, update } from "../state.js";
import * as ui from "../widgets.js";
import { requirementOf, supportOf } from "./flags.js";
import { retractButton } from "./retract.js";

const FEW_EVENTS = 6;
const ALL = "all positions";
const FLAGGED = "flagged only";

const formOf = (customer) => kept(`breakdown ${customer}`, { shown: ALL, top: 10 });

/** A flag that leads to the positions behind it. */
export function gapsLink(customer, text) {
  const onclick = () => update(formOf(customer), { shown: FLAGGED });
  return h("a.badge.warn", { href: link({ tab: "breakdown" }), onclick }, text);
}

export function breakdown(/** @type {Api.Detail} */ { customer }, version) {
  const form = formOf(customer);
  const asked = { customer, gaps: form.shown === FLAGGED };
  const explanation = feed("/api/explanation", { ...asked, top: form.top }, { every: 20, version });
  /** @param {Api.Explanation} explanation */
  const show = ({ warnings, totals, requirement, support, rules }) => {
    const group = (title, /** @type {Api.Breakdown[]} */ parts, total) => [
      parts.map((each) => part(each, total, customer, form)),
      h("div.row.sum", { key: title }, h("span.title", title), h("span.num", dollars(total))),
    ];
    return [
      ui.notes(warnings),
      group("Requirement", requirement, requirementOf(totals)),
      group("Credit support", support, supportOf(totals)),
      h("p.hint", `Rules: ${rules.join("; ")}`),
    ];
  };
  return [
    h(
      "div.tools",
      ui.choices([ALL, FLAGGED], form.shown, (shown) => update(form, { shown })),
      h("span.hint", "Written explanation"),
      ui.downloads("/api/explanation", asked, ["html", "text", "csv"]),
    ),
    ui.loaded(explanation, show),
  ];
}

/** @param {Api.Breakdown} breakdown */
function part({ key, title, section, amount, positions, others }, total, customer, form) {
  const share = total ? Number((cents(amount) * 1000n) / total) / 10 : 0;
  const summary = [
    h("span.title", ui.swatch(key), title, h("span.section", `§ ${section}`)),
    h("span.share", h("span", { style: { width: `${share}%`, ...ui.colourOf(key) } })),
    h("span.num", dollars(amount)),
  ];
  const more = h("button.quiet", { onclick: () => update(form, { top: form.top * 5 }) }, "Show more");
  const other = (/** @type {Api.Sum} */ { label, amount }, n) =>
    h(
      "div.row.other",
      h("span.title", label, !n && positions.length === form.top && more),
      h("span.num", dollars(amount)),
    );
  const content = () => [positions.map((each) => position(each, customer, key)), others.map(other)];
  const isFlagged = form.shown === FLAGGED && positions.length > 0;
  return ui.fold(`part ${form.shown} ${key} ${customer}`, "part", summary, content, isFlagged);
}

/** @param {Api.ExplainedPosition} position */
function position({ name, stage, amount, steps, gaps, notes, events }, customer, part) {
  const summary = [
    h(
      "span.title",
      h("bdi", positionName(name)),
      stage && ui.badge(`stage ${stage}`),
      [...new Set(gaps.map(({ kind }) => kind))].map((kind) => ui.badge(words(kind), "warn")),
      notes.length > 0 && ui.badge("note"),
    ),
    h("span.num", dollars(amount)),
  ];
  const behind = `${count(events.length, "event")} behind it`;
  const sources = () => ui.table(["Time", "Event", "Id", ""], events.map((it) => source(it, customer)));
  const content = () =>
    h(
      "div.working",
      ui.notes(gaps.map(({ detail }) => detail)),
      ui.notes(notes, "plain"),
      steps.map(step),
      ui.fold(`events ${name} ${customer}`, "events", behind, sources, events.length <= FEW_EVENTS),
    );
  return ui.fold(`position ${part} ${name} ${customer}`, "position", summary, content);
}

const step = (/** @type {Api.Step} */ { section, title, formula, amount }) =>
  h(
    "div.step",
    h("div", title, h("span.section", `§ ${section}`)),
    h("code", formula, amount && h("strong", ` = ${dollars(amount)}`)),
  );

const source = (/** @type {Api.SourceEvent} */ event, customer) =>
  h(
    "tr",
    h("td.when", fully(event.time)),
    h("td", words(event.type)),
    h("td", h("code", event.id)),
    h("td.num", retractButton(event, customer)),
  );

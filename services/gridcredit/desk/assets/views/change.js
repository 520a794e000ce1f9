// Why the requirement changed over a period, by the times at which events were recorded.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { cents, dollars, fully, moment, positionName, signed, words } from "../format.js";
import { kept, link, place, update } from "../state.js";
import * as ui from "../widgets.js";
import { requirementOf } from "./flags.js";
import { retractButton } from "./retract.js";

const RECENT = { "last 5 min": 300, "last hour": 3600, "last 24 h": 86_400, "last 7 d": 604_800 };

/** @typedef {{ from: string, to?: string, name?: string, marked?: number[] }} Period */
const formOf = (customer) => kept(`change ${customer}`, { from: "", to: "", asked: /** @type {Period} */ (null) });

/** Return the period that is being explained, in milliseconds. */
export function periodOf(customer) {
  const { asked } = formOf(customer);
  return place().tab === "change" ? asked?.marked : null;
}

export function showChange(customer, first, last) {
  const [from, to] = [first, last].map((time) => new Date(time).toISOString());
  formOf(customer).asked = { from, to, marked: [first, last] };
  location.hash = link({ tab: "change" });
}

export function change(/** @type {Api.Detail} */ { customer, freshness }, version) {
  const form = formOf(customer);
  const recent = (name) => {
    const from = new Date(Date.parse(freshness.now) - RECENT[name] * 1000).toISOString();
    return { name, from };
  };
  form.asked ??= recent("last hour");
  const { name, from, to } = form.asked;
  const asked = { customer, from, to, recorded: true };
  const renewal = { every: Infinity, version: to ? null : version };
  const answer = feed("/api/change", { ...asked, top: 8 }, renewal);
  const input = (end, required) =>
    h("input", { type: "datetime-local", step: 1, required, ...ui.bound(form, end) });
  return [
    h(
      "div.tools",
      ui.choices(Object.keys(RECENT), name, (chosen) => update(form, { asked: recent(chosen) })),
      h("span.hint", "Written explanation"),
      ui.downloads("/api/change", asked, ["html", "text", "csv"]),
    ),
    ui.loaded(answer, (data) => causes(data, to)),
    h(
      "form.fields",
      ui.submitting(() => update(form, { asked: { from: form.from, to: form.to } })),
      ui.field("From, in New York", input("from", true)),
      ui.field("To, or empty for now", input("to", false)),
      h("button", "Explain this period"),
    ),
  ];
}

/** @param {Api.Change} change */
function causes({ customer, from, to, before, after, change, causes, warnings }, isEnded) {
  const end = (title, /** @type {Api.Figures} */ figures) =>
    h("div.row.sum", h("span.title", title), h("span.num", dollars(requirementOf(figures))));
  const levels = [Number(requirementOf(before))];
  for (const { amount } of causes) levels.push(levels.at(-1) + Number(cents(amount)));
  const low = Math.min(...levels);
  const span = Math.max(...levels) - low || 1;

  const cause = (/** @type {Api.Cause} */ { key, title, amount, parts, effects, rest }, n) => {
    const [left, right] = [levels[n], levels[n + 1]].sort((a, b) => a - b);
    const style = {
      "margin-left": `${((left - low) / span) * 100}%`,
      width: `${((right - left) / span) * 100}%`,
    };
    const moved = Object.entries(parts).map(([part, by]) => `${ui.titleOf(part)} ${signed(by)}`);
    const summary = [
      h("span.title", title, amount === "0.00" && h("span.section", moved.join(", "))),
      h("span.share", h("span", { style, class: amount[0] === "-" ? "fall" : "rise" })),
      h("span.num", signed(amount)),
    ];
    const content = () =>
      ui.table(
        ["Recorded", "Event", "Position", "Part", ">Effect", ""],
        [effects.map((each) => effect(each, customer)), Object.entries(rest).map(others)],
      );
    return ui.fold(`cause ${key} ${customer}`, "part", summary, content);
  };
  return [
    ui.notes(warnings),
    end(`Requirement at ${fully(from)}`, before),
    causes.length ? causes.map(cause) : ui.empty("Nothing changed it in this period."),
    end(`Requirement ${isEnded ? `at ${fully(to)}` : "now"} (${signed(change)})`, after),
  ];
}

/** @param {Api.EventEffect} effect */
function effect({ at, event, positions, part, amount, remark }, customer) {
  const more = positions.length > 1 ? ` and ${positions.length - 1} more` : "";
  return h(
    "tr",
    h("td.when", moment(at)),
    h("td", { title: fully(event.time) }, `${words(event.type)} `, h("code", event.id), remark && h("div", remark)),
    h("td", positionName(positions[0] ?? ""), more),
    h("td", ui.titleOf(part)),
    h("td.num", signed(amount)),
    h("td.num", retractButton(event, customer)),
  );
}

const others = ([part, amount]) =>
  h(
    "tr",
    h("td.hint", { colspan: 3 }, "All other events"),
    h("td", ui.titleOf(part)),
    h("td.num", signed(amount)),
  );

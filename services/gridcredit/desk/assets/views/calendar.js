// The outlook's days as weeks, and below them what changes: on the chosen day, or on all.

import { h } from "../dom.js";
import { count, weekday } from "../format.js";
import { update } from "../state.js";
import { empty } from "../widgets.js";

const DAY_MS = 86_400_000;
const WEEK = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MOST_LISTED = 50;

export function daysOf(/** @type {Api.OutlookResult} */ { first_day: first, last_day: last }) {
  const length = (Date.parse(last) - Date.parse(first)) / DAY_MS + 1;
  const nth = (_, n) => new Date(Date.parse(first) + n * DAY_MS).toISOString().slice(0, 10);
  return Array.from({ length }, nth);
}

/** @param {Api.OutlookResult} period @param {Api.Outlook[]} customers @param {{ day: string }} form */
export function calendar(period, customers, form, { named = true } = {}) {
  const changes = customers.flatMap(({ customer, changes, first_short: short }) =>
    changes
      .filter((it) => it.kind !== "drift" || it.day === short)
      .map((it) => ({ ...it, customer, isShort: it.day === short })),
  );
  const on = (day) => changes.filter((it) => it.day === day);
  const cell = (day, n) => {
    const [its, date] = [on(day), weekday(day).slice(5)];
    const short = customers.filter((it) => it.first_short === day).length;
    const title = h("span.date", n === 0 || day.endsWith("01") ? date : date.slice(4));
    if (!its.length) return h("div.cell", title);
    const shortText = named ? `${short} short` : "short";
    const said = short ? shortText : count(its.length, "change");
    const props = {
      class: short ? "bad" : "",
      "aria-label": `${weekday(day)}: ${said}`,
      "aria-pressed": String(form.day === day),
      onclick: () => update(form, { day: form.day === day ? null : day }),
    };
    return h("button.cell", props, title, h("span.said", said));
  };
  const days = daysOf(period);
  const listed = (on(form.day).length ? [form.day] : days).flatMap(on);
  const rows = listed.slice(0, MOST_LISTED).map(({ day, customer, text, lacking, isShort }) =>
    h(
      "li",
      h("span.day", { class: isShort && "bad" }, weekday(day)),
      h(
        "span.what",
        named && [h("bdi", customer), ": "],
        text,
        lacking.length > 0 && h("span.hint", ` An estimate: ${lacking.join("; ")}.`),
      ),
    ),
  );
  const more = listed.length - MOST_LISTED;
  return [
    h(
      "div.calendar",
      WEEK.map((name) => h("span.hint", name)),
      WEEK.slice(0, new Date(days[0]).getUTCDay()).map(() => h("span.blank")),
      days.map(cell),
    ),
    listed.length ? h("ul.entries", rows) : empty("Nothing is dated in these days."),
    more > 0 && h("p.hint", `And ${count(more, "more change")}. Choose a day, or a customer.`),
  ];
}

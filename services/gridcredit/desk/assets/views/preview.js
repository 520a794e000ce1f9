// What a file would change for each customer, and which of its rows would not count.

import { h } from "../dom.js";
import { cents, count, dollars, fully, signed } from "../format.js";
import * as ui from "../widgets.js";
import { flagsOf, isShort } from "./flags.js";

const REMARKS_SHOWN = 200;
/** @type {Partial<Record<keyof Api.Customer, string>>} */
const COLUMNS = { requirement: "Requirement", credit_support: "Support", shortfall: "Shortfall" };

export function previewOf(/** @type {Api.Preview} */ answer) {
  const { changes, rejected, ignored, ignored_count: ignoredCount, warnings, freshness } = answer;
  const stale = freshness.stale && `The figures are stale: ${freshness.reasons.join("; ")}.`;
  return [
    stale && ui.notes([stale], "bad"),
    ui.notes([verdictOf(answer)], answer.accepted ? "" : "warn"),
    changes.length > 0 && h("div.moves", changes.map(move)),
    remarks("rejected", `${count(rejected.length, "row")} rejected`, rejected, rejected.length),
    remarks("ignored", `${count(ignoredCount, "event")} ignored`, ignored, ignoredCount),
    remarks("warnings", count(warnings.length, "warning"), warnings, warnings.length),
  ];
}

function verdictOf(/** @type {Api.Preview} */ { accepted, skipped, repeat_of: taken, changes }) {
  if (taken) return `The same file was taken on ${fully(taken)}, so it would change nothing.`;
  if (!accepted && skipped) return "Every row was taken before, and would undo what was done since.";
  if (!accepted) return "The file holds no event that can be added.";
  const whose = changes.length ? count(changes.length, "customer") : "no customer";
  return `Nothing is kept yet. Adding this file would change the figures of ${whose}.`;
}

export function move(/** @type {Api.Move} */ { customer, before, after }) {
  const figure = ([name, title]) => {
    const [was, is] = [before, after].map((its) => its?.[name] ?? "0.00");
    const change = was === is ? "no change" : signed(cents(is) - cents(was));
    return ui.figure(title, dollars(is), change, name === "shortfall" && is !== "0.00" && "bad");
  };
  return h(
    "div.move",
    { key: customer },
    h(
      "div.who",
      h("strong", h("bdi", customer)),
      !before && ui.badge("new"),
      !after && ui.badge("removed", "warn"),
      after && isShort(after) && !(before && isShort(before)) && ui.badge("goes short", "bad"),
      after && flagsOf(after).map((flag) => ui.badge(flag, "warn")),
    ),
    h("dl.figures", Object.entries(COLUMNS).map(figure)),
  );
}

function remarks(name, title, /** @type {Api.Remark[]} */ listed, total) {
  /** @param {Api.Remark} remark */
  const item = ({ place, cause }) => h("li", h("code", place), " ", cause);
  const shown = listed.slice(0, REMARKS_SHOWN);
  const more = total > shown.length && h("li", `and ${count(total - shown.length, "other")}`);
  const content = () => h("ul.remarks", shown.map(item), more);
  const summary = h("span.title", ui.badge(title, name === "rejected" ? "bad" : "warn"));
  return total > 0 && ui.fold(`upload ${name}`, "", summary, content, true);
}

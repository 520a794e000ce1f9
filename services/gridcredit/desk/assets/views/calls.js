// Collateral calls, acknowledging them, and confirming their cures.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars, moment, weekday, words } from "../format.js";
import { kept, notify, sending, update } from "../state.js";
import * as ui from "../widgets.js";
import { act, failure, isAnalyst, nameInput } from "./analyst.js";
import { offerForCall } from "./bidding.js";
import { callTerms, callTools } from "./call-file.js";

const TONES = { issued: "bad", amended: "warn", overdue: "bad", cured: "good" };
const CURES = {
  support: "by posted support",
  lower_requirement: "by a fall that lasted",
  analyst: "on the word of",
};

export function callsView() {
  const calls = feed("/api/calls");
  const titles = ["Customer", "Call", ">Amount", ">Secured part", "Issued", "Due", "State"];
  const open = (/** @type {Api.Calls} */ data) => {
    const rows = data.open.map((call) => openRow(call, data.covered[call.id]));
    return rows.length ? ui.table(titles, rows) : ui.empty("No call is open.");
  };
  return [
    ui.card("Open calls", ui.downloads("/api/calls"), ui.loaded(calls, open)),
    calls.data && ui.card("Recent revisions", null, revisions(calls.data)),
  ];
}

export const callsOf = (customer) =>
  feed("/api/calls", { customer, limit: 20 });

export const revisionsOf = (customer) => [h("h3", "Calls"), ui.loaded(callsOf(customer), revisions)];

/** @param {Api.CollateralCall} call @param {Api.Covered} covered */
export function callBanner(call, covered) {
  if (!call || call.status === "cured") return null;
  const secured = call.secured_amount !== "0.00";
  const terms = secured ? ` · ${dollars(call.secured_amount)} must be collateral` : "";
  return h(
    "div.call",
    { class: covered && "covered" },
    h(
      "div",
      h("strong", `Collateral call for ${dollars(call.amount)}, due `, due(call)),
      was(call),
      covered && h("div", cover(covered)),
      callTerms(call),
      h("div.hint", `${call.id} · revision ${call.revision} · issued ${moment(call.issued)}`, terms),
    ),
    covered ? confirmation(call, covered) : acknowledgement(call),
    callTools(call),
  );
}

/** @param {Api.CollateralCall} call */
const was = ({ previous_amount: amount }) => amount && h("span.section", `was ${dollars(amount)}`);

const cover = (/** @type {Api.Covered} */ { cures_at: at }) =>
  at
    ? `Covered. It is cured at ${moment(at)}, if the fall lasts.`
    : "Covered, but not cured while facts are held or overdue.";

/** @param {Api.CollateralCall} call */
const due = (call) => [weekday(call.due), call.status === "overdue" && ui.badge("overdue", "bad")];

const marks = (/** @type {Api.CollateralCall} */ call) => [
  call.disputed_amount && ui.badge("disputed", "warn"),
  call.original_due && ui.badge("extended"),
];

/** @param {Api.CollateralCall} call @param {Api.Covered} covered */
const openRow = (call, covered) =>
  h(
    "tr",
    { key: call.id },
    h("td", ui.customerLink(call.customer)),
    h("td", h("code", call.id), h("div", offerForCall(call))),
    h("td.num", { class: !covered && "bad" }, dollars(call.amount), h("div", was(call))),
    ui.money(call.secured_amount),
    h("td.when", moment(call.issued)),
    h("td.when", due(call), marks(call)),
    h("td", covered ? [h("div.hint", cover(covered)), confirmation(call, covered)] : acknowledgement(call)),
  );

function revisions(/** @type {Api.Calls} */ { recent }) {
  const row = (/** @type {Api.CollateralCall} */ call) =>
    h(
      "tr",
      { key: `${call.id} ${call.revision}` },
      h("td.when", moment(call.time)),
      h("td", ui.customerLink(call.customer)),
      h("td", h("code", call.id), h("span.section", `revision ${call.revision}`)),
      h(
        "td",
        ui.badge(words(call.change ?? call.action), TONES[call.action]),
        call.action === "acknowledged" && h("bdi", ` by ${call.acknowledged_by}`),
        call.cured_by && h("bdi", ` ${CURES[call.cured_by] ?? ""} ${call.confirmed_by ?? ""}`),
      ),
      h("td.num", ["amended", "cured"].includes(call.change ?? call.action) && was(call), " ", dollars(call.amount)),
    );
  const titles = ["Time", "Customer", "Call", "Action", ">Amount"];
  return recent.length ? ui.table(titles, recent.map(row)) : ui.empty("No call has been made.");
}

function acknowledgement(/** @type {Api.CollateralCall} */ call) {
  if (call.acknowledged_by) {
    const when = `, ${moment(call.acknowledged_at)}`;
    return h("span.seen", "✓ Acknowledged by ", h("bdi", call.acknowledged_by), when);
  }
  if (!isAnalyst()) return h("span.hint", "Not yet acknowledged");
  const send = () => act("/api/calls/{call}/acknowledge", { call: call.id }, { revision: call.revision });
  return action(call, "acknowledge", call.raised_in, send);
}

/** @param {Api.CollateralCall} call @param {Api.Covered} covered */
function confirmation(call, { since }) {
  const send = () => act("/api/calls/{call}/confirm-cure", { call: call.id }, {});
  return isAnalyst() && action(call, "confirm cure", since, send);
}

/** It can be done once for each `occasion`: a rise, or a fall. */
function action(/** @type {Api.CollateralCall} */ call, verb, occasion, post) {
  const form = kept(`${verb} ${call.id} ${occasion}`, {});
  if (form.isSent) return h("span.hint", "Sent; waiting for the monitor");
  const failed = (error) => notify(failure(error, `Nothing was sent for ${call.id}: `), "bad");
  const send = () => sending(form, post).then(() => update(form, { isSent: true }), failed);
  const props = { key: verb, disabled: form.isSending };
  const button = h("button.primary", props, words(verb));
  return h("form.acknowledge", ui.submitting(send), nameInput(), button);
}

// Collateral calls, and acknowledging them.

import { ask, url } from "../api.js";
import { h } from "../dom.js";
import { feed, refresh } from "../feeds.js";
import { dollars, moment, weekday, words } from "../format.js";
import { kept, notify, redraw, state } from "../state.js";
import * as ui from "../widgets.js";

const TONES = { issued: "bad", amended: "warn", overdue: "bad", cured: "good" };

export function callsView() {
  const calls = feed("calls", url("calls"));
  const titles = ["Customer", "Call", ">Amount", ">Secured part", "Issued", "Due", "Acknowledged"];
  const open = (data) =>
    data.open.length ? ui.table(titles, data.open.map(openRow)) : ui.empty("No call is open.");
  return [
    ui.card("Open calls", ui.downloads("calls", { limit: 5000 }), ui.loaded(calls, open)),
    calls.data && ui.card("Recent revisions", null, revisions(calls.data)),
  ];
}

export const revisionsOf = (customer) => [
  h("h3", "Calls"),
  ui.loaded(feed(`calls ${customer}`, url("calls", { customer, limit: 20 })), revisions),
];

export function callBanner(call) {
  if (!call || call.status === "cured") return null;
  const secured = call.secured_amount !== "0.00";
  const terms = secured ? ` · ${dollars(call.secured_amount)} must be collateral` : "";
  return h(
    "div.call",
    h(
      "div",
      h("strong", `Collateral call for ${dollars(call.amount)}, due `, due(call)),
      h("div.hint", `${call.id} · revision ${call.revision} · issued ${moment(call.issued)}`, terms),
    ),
    acknowledgement(call),
  );
}

const due = (call) => [weekday(call.due), call.status === "overdue" && ui.badge("overdue", "bad")];

const openRow = (call) =>
  h(
    "tr",
    { key: call.id },
    h("td", ui.customerLink(call.customer)),
    h("td", h("code", call.id)),
    ui.money(call.amount, "bad"),
    ui.money(call.secured_amount),
    h("td.when", moment(call.issued)),
    h("td.when", due(call)),
    h("td", acknowledgement(call)),
  );

function revisions({ recent }) {
  const row = (call) =>
    h(
      "tr",
      { key: `${call.id} ${call.revision}` },
      h("td.when", moment(call.time)),
      h("td", ui.customerLink(call.customer)),
      h("td", h("code", call.id), h("span.section", `revision ${call.revision}`)),
      h(
        "td",
        ui.badge(words(call.action), TONES[call.action]),
        call.action === "acknowledged" && h("bdi", ` by ${call.acknowledged_by}`),
      ),
      ui.money(call.amount),
    );
  const titles = ["Time", "Customer", "Call", "Action", ">Amount"];
  return recent.length ? ui.table(titles, recent.map(row)) : ui.empty("No call has been made.");
}

function acknowledgement(call) {
  const { name, role } = state.session.user;
  const form = kept(`call ${call.id}`, { by: localStorage.getItem("by") ?? "" });
  if (call.acknowledged_by) {
    const when = `, ${moment(call.acknowledged_at)}`;
    return h("span.seen", "✓ Acknowledged by ", h("bdi", call.acknowledged_by), when);
  }
  if (form.isSent) return h("span.hint", "Sent; waiting for the monitor");
  if (role !== "analyst") return h("span.hint", "Not yet acknowledged");
  const props = { required: true, size: 12, placeholder: "Your name", "aria-label": "Your name" };
  return h(
    "form.acknowledge",
    ui.submitting(() => acknowledge(call, form)),
    !name && h("input", { ...props, ...ui.bound(form, "by") }),
    h("button.primary", { disabled: form.isSending }, "Acknowledge"),
  );
}

async function acknowledge(call, form) {
  redraw((form.isSending = true));
  try {
    const body = JSON.stringify({ by: form.by || null });
    await ask(url(`calls/${encodeURIComponent(call.id)}/acknowledge`), body);
    localStorage.setItem("by", form.by);
    form.isSent = true;
    refresh();
  } catch (error) {
    notify(`${call.id} is not acknowledged: ${error.message}`, "bad");
  }
  redraw((form.isSending = false));
}

// The conditions that hold, and the alerts that were sent.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { moment, words } from "../format.js";
import * as ui from "../widgets.js";
import { offerForAlert } from "./bidding.js";

const TONES = { critical: "bad", warning: "warn", info: "good" };

export function alertsView() {
  const alerts = feed("/api/alerts");
  const active = ui.loaded(alerts, (data) => listed(data.active, "No condition holds.", offerForAlert));
  return [
    ui.card("Active alerts", ui.downloads("/api/alerts", { limit: 5000 }), active),
    alerts.data && ui.card("Recent alerts", null, recent(alerts.data)),
  ];
}

export const alertsOf = (customer) => [
  h("h3", "Alerts"),
  ui.loaded(feed("/api/alerts", { customer, limit: 50 }), recent),
];

const recent = (/** @type {Api.Alerts} */ data) => listed(data.recent, "No alert has been sent.");

function listed(/** @type {Api.Alert[]} */ alerts, otherwise, offer = null) {
  const row = (/** @type {Api.Alert} */ { id, time, customer, kind, state, severity, summary }) =>
    h(
      "tr",
      { key: id },
      h("td.when", moment(time)),
      h("td", customer === null ? "The market" : ui.customerLink(customer)),
      h("td", ui.badge(`${words(kind)} ${state}`, TONES[severity])),
      h("td.prose", summary, " ", offer?.({ customer, kind, severity })),
    );
  const titles = ["Time", "Customer", "Condition", "Summary"];
  return alerts.length ? ui.table(titles, alerts.map(row)) : ui.empty(otherwise);
}

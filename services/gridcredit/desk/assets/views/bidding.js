// A customer at the gate: the decisions on its batches, and suspending or restoring its bidding.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars, moment, positionName, sentence, signed, words } from "../format.js";
import { kept, link, notify, sending, update } from "../state.js";
import * as ui from "../widgets.js";
import { act, earlier, failure, isAnalyst, nameInput } from "./analyst.js";

/** @type {Api.BiddingSuspension["market"][]} */
const MARKETS = ["virtual", "external", "tcc", "icap"];
const OWED = { owed_external: "external", owed_virtual: "virtual" };

const biddingOf = (customer) => feed("/api/bidding", { customer });
const formOf = (customer) => kept(`suspend ${customer}`, { market: "all", reason: "" });
const named = (markets) => markets.map((it) => (it.length > 4 ? it : words(it))).join(", ");
/** @type {(decision: Api.Decided) => "accepted" | "rejected" | "retracted"} */
const stateOf = ({ decision, retracted }) => (retracted ? "retracted" : decision);
const TONES = { accepted: "good", rejected: "bad", retracted: "warn" };

/** A link to the form, filled in. */
function offer(customer, market, reason) {
  const href = link({ view: "customers", customer, tab: "bidding" });
  const onclick = () => {
    update(formOf(customer), { market, reason });
    setTimeout(() => document.querySelector(".suspend [name=reason]")?.focus(), 300);
  };
  return isAnalyst() && h("a.offer", { href, onclick }, "Suspend bidding…");
}

export const offerForCall = (/** @type {Api.CollateralCall} */ { customer, id, status }) =>
  status === "overdue" && offer(customer, "all", `The collateral call ${id} is overdue.`);

export const offerForAlert = (/** @type {Api.Alert} */ { customer, kind, severity }) =>
  kind in OWED &&
  severity === "critical" &&
  offer(customer, OWED[kind], `What is owed on ${OWED[kind]} transactions has used up their credit.`);

/** Under a customer's figures: that it is suspended, or a cause to suspend it. */
export function biddingNotes(/** @type {Api.Detail} */ { customer, call, active_alerts: alerts }) {
  const { data } = biddingOf(customer);
  if (!data) return null;
  const stopped = data.suspensions.map((it) => it.market);
  const more = h("a", { href: link({ tab: "bidding" }) }, isAnalyst() ? "Restore…" : "See why");
  const owing = alerts.filter((it) => offerForAlert(it) && !stopped.includes(OWED[it.kind]));
  const overdue = call && !stopped.length && offerForCall(call);
  return [
    overdue && ui.notes([["The call is overdue, and the customer can still bid. ", overdue]]),
    ui.notes(owing.map((alert) => [alert.summary, " ", offerForAlert(alert)])),
    stopped.length > 0 && ui.notes([[`Bidding is suspended: ${named(stopped)}. `, more]], ""),
  ];
}

export function bidding(/** @type {Api.Detail} */ { customer }) {
  return ui.loaded(biddingOf(customer), ({ suspensions, decisions, retracted }) => [
    h("h3", "Suspension"),
    suspensions.map(({ market, by, time, reason }) =>
      ui.notes([[h("strong", words(market)), `, by ${by} on ${moment(time)}: `, h("bdi", reason)]]),
    ),
    !suspensions.length && h("p.hint", "It may bid in every market."),
    isAnalyst() && suspensionForm(customer, suspensions),
    h("h3", "Decisions"),
    decisions.length ? decisions.map((it) => row({ ...it, retracted: retracted.includes(it.batch) })) : ui.empty("No batch has been submitted."),
  ]);
}

function suspensionForm(customer, /** @type {Api.BiddingSuspension[]} */ suspensions) {
  const form = formOf(customer);
  const chosen = MARKETS.filter((market) => ["all", market].includes(form.market));
  const isStopped = (market) => suspensions.some((it) => it.market === market);
  const button = (/** @type {"suspend" | "restore"} */ verb, /** @type {typeof MARKETS} */ markets) => {
    const send = async () => {
      const made = await act(`/api/bidding/${verb}`, {}, { customer, markets, reason: form.reason });
      notify(`${verb === "suspend" ? "Suspended" : "Restored"}: ${named(markets)}.${earlier(made)}`);
      form.reason = "";
    };
    const failed = (error) => notify(failure(error, "Nothing was sent: "), "bad");
    const onclick = ({ target }) => {
      if (target.form.reportValidity()) sending(form, send).catch(failed);
    };
    const props = { key: verb, type: "button", onclick, disabled: form.isSending };
    return markets.length > 0 && h("button", props, words(verb));
  };
  const options = ["all", ...MARKETS].map((value) => h("option", { value }, words(value)));
  const reason = h("input", { required: true, autocomplete: "off", ...ui.bound(form, "reason") });
  return h(
    "form.fields.suspend",
    ui.submitting(() => {}),
    ui.field("Market", h("select", ui.bound(form, "market"), options)),
    ui.field("Reason, which the customer sees", reason),
    nameInput(),
    button("suspend", chosen.filter((market) => !isStopped(market))),
    button("restore", chosen.filter(isStopped)),
  );
}

function row(/** @type {Api.Decided} */ it) {
  const summary = [
    h("span.batch", h("bdi", it.batch), h("span.section", moment(it.time))),
    ui.badge(words(stateOf(it)), TONES[stateOf(it)]),
    h("span.num", { class: stateOf(it) !== "accepted" && "hint" }, signed(it.change)),
  ];
  return ui.fold(`decision ${it.id}`, "decision", summary, () => decided(it));
}

/** The gate's answer to one batch. */
export function decided(/** @type {Api.Decided} */ it) {
  const { binding, costliest } = it;
  const cost = (/** @type {Api.BidCost} */ { bid, position, amount }) =>
    h("tr", h("td", h("bdi", bid)), h("td", positionName(position)), ui.money(amount));
  const pool = it.pooled > 1 ? ` It was judged as one of ${it.pooled} batches.` : "";
  return h(
    "div.verdict",
    h(
      "dl.figures",
      ui.figure("Decision", words(stateOf(it)), moment(it.time), TONES[stateOf(it)]),
      it.support_needed === "0.00"
        ? ui.figure("Requirement", dollars(it.requirement))
        : ui.figure("Support needed", dollars(it.support_needed)),
      it.cts_reserve !== "0.00" && ui.figure("CTS reserve", dollars(it.cts_reserve)),
      ui.figure("Headroom left", dollars(it.headroom)),
      ui.figure("Limit that binds", dollars(binding.limit), binding.title),
    ),
    it.retracted && ui.notes(["It was accepted and then retracted, so its bids are not in the book."]),
    ui.notes([sentence(it.summary) + pool], ""),
    ui.notes([...it.warnings, ...(it.notes ?? [])].map(sentence)),
    costliest.length > 0 && ui.table(["Dearest bids", "Position", ">Adds"], costliest.map(cost)),
  );
}

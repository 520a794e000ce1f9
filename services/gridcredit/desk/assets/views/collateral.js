// A customer's cash, letters of credit and bonds, and the orders that move them.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { cents, dollars, moment, words } from "../format.js";
import * as ui from "../widgets.js";
import { isAnalyst } from "./analyst.js";
import { dollarsInput, filled, input, openOrder, orderButton, typedDollars } from "./order.js";
import { offer } from "./retract.js";

/** @type {Typed["kind"][]} */
const KINDS = ["letter_of_credit", "surety_bond", "cash"];
const STATED = "Stated collateral";
const OPTIONAL = { required: false };

export function collateral(/** @type {Api.Detail} */ { customer }, version) {
  const ledger = feed("/api/collateral", { customer }, { version });
  return [
    h(
      "div.tools",
      orderButton("Record a wire", () => wire(customer), { kind: "button" }),
      orderButton("Add a letter or bond", () => add(customer), { kind: "button" }),
      h("span.hint", ui.downloads("/api/collateral", { customer })),
    ),
    ui.loaded(ledger, (its) => [
      h(
        "dl.figures",
        ui.figure("Collateral", dollars(its.collateral), "that counts today"),
        ui.figure("Returnable today", dollars(its.returnable), "with no shortfall"),
        ui.figure("Can be returned", dollars(its.returnable_ahead), `looking ${its.days} days ahead`),
      ),
      listed("Waiting for a second analyst", its.waiting, (entry) => decision(customer, entry)),
      h("h3", "Held"),
      its.held.length ? held(its) : ui.empty("No collateral is held."),
      listed("Entries", its.entries, (entry) => undoButton(customer, entry)),
    ]),
  ];
}

function held(/** @type {Api.Collateral} */ its) {
  const row = (/** @type {Api.Held} */ piece) =>
    h(
      "tr",
      { key: `held ${piece.instrument}` },
      h("td", h("bdi", piece.instrument ?? STATED), h("span.section", h("bdi", piece.issuer))),
      h("td", piece.kind && words(piece.kind)),
      h("td.when", piece.expires, piece.expired && ui.badge("expired", "bad")),
      ui.money(piece.amount),
      h("td.orders", orders(its, piece)),
    );
  return ui.table(["Instrument", "Kind", "Good through", ">Amount", ""], its.held.map(row));
}

/** @param {Api.Collateral} its @param {Api.Held} piece */
function orders(its, piece) {
  const about = piece.instrument ?? STATED;
  const { customer } = its;
  return [
    piece.instrument && orderButton("Amend", () => amend(customer, piece), { about }),
    piece.expires && orderButton("Renew", () => renew(customer, piece), { about }),
    piece.instrument && orderButton("Substitute", () => substitute(customer, piece), { about }),
    orderButton("Return", () => giveBack(customer, piece, its), { about }),
  ];
}

/** A table of events in words, each with its `tools`. @type {Desk.Entries} */
export function listed(title, entries, tools) {
  const rows = entries.map((entry) =>
    h(
      "tr",
      { key: `${entry.event} ${entry.time}` },
      h("td.when", moment(entry.time)),
      h("td.text", h("bdi", entry.text), entry.reason && h("div.hint", h("bdi", entry.reason))),
      h("td", h("bdi", entry.by), entry.requested_by && h("div.hint", "for ", h("bdi", entry.requested_by))),
      h("td.orders", tools(entry)),
    ),
  );
  const table = ui.table(["Time", "What", "By", ""], rows);
  return entries.length > 0 && h("section", { key: title }, h("h3", title), table);
}

/** @param customer @param {Api.Entry|Api.Record} record */
export function undoButton(customer, { event, text }, verb = "Retract") {
  const props = { type: "button", "aria-label": `${verb}: ${text}` };
  const onclick = () => offer(event, customer);
  return isAnalyst() && h("button.quiet", { key: verb, ...props, onclick }, `${verb}…`);
}

const decision = (customer, /** @type {Api.Entry} */ entry) => [
  orderButton("Approve", () => openOrder({
    title: `Approve for ${customer}`,
    route: "/api/collateral/approve",
    verb: "Approve",
    isReady: true,
    body: () => ({ customer, request: entry.event }),
  })),
  undoButton(customer, entry, "Decline"),
];

/**
 * `fixed` are the order's fields that the analyst does not type. An amendment sends only what was
 * edited, so that a colleague's change to the rest stands.
 * @typedef {Partial<Desk.Body<"/api/collateral">>} Typed
 * @type {(title, verb, fixed: Desk.Body<"/api/collateral">, values: Typed, inputs: (typed: Typed) => any) => any}
 */
const order = (title, verb, fixed, values, inputs) => openOrder({
  title,
  verb,
  route: "/api/collateral",
  values: { ...values, reason: "" },
  inputs: (typed) => [inputs(typed), input(typed, "reason", "Reason, if any", OPTIONAL)],
  body(all) {
    const isSent = ([name, value]) => fixed.action !== "amend" || value !== values[name];
    /** @type {Typed} */
    const { amount = "", expires = "", ...typed } = Object.fromEntries(Object.entries(all).filter(isSent));
    return filled({ ...typed, ...fixed, amount: typedDollars(amount), expires: typed.kind === "cash" ? "" : expires });
  },
});

const amountInput = (typed) => dollarsInput(typed, "amount", "Amount");
const lastDay = (typed, required) => input(typed, "expires", "Good through", { type: "date", required });
const issuerInput = (typed) => input(typed, "issuer", "Issuer, if any", OPTIONAL);

/** @type {Typed} */
const BLANK = { instrument: "", kind: KINDS[0], amount: "", expires: "", issuer: "" };
const terms = (kinds) => (/** @type {Typed} */ typed) => [
  ui.field("Kind", h("select", ui.bound(typed, "kind"), kinds.map((value) => h("option", { value }, words(value))))),
  input(typed, "instrument", "Number or reference"),
  amountInput(typed),
  typed.kind !== "cash" && lastDay(typed, typed.kind === KINDS[0]),
  issuerInput(typed),
];

const wire = (customer) =>
  order(`A wire from ${customer}`, "Record the wire", { customer, action: "wire" }, { amount: "", instrument: "" }, (typed) => [
    amountInput(typed),
    input(typed, "instrument", "The bank's reference"),
  ]);

const add = (customer) =>
  order(`A letter or bond from ${customer}`, "Add it", { customer, action: "post" }, BLANK, terms(KINDS.slice(0, 2)));

function amend(customer, /** @type {Api.Held} */ { instrument, kind, amount, expires, issuer }) {
  const values = { amount, expires: expires ?? "", issuer: issuer ?? "" };
  const inputs = (typed) => [amountInput(typed), kind !== "cash" && lastDay(typed, Boolean(expires)), issuerInput(typed)];
  order(`Amend ${instrument}`, "Amend it", { customer, action: "amend", instrument }, values, inputs);
}

const renew = (customer, /** @type {Api.Held} */ { instrument }) =>
  order(`Renew ${instrument}`, "Renew it", { customer, action: "renew", instrument },
    { expires: "" }, (typed) => lastDay(typed, true));

const substitute = (customer, /** @type {Api.Held} */ { instrument: replaces, amount }) =>
  order(`In place of ${replaces}`, "Substitute it", { customer, action: "substitute", replaces },
    { ...BLANK, amount }, terms(KINDS));

/** @param customer @param {Api.Held} held @param {Api.Collateral} collateral */
function giveBack(customer, { instrument, amount: whole, expired }, { returnable_ahead: spare }) {
  const amount = expired || cents(whole) < cents(spare) ? whole : spare;
  const title = `Return to ${customer}, from ${instrument ?? "the stated collateral"}`;
  order(title, "Return it", { customer, action: "return", instrument }, { amount }, amountInput);
}

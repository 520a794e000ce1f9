// A customer's legal name, contacts and unsecured credit, and adding a customer.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars } from "../format.js";
import { link, redraw } from "../state.js";
import * as ui from "../widgets.js";
import { dollarsInput, filled, input, openOrder, orderButton, typedDollars } from "./order.js";

const OPTIONAL = { required: false };

export function profile(/** @type {Api.Detail} */ { customer }, version) {
  const found = feed("/api/profile", { customer }, { version });
  const row = (/** @type {Api.Contact} */ { name, email, phone }) =>
    h("tr", [name, email, phone].map((text) => h("td.text", h("bdi", text))));
  return ui.loaded(found, (its) => [
    h("div.tools", orderButton("Edit", () => edit(its), { kind: "button" })),
    h(
      "dl.figures",
      ui.figure("Legal name", h("bdi", its.legal_name ?? "Not recorded")),
      ui.figure("Unsecured credit", dollars(its.unsecured), "as stated"),
    ),
    h("h3", "Contacts"),
    its.contacts.length
      ? ui.table(["Name", "E-mail", "Phone"], its.contacts.map(row))
      : ui.empty("There is nobody to send a notice to."),
  ]);
}

export const addButton = (kind) => orderButton("Add a customer", add, { kind });

const add = () => openOrder({
  title: "A new customer",
  route: "/api/profile/add",
  verb: "Add the customer",
  values: { customer: "", legal_name: "", unsecured: "0", collateral: "0", contacts: [typable({})] },
  inputs: (typed) => [
    input(typed, "customer", "Name, as in its bids"),
    input(typed, "legal_name", "Legal name"),
    dollarsInput(typed, "unsecured", "Unsecured credit"),
    dollarsInput(typed, "collateral", "Collateral held already"),
    contactInputs(typed.contacts),
  ],
  body: (typed) => ({ ...bodyOf(typed), collateral: typedDollars(typed.collateral) }),
  after: ({ customer }) => location.assign(link({ view: "customers", customer })),
});

/**
 * Only what the analyst has changed is sent, so that a colleague's change to the rest stands.
 * @param {Api.CustomerProfile} profile
 */
function edit({ customer, legal_name: name, unsecured, contacts }) {
  const rows = (contacts.length ? contacts : [{}]).map(typable);
  const values = { customer, legal_name: name ?? "", unsecured, contacts: rows };
  const first = bodyOf(values);
  const isChanged = ([key, value]) => JSON.stringify(value) !== JSON.stringify(first[key]);
  openOrder({
    title: `Edit ${customer}`,
    route: "/api/profile/edit",
    verb: "Save",
    values,
    inputs: (typed) => [
      input(typed, "legal_name", "Legal name", { required: Boolean(name) }),
      dollarsInput(typed, "unsecured", "Unsecured credit"),
      contactInputs(typed.contacts),
    ],
    body(typed) {
      const { contacts: now, ...rest } = bodyOf(typed);
      const contacts = { removed_contacts: without(first.contacts, now), added_contacts: without(now, first.contacts) };
      return { ...Object.fromEntries(Object.entries(rest).filter(isChanged)), ...contacts, customer };
    },
  });
}

/** @type {(some: Api.Contact[], others: Api.Contact[]) => Api.Contact[]} */
const without = (some, others) => some.filter((it) => !others.some((other) => JSON.stringify(other) === JSON.stringify(it)));

/** @type {(contact: Partial<Api.Contact>) => Api.Contact} */
const typable = ({ name, email, phone }) => ({ name: name ?? "", email: email ?? "", phone: phone ?? "" });

/** @type {(typed: Omit<Desk.Body<"/api/profile/add">, "collateral">) => typeof typed} */
const bodyOf = ({ customer, legal_name, unsecured, contacts }) => ({
  ...filled({ customer, legal_name, unsecured: typedDollars(unsecured) }),
  contacts: contacts.map(filled).filter((contact) => Object.keys(contact).length),
});

function contactInputs(/** @type {Api.Contact[]} */ contacts) {
  const row = (/** @type {Api.Contact} */ contact, index) =>
    h(
      "div.contact.fields",
      { role: "group", "aria-label": `Contact ${index + 1}` },
      input(contact, "name", "Contact", OPTIONAL),
      input(contact, "email", "E-mail", { type: "email", required: Boolean(contact.name || contact.phone) }),
      input(contact, "phone", "Phone", { type: "tel", ...OPTIONAL }),
    );
  const onclick = () => {
    contacts.push(typable({}));
    redraw();
  };
  return [contacts.map(row), h("button.quiet", { type: "button", onclick }, "Another contact")];
}

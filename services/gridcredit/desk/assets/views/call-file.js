// Working a call: its notice, a dispute, an extension and notes.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { dollars, weekday } from "../format.js";
import { set, state } from "../state.js";
import * as ui from "../widgets.js";
import { listed, undoButton } from "./collateral.js";
import { dollarsInput, input, openOrder, orderButton, typedDollars } from "./order.js";

/** What has been agreed or contested, in a line each. */
export const callTerms = (/** @type {Api.CollateralCall} */ call) => [
  call.disputed_amount &&
    h("div.term", `${dollars(call.disputed_amount)} is disputed: `, h("bdi", call.dispute_reason)),
  call.original_due &&
    h("div.term", `Extended from ${weekday(call.original_due)}: `, h("bdi", call.extension_reason)),
];

export const callTools = (/** @type {Api.CollateralCall} */ call) =>
  h(
    "div.call-tools",
    h("button.quiet", { type: "button", onclick: () => openNotice(call) }, "Notice…"),
    orderButton("Dispute", () => dispute(call)),
    orderButton("Extend", () => extend(call)),
    orderButton("Add a note", () => note(call)),
  );

export function callFile(customer, version) {
  if (state.session.user.customer) return null;
  const file = feed("/api/call-file", { customer }, { version });
  /** @param {Api.Record} record */
  const tools = (record) => record.type !== "call_notice_sent" && undoButton(customer, record);
  return ui.loaded(file, ({ records }) => listed("Notes and notices", records, tools));
}

const dispute = (/** @type {Api.CollateralCall} */ call) => openOrder({
  title: `A dispute by ${call.customer}`,
  route: "/api/calls/{call}/dispute",
  parameters: { call: call.id },
  verb: "Record the dispute",
  atOnce: true,
  values: { amount: call.disputed_amount ?? "", reason: "" },
  inputs: (typed) => [
    dollarsInput(typed, "amount", "Amount in dispute"),
    input(typed, "reason", "Reason"),
    h("p.hint", "The whole call stays due. 0 ends a dispute. The customer can see the reason."),
  ],
  body: ({ amount, reason }) => ({ amount: typedDollars(amount), reason }),
});

const extend = (/** @type {Api.CollateralCall} */ call) => openOrder({
  title: `An extension for ${call.customer}`,
  route: "/api/calls/{call}/extend",
  parameters: { call: call.id },
  verb: "Extend the call",
  values: { due: "", reason: "" },
  inputs: (typed) => [
    input(typed, "due", "New due date", { type: "date" }),
    input(typed, "reason", "Reason"),
    h("p.hint", `It is due ${weekday(call.due)}. The customer can see the reason.`),
  ],
  body: (typed) => typed,
});

const note = (/** @type {Api.CollateralCall} */ call) => openOrder({
  title: `A note on the call of ${call.customer}`,
  route: "/api/calls/{call}/note",
  parameters: { call: call.id },
  verb: "Add the note",
  atOnce: true,
  values: { text: "" },
  inputs: (typed) =>
    ui.field("Note, for staff only", h("textarea", { required: true, rows: 3, ...ui.bound(typed, "text") })),
  body: (typed) => typed,
});

const mail = (/** @type {Api.LatestCallNotice} */ { call, revision }) => openOrder({
  title: "E-mail the notice",
  route: "/api/calls/{call}/send-notice",
  parameters: { call },
  verb: "Send the notice",
  isReady: true,
  body: () => ({ revision }),
  after: closeNotice,
});

function openNotice(/** @type {Api.CollateralCall} */ { customer }) {
  set({ noticeOf: customer });
  setTimeout(() => document.querySelector("dialog.letter:not([open])")?.showModal());
}

const closeNotice = () => document.querySelector("dialog.letter")?.close();

export function noticeDialog() {
  const customer = state.noticeOf;
  if (!customer) return null;
  const notice = feed("/api/notice", { customer }, { every: 5 });
  const { data } = notice;
  return h(
    "dialog.letter.card",
    { "aria-label": "The notice of the call", onclose: () => set({ noticeOf: null }) },
    h(
      "div.tools",
      h("button.close", { type: "button", onclick: closeNotice }, "Close"),
      data && h("button.print", { type: "button", onclick: () => print() }, "Print"),
      data?.can_mail && orderButton("E-mail", () => mail(data), { kind: "button.primary" }),
      ui.downloads("/api/notice", { customer }, ["html", "text"]),
      data && !data.can_mail && !state.session.user.customer && h("span.hint", "No mail server is set."),
    ),
    ui.loaded(notice, letter),
  );
}

function letter(/** @type {Api.LatestCallNotice} */ { title, head, sections, freshness }) {
  const row = ([label, ...amounts]) => h("tr", h("td", label), amounts.map((it) => h("td.num", it)));
  const section = (/** @type {Api.Section} */ { heading, paragraphs, rows: [header, ...rows] }) => [
    h("h3", heading),
    paragraphs.map((text) => h("p", text)),
    header && ui.table(header.map((text, index) => (index ? `>${text}` : text)), rows.map(row)),
  ];
  return [
    freshness.stale && ui.notes(["The figures are stale, so the call may be out of date."], "bad"),
    h("h1", title),
    head.map((line) => h("div.hint", line)),
    sections.map(section),
  ];
}

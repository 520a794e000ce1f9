// Would these bids fit? Numbers go to the desk as they were typed.

import { newName, post, verbatim } from "../api.js";
import { h } from "../dom.js";
import { clock, dollars, percent, positionName, signed } from "../format.js";
import { kept, update } from "../state.js";
import * as ui from "../widgets.js";
import { outcome, submitForm } from "./submit.js";

/** @import { Checked } from "./submit.js" */

const KINDS = ["virtual_supply", "virtual_load", "import", "export", "wheel"];
const VERDICTS = {
  fits: ["It fits", "good"],
  short: ["It does not fit", "bad"],
  uncertain: ["It may not fit", "warn"],
  closed: ["It cannot be bid", "bad"],
};
const ONE = "one bid";
const MANY = "a batch";

/** @typedef {ReturnType<typeof formOf>} Form */
function formOf(/** @type {Api.Detail} */ { customer, freshness }) {
  const tomorrow = new Date(Date.parse(freshness.now) + 86_400_000);
  return kept(`check ${customer}`, {
    mode: ONE,
    kind: KINDS[0],
    market: "DAM",
    day: tomorrow.toLocaleDateString("sv", { timeZone: "America/New_York" }),
    ...{ hour: "17", location: "N.Y.C.", sink: "", mwh: "100", price: "50", batch: "", buses: "" },
    bid: newName("bid"),
    answer: /** @type {Checked} */ (null),
    checked: null,
  });
}

export function check(/** @type {Api.Detail} */ its) {
  const form = formOf(its);
  const shown = form.checked === entered(form) && form.answer;
  return [
    h(
      "div.tools",
      ui.choices([ONE, MANY], form.mode, (mode) => update(form, { mode })),
      h("span.hint", "A check changes nothing"),
    ),
    h(
      "form.fields",
      ui.submitting(() => send(its.customer, form)),
      form.mode === ONE ? fields(form) : batchFields(form),
      h("button.primary", "Check"),
    ),
    form.error && ui.notes([form.error], "bad"),
    shown && (outcome(shown) ?? [answer(shown.check), submitForm(shown, () => renew(form))]),
  ];
}

/** The next bid must not replace the one that was accepted, unless its id is typed again. */
function renew(/** @type {Form} */ form) {
  const isShown = form.checked === entered(form);
  form.bid = newName("bid");
  if (isShown) form.checked = entered(form);
}

/** A verdict is shown only beside the bids that it is about. @param {Form} form */
const entered = ({ answer, error, checked, ...values }) => JSON.stringify(values);

function batchFields(form) {
  const area = (label, name, more) =>
    ui.field(label, h("textarea", { spellcheck: "false", ...more, ...ui.bound(form, name) }));
  return [
    area("Bid events as JSON, spreadsheet rows with their header, or an MIS upload", "batch", {
      rows: 6,
      required: true,
    }),
    area("For an upload: its buses, under ptid, customer, zone and kind", "buses", { rows: 2 }),
  ];
}

function fields(/** @type {Form} */ form) {
  const input = (label, name, more) =>
    ui.field(label, h("input", { required: true, size: 8, ...more, ...ui.bound(form, name) }));
  const option = (value) => h("option", { value }, value.replace("_", " "));
  const select = (label, name, values) =>
    ui.field(label, h("select", ui.bound(form, name), values.map(option)));
  return [
    select("Kind", "kind", KINDS),
    select("Market", "market", ["DAM", "HAM"]),
    input(form.kind === "wheel" ? "Source" : "Zone or bus", "location"),
    form.kind === "wheel" && input("Sink", "sink"),
    input("Day", "day", { type: "date" }),
    input("Hour beginning", "hour", { type: "number", min: 0, max: 23 }),
    input("MWh", "mwh", { inputmode: "decimal" }),
    input("$/MWh", "price"),
    input("Bid id", "bid", { size: 11 }),
  ];
}

/** Return the hour with New York's offset: the first, if the clocks show it twice. */
function hourOf(/** @type {Form} */ { day, hour }) {
  const local = `${day}T${String(Number(hour)).padStart(2, "0")}:00:00`;
  const shown = (text) => Number(clock(text).slice(0, 2));
  const found = [`${local}-04:00`, `${local}-05:00`].find((text) => shown(text) === Number(hour));
  if (!found) throw new Error(`New York's clocks skip that hour on ${day}`);
  return found;
}

/**
 * Return the fields of the request that hold the bids. All but JSON is read by the desk.
 * @type {(form: Form) => Desk.Body<"/api/check">}
 */
function bidsOf(form) {
  if (form.mode === ONE) {
    const { bid, kind, market, location, sink, mwh, price } = form;
    const path = kind === "wheel" ? { source: location, sink } : { location };
    return { bids: [{ bid, hour: hourOf(form), market, kind, ...path, blocks: [{ mwh, price }] }] };
  }
  const text = form.batch.trim();
  const lines = text.split("\n").filter((line) => line.trim());
  if (text.startsWith("[")) return { bids: verbatim(text) };
  if (text.startsWith("{")) return { bids: verbatim(`[${lines.join(",\n")}]`) };
  return { text: form.batch, buses: form.buses.trim() ? form.buses : null };
}

async function send(customer, /** @type {Form} */ form) {
  const checked = entered(form);
  try {
    const body = { ...bidsOf(form), customer };
    const answer = { body, check: await post("/api/check", {}, body) };
    if (checked === entered(form)) update(form, { answer, error: null, checked });
  } catch ({ message }) {
    if (checked === entered(form)) update(form, { answer: null, error: `Not checked: ${message}`, checked });
  }
}

/** @param {Api.Check} check */
function answer({ verdict, reasons, change, before, after, positions, notes, freshness }) {
  const [title, tone] = VERDICTS[verdict];
  const moved = (/** @type {Api.TouchedPosition} */ it) =>
    h("tr", h("td", positionName(it.name)), ui.money(it.before), ui.money(it.after));
  return h(
    "div.verdict",
    h(
      "dl.figures",
      ui.figure("Verdict", title, `as of ${clock(freshness.as_of)}`, tone),
      ui.figure("Requirement", signed(change), `to ${dollars(after.requirement)}`),
      ui.figure("Headroom before", dollars(before.headroom)),
      ui.figure("Headroom after", dollars(after.headroom)),
      ui.figure("Limit that binds", percent(after.binding.percent), `of its ${after.binding.title}`),
    ),
    reasons.map(({ verdict, text, bid }) =>
      ui.notes([bid ? `Bid ${bid}: ${text}` : text], verdict !== "fits" && VERDICTS[verdict][1]),
    ),
    notes.length > 0 && ui.notes(notes, "warn"),
    positions.length > 0 && ui.table(["Position", ">Before", ">After"], positions.map(moved)),
  );
}

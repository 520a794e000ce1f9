// Would these bids fit? Numbers go to the desk as they were typed.

import { ask, url } from "../api.js";
import { h } from "../dom.js";
import { clock, dollars, percent, positionName, signed } from "../format.js";
import { kept, redraw } from "../state.js";
import * as ui from "../widgets.js";
import { newName, outcome, submitForm } from "./submit.js";

const KINDS = ["virtual_supply", "virtual_load", "import", "export", "wheel"];
const VERDICTS = {
  fits: ["It fits", "good"],
  short: ["It does not fit", "bad"],
  uncertain: ["It may not fit", "warn"],
  closed: ["It cannot be bid", "bad"],
};
const ONE = "one bid";
const MANY = "a batch";

export function check({ customer, freshness }) {
  const tomorrow = new Date(Date.parse(freshness.now) + 86_400_000);
  const form = kept(`check ${customer}`, {
    mode: ONE,
    kind: KINDS[0],
    market: "DAM",
    day: tomorrow.toLocaleDateString("sv", { timeZone: "America/New_York" }),
    ...{ hour: "17", location: "N.Y.C.", sink: "", mwh: "100", price: "50", batch: "" },
    buses: "",
    bid: newName("bid"),
  });
  const shown = form.checked === entered(form) && form.answer;
  return [
    h(
      "div.tools",
      ui.choices([ONE, MANY], form.mode, (mode) => redraw((form.mode = mode))),
      h("span.hint", "A check changes nothing"),
    ),
    h(
      "form.fields",
      ui.submitting(() => send(customer, form)),
      form.mode === ONE ? fields(form) : batchFields(form),
      h("button.primary", "Check"),
    ),
    form.error && ui.notes([form.error], "bad"),
    shown && (outcome(shown) ?? [answer(shown), submitForm(shown, shown.members, () => renew(form))]),
  ];
}

/** The next bid must not replace the one that was accepted, unless its id is typed again. */
function renew(form) {
  const isShown = form.checked === entered(form);
  form.bid = newName("bid");
  if (isShown) form.checked = entered(form);
}

/** A verdict is shown only beside the bids that it is about. */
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

function fields(form) {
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
function hourOf({ day, hour }) {
  const local = `${day}T${String(Number(hour)).padStart(2, "0")}:00:00`;
  const shown = (text) => Number(clock(text).slice(0, 2));
  const found = [`${local}-04:00`, `${local}-05:00`].find((text) => shown(text) === Number(hour));
  if (!found) throw new Error(`New York's clocks skip that hour on ${day}`);
  return found;
}

function bidsOf(form) {
  if (form.mode === MANY) {
    const text = form.batch.trim();
    if (text.startsWith("[")) return text;
    return `[${text.split("\n").filter((line) => line.trim()).join(",\n")}]`;
  }
  const { bid, kind, market, location, sink, mwh, price } = form;
  const path = kind === "wheel" ? { source: location, sink } : { location };
  const blocks = [{ mwh, price }];
  return JSON.stringify([{ bid, hour: hourOf(form), market, kind, ...path, blocks }]);
}

/** The members of the request that hold the bids. All but JSON is read by the desk. */
function membersOf(form) {
  if (form.mode === ONE || /^\s*[[{]/.test(form.batch)) return `"bids":${bidsOf(form)}`;
  const buses = form.buses.trim() ? form.buses : null;
  return `"text":${JSON.stringify(form.batch)},"buses":${JSON.stringify(buses)}`;
}

async function send(customer, form) {
  const checked = entered(form);
  let result;
  try {
    const members = `${membersOf(form)},"customer":${JSON.stringify(customer)}`;
    result = { answer: { ...(await ask(url("check"), `{${members}}`)), members }, error: null };
  } catch (error) {
    result = { answer: null, error: `Not checked: ${error.message}` };
  }
  if (checked === entered(form)) redraw(Object.assign(form, result, { checked }));
}

function answer({ verdict, reasons, change, before, after, positions, notes, freshness }) {
  const [title, tone] = VERDICTS[verdict];
  const moved = (it) =>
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

// Taking an event back: what would move is shown first, and a reason is asked for.

import { post } from "../api.js";
import { h } from "../dom.js";
import { dollars, sentence, words } from "../format.js";
import { notify, redraw, sending, set, state, update } from "../state.js";
import * as ui from "../widgets.js";
import { act, earlier, failure, isAnalyst, nameInput } from "./analyst.js";
import { move } from "./preview.js";

/**
 * @typedef {{ id: string, asked: Desk.Body<"/api/retract">, reason: string, answer?: Api.Retracted,
 *   error?: string, isSending?: boolean }} Form
 */

const FINAL = ["retraction", "market_retraction"];

export const mayRetract = (type) => isAnalyst() && !FINAL.includes(type);

/** The button beside an event in an explanation of a customer. */
export function retractButton(/** @type {Api.SourceEvent} */ { type, id }, customer) {
  const whose = state.session.market_events.includes(type) ? null : customer;
  const props = { type: "button", "aria-label": `Retract ${id}`, onclick: () => offer(id, whose) };
  return mayRetract(type) && h("button.quiet", props, "Retract…");
}

/** `customer` is null for the market. With a `reason`, a retraction that moves nothing just goes. */
export async function offer(id, customer, reason = "") {
  /** @type {Form} */
  const form = { id, reason, asked: customer ? { events: [id], customer } : { events: [id], market: true } };
  if (!reason) open(form);
  try {
    form.answer = await post("/api/retract", { preview: true }, form.asked);
  } catch (error) {
    form.error = `It cannot be retracted: ${error.message}`;
  }
  const { events, warnings } = form.answer ?? {};
  const isPlain = events?.length === 1 && events[0].state !== "counted" && !warnings.length;
  if (reason && !(isPlain && (await send(form)))) open(form);
  redraw();
}

function open(form) {
  set({ retracting: form });
  setTimeout(() => document.querySelector("dialog:not([open])")?.showModal());
}

function close() {
  document.querySelector("dialog")?.close();
  set({ retracting: null });
}

async function send(/** @type {Form} */ form) {
  const work = async () => {
    const made = await act("/api/retract", {}, { ...form.asked, reason: form.reason, version: form.answer.version });
    notify(`Retracted ${form.id}.${earlier(made)}`);
    if (state.retracting === form) close();
  };
  /** @param {Desk.Failure<Api.Retracted>} error */
  const failed = (error) => update(form, { error: failure(error, "Not retracted: "), answer: error.preview ?? form.answer });
  await sending(form, work).catch(failed);
  return !form.error;
}

export function retractDialog() {
  const form = /** @type {Form} */ (state.retracting);
  if (!form) return null;
  const { id, answer, error, isSending } = form;
  const reason = h("input", { required: true, ...ui.bound(form, "reason") });
  return h(
    "dialog.card",
    { "aria-label": "Retract an event", onclose: () => set({ retracting: null }) },
    h("header", h("h2", "Retract ", h("code", id))),
    error && h("div", { role: "alert" }, ui.notes([error], "bad")),
    answer ? effects(answer) : !error && ui.empty("Working out what would move…"),
    h(
      "form.fields",
      ui.submitting(() => send(form)),
      answer && [ui.field("Reason", reason), nameInput()],
      answer && h("button.primary", { disabled: isSending }, "Retract"),
      h("button.cancel", { type: "button", onclick: close }, "Cancel"),
    ),
  );
}

function effects(/** @type {Api.Retracted} */ { events, changes, calls, warnings }) {
  const event = (/** @type {Api.Matched} */ { type, customer, state, preview }) =>
    h(
      "li",
      h("strong", words(type)),
      [" of ", h("bdi", customer ?? "the market"), " ", ui.badge(state)],
      h("code.message", preview),
    );
  const call = (/** @type {Api.CollateralCall} */ { id, customer, amount }) => {
    const { after } = changes.find((each) => each.customer === customer);
    const fate = after && after.shortfall !== "0.00" ? "stay open" : "be covered, and wait to be cured";
    return `The call ${id} of ${customer} for ${dollars(amount)} would ${fate}.`;
  };
  return h(
    "div.effects",
    h("ul.matched", events.map(event)),
    ui.notes(warnings.map(sentence)),
    changes.length ? h("div.moves", changes.map(move)) : ui.notes(["No figure would move."], ""),
    ui.notes(calls.map(call), ""),
    h("p.hint", "A retraction cannot be undone. The fact can be sent again under a new id."),
  );
}

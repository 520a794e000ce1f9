// Submitting the bids that have just been checked.

import { newName, post, replayed } from "../api.js";
import { h } from "../dom.js";
import { refresh } from "../feeds.js";
import { fully } from "../format.js";
import { link, sending, state } from "../state.js";
import * as ui from "../widgets.js";
import { decided } from "./bidding.js";

/**
 * @typedef {{ check: Api.Check, body: Desk.Body<"/api/check">, submission?: Submission }} Checked
 * @typedef {{ name: string, answer?: Desk.Posted<"/api/bids">, error?: string, isSending?: boolean }} Submission
 */

/** Each check gets one name for its batch, so pressing again after a fault cannot bid twice. */
export function submitForm(/** @type {Checked} */ checked, onAccepted) {
  if (!["analyst", "customer"].includes(state.session.user.role)) return null;
  const form = (checked.submission ??= { name: newName("desk") });
  const send = async () => {
    form.answer = await post("/api/bids", {}, { ...checked.body, batch: form.name, by: localStorage.getItem("by") || null });
    if (form.answer.decision === "accepted") onAccepted();
    refresh();
  };
  const failed = (error) => {
    const doubt = "It may still be accepted. Submit it again, under this name, to find out.";
    form.error = error.isRefusal ? `Not submitted: ${error.message}` : `${error.message}. ${doubt}`;
  };
  const hint = checked.check.gate.passes ? "would accept it" : "would reject it";
  return h(
    "form.fields.submit",
    ui.submitting(() => sending(form, send).catch(failed)),
    ui.field("Name of the batch", h("input", { required: true, ...ui.bound(form, "name") })),
    h("button.primary", { disabled: form.isSending }, "Submit"),
    h("span.hint", `On these figures the gate ${hint}.`),
    form.error && h("div.whole", { role: "alert" }, ui.notes([form.error], "bad")),
  );
}

/** What the gate said of the bids of a check, if they were submitted. */
export function outcome(/** @type {Checked} */ { submission }) {
  const answer = submission?.answer;
  if (!answer) return null;
  const list = h("a", { href: link({ tab: "bidding" }) }, "Bidding");
  const waits = ui.notes([["It is sent, and has no decision yet. That will be under ", list, "."]]);
  if (answer.decision === "pending") return h("div.outcome", { role: "status" }, waits);
  const old = `This name was decided on ${fully(answer.time)}, and nothing new was sent. To bid again, use a new name.`;
  return h("div.outcome", { role: "status" }, replayed.has(answer) && ui.notes([old]), decided(answer));
}

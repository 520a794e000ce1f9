// Submitting the bids that have just been checked.

import { ask, url } from "../api.js";
import { h } from "../dom.js";
import { refresh } from "../feeds.js";
import { link, redraw, state } from "../state.js";
import * as ui from "../widgets.js";
import { decided } from "./bidding.js";

export const newName = (start) =>
  `${start}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;

/**
 * `members` are those of the check's request. Each check gets one name for its batch, so pressing
 * again after a fault cannot make the bids twice.
 */
export function submitForm(check, members, onAccepted) {
  if (!["analyst", "customer"].includes(state.session.user.role)) return null;
  const form = (check.submission ??= { name: newName("desk") });
  const send = async () => {
    redraw(Object.assign(form, { isSending: true, error: null }));
    try {
      const body = `{${members},"batch":${JSON.stringify(form.name)}}`;
      form.answer = await ask(url("bids"), body);
      if (form.answer.decision === "accepted") onAccepted();
      refresh();
    } catch (error) {
      const doubt = "It may still be accepted. Submit it again, under this name, to find out.";
      form.error = error.isRefusal ? `Not submitted: ${error.message}` : `${error.message}. ${doubt}`;
    }
    redraw((form.isSending = false));
  };
  const hint = check.gate.passes ? "would accept it" : "would reject it";
  return h(
    "form.fields.submit",
    ui.submitting(send),
    ui.field("Name of the batch", h("input", { required: true, ...ui.bound(form, "name") })),
    h("button.primary", { disabled: form.isSending }, "Submit"),
    h("span.hint", `On these figures the gate ${hint}.`),
    form.error && h("div.whole", { role: "alert" }, ui.notes([form.error], "bad")),
  );
}

/** What the gate said of the bids of a check, if they were submitted. */
export function outcome({ submission: { answer } = {} }) {
  if (!answer) return null;
  const list = h("a", { href: link({ tab: "bidding" }) }, "Bidding");
  const waits = ui.notes([["It is sent, and has no decision yet. That will be under ", list, "."]]);
  return h("div.outcome", { role: "status" }, answer.decision === "pending" ? waits : decided(answer));
}

// What a new book still lacks, and how to supply it.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { state } from "../state.js";
import { card } from "../widgets.js";
import { chooseButton, maySend } from "./files.js";

/** @param {Api.Summary} summary */
export function nextSteps({ customers, customers_flagged: flagged, credit_support: support }) {
  const mayLack = !customers || flagged || support === "0.00";
  if (!mayLack || state.session.user.customer) return null;
  const version = `${customers} ${flagged} ${support}`;
  const { data } = feed("/api/next-steps", {}, { every: 5, version });
  const step = (/** @type {Api.NextStep} */ { kind, title, advice, command }) =>
    h("li", { key: kind }, h("strong", title), h("p", advice), command && h("code", command));
  const steps = data?.steps.length > 0 && h("ol.steps", data.steps.map(step));
  return steps && h("div.next", card("What to do next", maySend() && chooseButton(), steps));
}

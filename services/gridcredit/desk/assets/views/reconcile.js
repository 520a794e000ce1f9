// A statement of the ISO's figures against ours.

import { download, post } from "../api.js";
import { h } from "../dom.js";
import { count, dollars, moment, signed, words } from "../format.js";
import { kept, sending, update } from "../state.js";
import * as ui from "../widgets.js";

const GUIDE =
  "A CSV or Excel table of customer, component and amount, and optionally of day and position. " +
  "This layout is ours, not NYISO's. Nothing is changed.";

/**
 * @typedef {{ at: string, file?: File, bytes?: ArrayBuffer, asked?: Desk.Query<"/api/reconcile", "post">,
 *   answer?: Api.Reconciliation, error?: string, isSending?: boolean }} Form
 */

export function reconcile() {
  const form = /** @type {Form} */ (kept("reconcile", { at: "" }));
  const failed = (error) => update(form, { error: `Not compared: ${error.message}` });
  const onchange = (/** @type {Desk.FileChosen} */ { target }) =>
    update(form, { file: target.files[0], answer: null });
  const save = () => download("/api/reconcile", { ...form.asked, format: "csv" }, form.bytes);
  return [
    h("p.hint", GUIDE),
    h(
      "form.fields",
      ui.submitting(() => sending(form, () => send(form)).catch(failed)),
      ui.field("The statement", h("input", { type: "file", required: !form.file, onchange })),
      ui.field("Its time in New York, or now", h("input", { type: "datetime-local", ...ui.bound(form, "at") })),
      h("button.primary", { disabled: form.isSending }, "Compare"),
      form.answer && h("button.quiet", { type: "button", onclick: save }, "↓ CSV"),
    ),
    form.error && ui.notes([form.error], "bad"),
    form.answer && answer(form.answer, form.asked.name),
  ];
}

async function send(/** @type {Form} */ form) {
  const asked = { name: form.file.name, at: form.at };
  form.answer = null;
  const bytes = await form.file.arrayBuffer();
  update(form, { answer: await post("/api/reconcile", asked, bytes), asked, bytes });
}

/** @param {Api.Reconciliation} reconciliation */
function answer({ rows, differences, not_stated: rest, warnings }, name) {
  const title = (/** @type {Api.Difference|Api.Unstated} */ it, ...details) => [
    ui.customerLink(it.customer),
    `: ${[ui.titleOf(it.component), ...details].filter(Boolean).join(", ")}`,
  ];
  const cause = (/** @type {Api.Suspect} */ { kind, text, exact }) =>
    h("p.cause", ui.badge(words(kind), exact && "warn"), " ", h("bdi", text));
  const differing = (/** @type {Api.Difference} */ it) =>
    h(
      "li",
      h(
        "div.what",
        h("strong", title(it, it.day, it.position, it.at && moment(it.at))),
        h("p.hint", `Ours ${dollars(it.ours)}, theirs ${dollars(it.theirs)}`),
        it.causes.map(cause),
      ),
      h("strong.num", signed(it.difference)),
    );
  /** @param {Api.Unstated} it */
  const unstated = (it) => h("li", h("span.what", title(it, it.what)), h("span.num", dollars(it.ours)));
  const outcome = `${name}: ${count(differences.length, "difference")} in ${count(rows, "row")}.`;
  return h(
    "div.verdict",
    ui.notes(warnings),
    ui.notes([outcome], differences.length ? "warn" : "good"),
    h("ul.entries", differences.map(differing)),
    rest.length > 0 && [h("h3", "Ours, and not in the statement"), h("ul.entries", rest.map(unstated))],
  );
}

// A statement of the ISO's figures against ours.

import { ask, download, url } from "../api.js";
import { h } from "../dom.js";
import { count, dollars, moment, signed, words } from "../format.js";
import { kept, redraw } from "../state.js";
import * as ui from "../widgets.js";

const GUIDE =
  "A CSV or Excel table of customer, component and amount, and optionally of day and position. " +
  "This layout is ours, not NYISO's. Nothing is changed.";

export function reconcile() {
  const form = kept("reconcile", { at: "" });
  const onchange = ({ target }) => redraw(Object.assign(form, { file: target.files[0], answer: null }));
  const save = () => download(url("reconcile", { ...form.asked, format: "csv" }), form.bytes);
  return [
    h("p.hint", GUIDE),
    h(
      "form.fields",
      ui.submitting(() => send(form)),
      ui.field("The statement", h("input", { type: "file", required: !form.file, onchange })),
      ui.field("Its time in New York, or now", h("input", { type: "datetime-local", ...ui.bound(form, "at") })),
      h("button.primary", { disabled: form.isBusy }, "Compare"),
      form.answer && h("button.quiet", { type: "button", onclick: save }, "↓ CSV"),
    ),
    form.error && ui.notes([form.error], "bad"),
    form.answer && answer(form.answer, form.asked),
  ];
}

async function send(form) {
  const asked = { name: form.file.name, at: form.at };
  redraw(Object.assign(form, { isBusy: true, answer: null, error: null }));
  try {
    const bytes = await form.file.arrayBuffer();
    Object.assign(form, { answer: await ask(url("reconcile", asked), bytes), asked, bytes });
  } catch (error) {
    form.error = `Not compared: ${error.message}`;
  }
  redraw((form.isBusy = false));
}

function answer({ rows, differences, not_stated: rest, warnings }, { name }) {
  const title = (it, ...details) => [
    ui.customerLink(it.customer),
    `: ${[ui.titleOf(it.component), ...details].filter(Boolean).join(", ")}`,
  ];
  const cause = ({ kind, text, exact }) =>
    h("p.cause", ui.badge(words(kind), exact && "warn"), " ", h("bdi", text));
  const differing = (it) =>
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

// The dialog in which an analyst makes a change: its effect is shown first, and then confirmed.

import { h } from "../dom.js";
import { dollars, sentence, weekday, words } from "../format.js";
import { notify, sending, set, state, update } from "../state.js";
import * as ui from "../widgets.js";
import { act, earlier, failure, isAnalyst, nameInput } from "./analyst.js";

/** @type {(keyof Api.Side)[]} */
const FIGURES = ["unsecured", "collateral", "shortfall", "returnable"];
const GROUPED = /^\$?(\d{1,3}(,\d{3})+|\d+)(\.\d*)?$/;
/** A double click, or a key that is held down, must not confirm the preview that it asked for. */
const ONCE = {
  onclick(/** @type {MouseEvent & { target: Element }} */ event) {
    if (event.detail > 1 && event.target.matches(".primary")) event.preventDefault();
  },
  onkeydown(/** @type {KeyboardEvent} */ event) {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  },
};

/**
 * `order` has a `title`, the `route` to post to and its `parameters`, the `verb` of its last
 * button, the first `values`, and two functions of those values: its `inputs` and its `body`. With
 * `atOnce` it has no preview, and with `isReady` the preview needs no input. `after` is called once
 * the change is made.
 * @type {Desk.OpenOrder}
 */
export function openOrder(order) {
  const form = { values: {}, inputs: () => null, ...order };
  set({ ordering: form });
  setTimeout(() => document.querySelector("dialog.order:not([open])")?.showModal());
  if (form.isReady && (state.session.user.name || localStorage.getItem("by"))) send(form);
}

/** A button that only analysts see. `open` opens its order. */
export const orderButton = (text, open, { kind = "button.quiet", about = null } = {}) => {
  const props = { key: text, type: "button", "aria-label": about && `${text} ${about}` };
  return isAnalyst() && h(kind, { ...props, onclick: () => open() }, `${text}…`);
};

/** @type {Desk.Input} */
export const input = (values, name, label, props = {}) =>
  ui.field(label, h("input", { required: true, autocomplete: "off", ...props, ...ui.bound(values, name) }));

/** @type {Desk.Input} */
export const dollarsInput = (values, name, label, props = {}) =>
  input(values, name, label, { inputmode: "decimal", ...props });

/** Take `$1,200.50` as the API writes it. Anything doubtful is left for the API to refuse. */
export const typedDollars = (text) =>
  GROUPED.test(text.trim()) ? text.trim().replace(/[$,]/g, "") : text;

/** Leave out what is blank. @type {<T>(values: T) => T} */
export function filled(values) {
  const given = Object.entries(values).filter(([, value]) => value?.trim?.() !== "");
  return /** @type {any} */ (Object.fromEntries(given));
}

export const closeOrder = () => document.querySelector("dialog.order")?.close();

const bodyOf = (/** @type {Desk.Ordering} */ form) => JSON.stringify(form.body(form.values));
/** @param {Desk.Ordering} form */
const previewOf = (form) => (form.previewed === bodyOf(form) ? form.effect : null);

async function send(/** @type {Desk.Ordering} */ form) {
  if (form.isSending) return;
  const [body, isFinal] = [form.body(form.values), Boolean(form.atOnce || previewOf(form))];
  const confirm = isFinal && form.effect?.cautions.length > 0; // Its box has been ticked.
  const previewed = bodyOf(form);
  const version = previewOf(form)?.version;
  const work = async () => {
    const effect = await act(form.route, { ...form.parameters, preview: !isFinal }, { ...body, confirm, version });
    update(form, { effect, previewed });
    if (!isFinal) return;
    notify(`${effect.awaits_approval ? "Waiting for a second analyst" : "Done"}. ${sentence(effect.summary)}${earlier(effect)}`);
    if (state.ordering === form) closeOrder();
    form.after?.(effect);
  };
  /** @param {Desk.Failure<Api.Changed>} error */
  const failed = (error) => {
    const effect = error.mayHaveGone ? form.effect : error.preview;
    const text = error.preview ? "It has changed since the preview, so nothing was done. Check it again" : failure(error);
    update(form, { error: text, effect, previewed });
  };
  await sending(form, work).catch(failed);
}

export function orderDialog() {
  const form = /** @type {Desk.Ordering} */ (state.ordering);
  if (!form) return null;
  const effect = previewOf(form);
  const verb = effect?.awaits_approval ? "Ask for approval" : form.verb;
  const props = { "aria-label": form.title, onclose: () => set({ ordering: null }) };
  return h(
    "dialog.order.card",
    props,
    h("header", h("h2", h("bdi", form.title))),
    h(
      "form",
      { ...ui.submitting(() => send(form)), ...ONCE },
      h("div.fields", form.inputs(form.values)),
      h("div.outcome", { "aria-live": "polite" }, form.error && refusal(form), shown(effect, form)),
      h(
        "div.actions.tools",
        nameInput(),
        h("button.primary", { "aria-busy": form.isSending }, effect || form.atOnce ? verb : "Preview"),
        h("button.cancel", { type: "button", onclick: closeOrder }, "Cancel"),
      ),
    ),
  );
}

/** @param {Desk.Ordering} ordering */
const refusal = ({ error }) => h("p.note.bad", { role: "alert" }, sentence(error));

function shown(/** @type {Api.Changed} */ effect, form) {
  if (!effect) return null;
  const { summary, before, after, cautions, warnings, awaits_approval: waits } = effect;
  const figure = (name) => {
    const was = before && (before[name] === after[name] ? "no change" : `was ${dollars(before[name])}`);
    const isShort = name === "shortfall" && after[name] !== "0.00";
    return ui.figure(words(name), dollars(after[name]), was, isShort && "bad");
  };
  const later = after?.shortfall === "0.00" && after.first_short;
  const box = h("input", { key: `${form.previewed} ${effect.version}`, type: "checkbox", required: true });
  return [
    ui.notes([sentence(summary)], ""),
    after && h("dl.figures", FIGURES.map(figure)),
    ui.notes([later && `It would be short on ${weekday(later)}.`, ...warnings].filter(Boolean).map(sentence)),
    waits && ui.notes(["Nothing moves until a second analyst approves it."], ""),
    ui.notes(cautions),
    cautions.length > 0 && h("label.check", box, "I have checked this"),
  ];
}

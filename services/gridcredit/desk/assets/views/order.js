// The dialog in which an analyst makes a change: its effect is shown first, and then confirmed.

import { url } from "../api.js";
import { h } from "../dom.js";
import { dollars, weekday, words } from "../format.js";
import { notify, redraw, set, state } from "../state.js";
import * as ui from "../widgets.js";
import { act, isAnalyst, nameInput } from "./analyst.js";

const FIGURES = ["unsecured", "collateral", "shortfall", "returnable"];
const GROUPED = /^\$?(\d{1,3}(,\d{3})+|\d+)(\.\d*)?$/;
/** A double click, or a key that is held down, must not confirm the preview that it asked for. */
const ONCE = {
  onclick: (event) => void (event.detail > 1 && event.target.matches(".primary") && event.preventDefault()),
  onkeydown: (event) => void (event.repeat && event.key === "Enter" && event.preventDefault()),
};

/**
 * `order` has a `title`, the `path` to post to, the `verb` of its last button, the first `values`,
 * and two functions of those values: its `inputs` and its `body`. With `atOnce` it has no preview,
 * and with `isReady` the preview needs no input. `after` is called once the change is made.
 */
export function openOrder(order) {
  const form = { values: {}, inputs: () => null, ...order };
  set({ ordering: form });
  setTimeout(() => document.querySelector("dialog.order:not([open])")?.showModal());
  if (form.isReady && (state.session.user.name || localStorage.getItem("by"))) send(form);
}

/** A button that only analysts see. `order` is called when it is pressed. */
export const orderButton = (text, order, { kind = "button.quiet", about } = {}) => {
  const props = { key: text, type: "button", "aria-label": about && `${text} ${about}` };
  return isAnalyst() && h(kind, { ...props, onclick: () => openOrder(order()) }, `${text}…`);
};

export const input = (values, name, label, props = {}) =>
  ui.field(label, h("input", { required: true, autocomplete: "off", ...props, ...ui.bound(values, name) }));

export const dollarsInput = (values, name, label, props = {}) =>
  input(values, name, label, { inputmode: "decimal", ...props });

/** Take `$1,200.50` as the API writes it. Anything doubtful is left for the API to refuse. */
export const typedDollars = (text) =>
  GROUPED.test(text.trim()) ? text.trim().replace(/[$,]/g, "") : text;

/** Leave out what is blank. */
export const filled = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value?.trim?.() !== ""));

export const closeOrder = () => document.querySelector("dialog.order")?.close();

const bodyOf = (form) => JSON.stringify(form.body(form.values));
const previewOf = (form) => (form.previewed === bodyOf(form) ? form.effect : null);

async function send(form) {
  if (form.isSending) return;
  const [body, isFinal] = [bodyOf(form), Boolean(form.atOnce || previewOf(form))];
  const confirm = isFinal && form.effect?.cautions.length > 0; // Its box has been ticked.
  redraw(Object.assign(form, { isSending: true, error: null }));
  try {
    const address = url(form.path, { preview: !isFinal });
    const effect = await act(address, { ...JSON.parse(body), confirm });
    Object.assign(form, { effect, previewed: body });
    if (isFinal) {
      const lead = effect.awaits_approval ? "Waiting for a second analyst" : "Done";
      notify(`${lead}. ${sentence(effect.summary)}`);
      if (state.ordering === form) closeOrder();
      form.after?.(effect);
    }
  } catch (error) {
    Object.assign(form, { error: error.message, effect: null });
  }
  redraw((form.isSending = false));
}

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;

export function orderDialog() {
  const form = state.ordering;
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
      h("div.outcome", { "aria-live": "polite" }, form.error ? refusal(form) : shown(effect, form)),
      h(
        "div.actions.tools",
        nameInput(),
        h("button.primary", { "aria-busy": form.isSending }, effect || form.atOnce ? verb : "Preview"),
        h("button.cancel", { type: "button", onclick: closeOrder }, "Cancel"),
      ),
    ),
  );
}

const refusal = ({ error }) => h("p.note.bad", { role: "alert" }, sentence(error));

function shown(effect, form) {
  if (!effect) return null;
  const { summary, before, after, cautions, warnings, awaits_approval: waits } = effect;
  const figure = (name) => {
    const was = before && (before[name] === after[name] ? "no change" : `was ${dollars(before[name])}`);
    const isShort = name === "shortfall" && after[name] !== "0.00";
    return ui.figure(words(name), dollars(after[name]), was, isShort && "bad");
  };
  const later = after?.shortfall === "0.00" && after.first_short;
  const box = h("input", { key: form.previewed, type: "checkbox", required: true });
  return [
    ui.notes([sentence(summary)], ""),
    after && h("dl.figures", FIGURES.map(figure)),
    ui.notes([later && `It would be short on ${weekday(later)}.`, ...warnings].filter(Boolean).map(sentence)),
    waits && ui.notes(["Nothing moves until a second analyst approves it."], ""),
    ui.notes(cautions),
    cautions.length > 0 && h("label.check", box, "I have checked this"),
  ];
}

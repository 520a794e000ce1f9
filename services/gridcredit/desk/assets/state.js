// What the analyst has chosen. The view, the customer and the tab are kept in the address.

export const state = {
  session: /** @type {Api.Session} */ (null),
  search: "",
  filter: /** @type {"all" | "short" | "flagged"} */ ("all"),
  listed: 100,
  range: "All",
  open: {},
  forms: {},
  notice: /** @type {{ text: string, tone: string }} */ (null),
};

let draw = () => {};
let isDrawDue = false;

export function drawWith(render) {
  draw = render;
  redraw();
}

export function redraw() {
  if (isDrawDue) return;
  isDrawDue = true;
  setTimeout(() => {
    isDrawDue = false;
    draw();
  });
}

/** @type {Desk.Update} */
export function update(values, changes) {
  Object.assign(values, changes);
  redraw();
}

export const set = (changes) => update(state, changes);

/** Do some work, and meanwhile show its form as `isSending`. */
export async function sending(form, work) {
  update(form, { isSending: true, error: null });
  await work().finally(() => update(form, { isSending: false }));
}

/** Return the values that are kept under a name, such as a form's. @type {Desk.Kept} */
export const kept = (name, initial) => (state.forms[name] ??= initial);

export const toggle = (name, isOpen) => update(state.open, { [name]: !isOpen });

/** @returns {Record<string, string>} */
export function place() {
  const given = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return { view: "customers", tab: "breakdown", ...given };
}

export function link(changes) {
  return `#${new URLSearchParams({ ...place(), ...changes })}`;
}

export function notify(text, tone = "good") {
  const notice = { text, tone };
  set({ notice });
  if (tone === "good") setTimeout(() => state.notice === notice && set({ notice: null }), 5000);
}

addEventListener("hashchange", redraw);
addEventListener("resize", redraw);

// What the analyst has chosen. The view, the customer and the tab are kept in the address.

export const state = {
  search: "",
  filter: "all",
  listed: 100,
  range: "All",
  open: {},
  forms: {},
  notice: null,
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

export function set(changes) {
  Object.assign(state, changes);
  redraw();
}

/** Return the values that are kept under a name, such as those of a form. */
export function kept(name, initial) {
  return (state.forms[name] ??= initial);
}

export function toggle(name, isOpen) {
  state.open[name] = !isOpen;
  redraw();
}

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

// The small pieces that several views share.

import { download } from "./api.js";
import { h } from "./dom.js";
import { dollars, words } from "./format.js";
import { link, state, toggle, update } from "./state.js";

export const badge = (text, tone) => h("span.badge", { class: tone }, text);

export const empty = (text) => h("p.empty", text);

export const notes = (texts, tone = "warn") =>
  texts.map((text) => h("p.note", { class: tone }, text));

export const figure = (label, value, detail, tone) =>
  h("div.figure", { class: tone }, h("dt", label), h("dd", value), h("dd.aside", detail));

export const money = (amount, tone) => h("td.num", { class: tone }, dollars(amount));

export const customerLink = (customer) =>
  h("a", { href: link({ view: "customers", customer }) }, h("bdi", customer));

export const titleOf = (part) => state.session.parts[part]?.title ?? words(part);

/** A component past the palette's end takes a hue from its name, never a shortfall's red. */
export function colourOf(part) {
  const hue = 60 + [...part].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 270, 0);
  const place = Object.keys(state.session.parts).indexOf(part);
  return { "--colour": `var(--part-${part}, var(--part-${place}, oklch(55% 0.12 ${hue})))` };
}

export const swatch = (part) => h("span.swatch", { style: colourOf(part) });

export const card = (title, tools, ...content) =>
  h("section.card", { key: title }, h("header", h("h2", title), h("div.tools", tools)), content);

/** A title that starts with `>` is that of a column of numbers. Cells know their titles, for phones. */
export function table(titles, rows) {
  const heading = (title) =>
    h("th", { class: title[0] === ">" && "num", scope: "col" }, title.replace(">", ""));
  const body = h("tbody", rows);
  for (const { children: cells } of body.children) {
    if (cells.length !== titles.length) continue;
    cells.forEach((cell, index) => (cell.props["data-title"] = titles[index].replace(">", "") || null));
  }
  const head = h("thead", h("tr", titles.map(heading)));
  return h("div.wide", h("table", { class: titles.length > 3 && "stacks" }, head, body));
}

/** Show a feed's data, and say so if it is missing or could not be renewed. @type {Desk.Loaded} */
export function loaded({ data, error, isCurrent }, show) {
  const old = data ? " What follows is from before." : "";
  return [
    error && notes([`Not loaded: ${error}.${old}`], "bad"),
    data ? h("div.loaded", { class: (error || !isCurrent) && "old" }, show(data)) : null,
    !data && !error && empty("Loading…"),
  ];
}

/** @type {Desk.Downloads} */
export const downloads = (route, parameters, formats = ["csv"]) =>
  formats.map((format) => {
    const onclick = () => download(route, { ...parameters, format });
    const text = `↓ ${format === "text" ? "Text" : format.toUpperCase()}`;
    return h("button.quiet", { type: "button", onclick, title: `Save the ${route.split("/").at(-1)}` }, text);
  });

export const choices = (options, chosen, choose) =>
  h(
    "div.choices",
    options.map((option) => {
      const props = { type: "button", "aria-pressed": String(option === chosen) };
      return h("button", { ...props, onclick: () => choose(option) }, words(option));
    }),
  );

/** A row that opens. `content` is called only while it is open. */
export function fold(name, kind, summary, content, isOpenAtFirst = false) {
  const isOpen = state.open[name] ?? isOpenAtFirst;
  const props = { "aria-expanded": String(isOpen), onclick: () => toggle(name, isOpen) };
  const head = h("button.row", { type: "button", ...props }, summary);
  return h("div.fold", { key: name, class: kind }, head, isOpen && h("div.inside", content()));
}

/** The props that tie an input to one of a form's values. @type {Desk.Bound} */
export const bound = (form, name) => ({
  name,
  value: form[name],
  oninput: ({ target }) => update(/** @type {any} */ (form), { [name]: target.value }),
});

export const field = (label, input) => h("label.field", { key: label }, h("span", label), input);

export const submitting = (act) => ({
  onsubmit: (event) => {
    event.preventDefault();
    act();
  },
});

const FULL_BAR_PERCENT = 125;

/** A bar for a percent in use. Null, for a requirement with no support, fills it. */
export function meter(used) {
  const filled = Math.min(Number(used ?? Infinity) / FULL_BAR_PERCENT, 1);
  return h("span.meter", h("span", { style: { width: `${filled * 100}%` } }));
}

// The parts of the requirement, stacked, under the line of credit support. Figures hold until the
// next one is recorded, so every line is drawn in steps.

import { h } from "../dom.js";
import { clock, dollars, minute, moment, roughly } from "../format.js";
import { update } from "../state.js";
import { colourOf, swatch, titleOf } from "../widgets.js";

export const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [204, 56, 8, 8, 24];
const LEAST_DRAG = 4;
const MOST_IDLE = 0.15;

/** @param {Api.Past} point */
const partsOf = (point) => ({ ...point.components, bidding: point.bidding_requirement });

/**
 * @param {Api.Past[]} points
 * @param {{ start, end, pointer: { from?: number, at?: number }, marked, choose }} period
 */
export function chart(points, { start, end, pointer, marked, choose }) {
  const width = document.querySelector(".plot")?.clientWidth || 800;
  const times = points.map((point) => Date.parse(point.time));
  const first = Math.max(start ?? 0, times[0]);
  // With no period chosen, a long quiet spell is cut short rather than squeeze all the rest.
  const quiet = start ? Infinity : times.at(-1) + (times.at(-1) - first) * MOST_IDLE + 1000;
  const last = Math.max(Math.min(end, quiet), times.at(-1), first + 1000);
  const highest = Math.max(1, ...points.flatMap((it) => [+it.requirement, +it.credit_support]));
  const gap = roundStep(highest / 5);
  const top = highest * 1.06;
  const x = (time) => LEFT + (Math.max(time - first, 0) / (last - first)) * (width - LEFT - RIGHT);
  const y = (amount) => HEIGHT - BOTTOM - (amount / top) * (HEIGHT - BOTTOM - TOP);
  const corners = (values) =>
    values.flatMap((value, n) =>
      [times[n], times[n + 1] ?? last].map((time) => `${x(time).toFixed(1)},${y(value).toFixed(1)}`),
    );
  const line = (name) =>
    h("polyline", { class: name, points: corners(points.map((it) => +it[name])).join(" ") });
  const band = (low, high) => [...corners(high), ...corners(low).reverse()].join(" ");

  const amounts = points.map(partsOf);
  const named = new Set(amounts.flatMap(Object.keys)); // A later monitor may add a component.
  const parts = [...named].filter((part) => amounts.some((it) => +it[part]));
  let floor = points.map(() => 0);
  const areas = parts.map((part) => {
    const low = floor;
    floor = low.map((below, n) => below + +(amounts[n][part] ?? 0));
    return h("polygon.area", { key: part, style: colourOf(part), points: band(low, floor) });
  });
  const covered = points.map((it) => +it.requirement - +it.shortfall);

  const timeAt = (/** @type {PointerEvent & { currentTarget: Element }} */ event) => {
    const across = event.clientX - event.currentTarget.getBoundingClientRect().left - LEFT;
    const share = Math.min(Math.max(across / (width - LEFT - RIGHT), 0), 1);
    return Math.round(first + share * (last - first));
  };
  const point = (changes) => update(pointer, changes);
  const handlers = {
    onpointermove: (event) => point({ at: timeAt(event) }),
    onpointerleave: () => point({ at: null, from: null }),
    onpointerdown: (event) => {
      event.currentTarget.setPointerCapture(event.pointerId);
      point({ from: timeAt(event), at: timeAt(event) });
    },
    onpointerup: (event) => {
      const ends = [pointer.from, timeAt(event)].sort((a, b) => a - b);
      if (pointer.from && x(ends[1]) - x(ends[0]) >= LEAST_DRAG) choose(...ends);
      point({ from: null });
    },
  };
  const shaded = pointer.from ? [pointer.from, pointer.at] : marked;
  const [left, right] = shaded?.map((time) => x(Math.min(time, last))).sort((a, b) => a - b) ?? [];
  const height = HEIGHT - BOTTOM - TOP;
  const shown = pointer.at && points[Math.max(times.findLastIndex((it) => it <= pointer.at), 0)];
  const label = "The requirement and the credit support over time. The CSV has the figures.";
  return [
    h(
      "svg.chart",
      { width, height: HEIGHT, role: "img", "aria-label": label, ...handlers },
      hatching,
      levels(top, gap, y, width),
      moments(first, last, x, width),
      areas,
      h("polygon.shortfall", { points: band(covered, floor) }),
      ["requirement", "collateral", "credit_support"].map(line),
      shaded && h("rect.chosen", { x: left, width: right - left, y: TOP, height }),
      shown && h("path.cursor", { d: `M${x(pointer.at)},${TOP}v${height}` }),
    ),
    shown && tooltip(shown, parts, x(pointer.at), width),
    legend(parts, last < end && points.at(-1)),
  ];
}

const hatching = h(
  "pattern",
  { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse" },
  h("rect", { width: 6, height: 6 }),
  h("path", { d: "M-1,7L7,-1M-1,1L1,-1M5,7L7,5" }),
);

export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 2.5, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

export const levels = (top, gap, y, width) =>
  Array.from({ length: Math.floor(top / gap) + 1 }, (_, n) => [
    h("path.grid", { d: `M${LEFT},${y(n * gap)}H${width - RIGHT}` }),
    h("text.level", { x: LEFT - 8, y: y(n * gap) + 4 }, roughly(n * gap)),
  ]);

function moments(first, last, x, width) {
  const write = last - first > 12 * 3600_000 ? minute : clock;
  const gaps = Math.max(Math.min(Math.floor(width / 170), Math.floor((last - first) / 1000)), 1);
  return Array.from({ length: gaps + 1 }, (_, n) => {
    const time = first + ((last - first) * n) / gaps;
    const anchor = n === 0 ? "start" : n === gaps ? "end" : "middle";
    return h("text.time", { x: x(time), y: HEIGHT - 6, "text-anchor": anchor }, write(time));
  });
}

function tooltip(/** @type {Api.Past} */ point, parts, at, width) {
  const row = (name, amount, kind) => h("div", { class: kind }, h("span", name), dollars(amount));
  const isLeft = at > width / 2;
  const style = { left: `${at + (isLeft ? -12 : 12)}px`, translate: isLeft ? "-100%" : "0" };
  return h(
    "div.tooltip",
    { style },
    h("strong", `From ${moment(point.time)}`),
    parts.map((part) => row([swatch(part), titleOf(part)], partsOf(point)[part] ?? "0.00")),
    row("Requirement", point.requirement, "sum"),
    row("Credit support", point.credit_support),
    point.shortfall !== "0.00" && row("Shortfall", point.shortfall, "bad"),
  );
}

const legend = (parts, /** @type {Api.Past} */ unchanged) =>
  h(
    "div.legend",
    parts.map((part) => h("span", swatch(part), titleOf(part))),
    h("span", h("span.stroke"), "Credit support"),
    h("span", h("span.stroke.dashed"), "Collateral"),
    h("span", h("span.swatch.hatched"), "Shortfall"),
    unchanged && h("span.hint", `Unchanged since ${moment(unchanged.time)}`),
  );

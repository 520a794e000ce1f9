// A customer's requirement against its credit support, day by day. Days short are shaded.

import { h } from "../dom.js";
import { dollars, weekday } from "../format.js";
import { daysOf } from "./calendar.js";
import { BOTTOM, HEIGHT, LEFT, RIGHT, TOP, levels, roundStep } from "./chart.js";

/** @param {Api.Outlook} its @param {Api.OutlookResult} period */
export function outlookChart(its, period) {
  const width = document.querySelector(".ahead")?.clientWidth || 320;
  const days = daysOf(period);
  const figures = days.map((day) => its.days.findLast((it) => it.day <= day) ?? its.days[0]);
  const highest = Math.max(1, ...figures.flatMap((it) => [+it.requirement, +it.credit_support]));
  const top = highest * 1.06;
  const step = (width - LEFT - RIGHT) / days.length;
  const x = (n) => LEFT + n * step;
  const y = (amount) => HEIGHT - BOTTOM - (amount / top) * (HEIGHT - BOTTOM - TOP);
  const corners = (name) => figures.map((it, n) => `${x(n)},${y(+it[name])} ${x(n + 1)},${y(+it[name])}`);
  const floor = `${x(days.length)},${y(0)} ${x(0)},${y(0)}`;
  const column = (/** @type {Api.Day} */ it, n) => {
    const isShort = it.shortfall !== "0.00";
    const box = { x: x(n), width: step, y: TOP, height: HEIGHT - BOTTOM - TOP };
    const text = `${weekday(days[n])}: ${dollars(it.requirement)} against ${dollars(it.credit_support)}`;
    const title = h("title", text, isShort && `, short by ${dollars(it.shortfall)}`);
    return h("rect.day", { ...box, class: isShort && "short" }, title);
  };
  const every = Math.ceil(70 / step);
  const date = (day, n) =>
    n % every === 0 && x(n) < width - 44 && h("text.time", { x: x(n), y: HEIGHT - 6 }, weekday(day).slice(5));
  const label = "The requirement and the credit support in the days ahead. The list below has each change.";
  return h(
    "div.ahead",
    h(
      "svg.chart",
      { width, height: HEIGHT, role: "img", "aria-label": label },
      levels(top, roundStep(highest / 5), y, width),
      days.map(date),
      h("polygon.area", { points: `${corners("requirement").join(" ")} ${floor}` }),
      figures.map(column),
      h("polyline", { points: corners("credit_support").join(" ") }),
    ),
    h(
      "div.legend",
      h("span", h("span.swatch"), "Requirement"),
      h("span", h("span.stroke"), "Credit support"),
      h("span", h("span.swatch.short"), "Short on any limit"),
    ),
  );
}

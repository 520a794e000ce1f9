// The frame of the page: navigation, freshness, signing in, and the chosen view.

import { useToken } from "./api.js";
import { h, patch } from "./dom.js";
import { feed, sweep } from "./feeds.js";
import { drawWith, link, place, redraw, set, state } from "./state.js";
import { alertsView } from "./views/alerts.js";
import { auditView } from "./views/audit.js";
import { noticeDialog } from "./views/call-file.js";
import { callsView } from "./views/calls.js";
import { customersView } from "./views/customers.js";
import { dropCover, filesView } from "./views/files.js";
import { freshnessOf } from "./views/freshness.js";
import { heldView } from "./views/held.js";
import { outlookView } from "./views/outlook.js";
import { orderDialog } from "./views/order.js";
import { retractDialog } from "./views/retract.js";
import { signIn } from "./views/sign-in.js";
import { stressView } from "./views/stress.js";
import { empty } from "./widgets.js";

/** @type {[string, string, Desk.View, (keyof Api.Summary)?][]} */
const VIEWS = [
  ["customers", "Customers", customersView],
  ["calls", "Calls", callsView, "open_calls"],
  ["alerts", "Alerts", alertsView, "active_alerts"],
  ["held", "Feeds", heldView, "uncounted"],
  ["outlook", "Outlook", outlookView],
  ["stress", "Stress", stressView],
  ["audit", "Audit", auditView],
  ["files", "Files", filesView],
];

const brand = h("div.brand", h("img", { src: "assets/icon.svg", alt: "" }), "gridcredit");

function page() {
  if (state.needsToken) return signIn(brand);
  const session = feed("/api/session", {}, { every: state.session ? 60 : 1 });
  state.session = session.data ?? state.session;
  const { search, filter, listed: limit } = state;
  const only = filter === "all" ? null : filter;
  const board = feed("/api/customers", { search, only, limit }, { every: 1 });
  const freshness = freshnessOf(board);
  const summary = board.data?.summary;
  const views = VIEWS.filter(([name]) => name !== "files" || !state.session?.user.customer);
  const [chosen, , view] = views.find(([name]) => name === place().view) ?? VIEWS[0];
  const short = summary?.customers_short ? `${summary.customers_short} short · ` : "";
  document.title = `${freshness.banner ? "Stale · " : short}gridcredit desk`;

  const tab = ([name, title, , counted]) => {
    const props = { href: link({ view: name }), "aria-current": name === chosen && "page" };
    return h("a", props, title, summary?.[counted] > 0 && h("span.count", summary[counted]));
  };
  const props = { key: chosen, class: `${chosen} ${freshness.banner ? "stale" : ""}` };
  return [
    h("header.top", brand, h("nav", views.map(tab)), freshness.pill, user()),
    freshness.banner,
    h("main", props, state.session && board.data ? view(board) : empty("Waiting for figures…")),
    notice(),
    dropCover(),
    retractDialog(),
    noticeDialog(),
    orderDialog(),
  ];
}

function user() {
  const { name, role } = state.session?.user ?? {};
  const leave = h("button", { onclick: () => useToken(null) }, "Sign out");
  return name && h("div.user", h("bdi", name), h("span.role", role), leave);
}

function notice() {
  const { text, tone } = state.notice ?? {};
  const close = h("button.quiet", { onclick: () => set({ notice: null }) }, "Close");
  return h("div.notices", { role: "status" }, text && h("p.note", { class: tone }, text, close));
}

drawWith(() => {
  patch(document.getElementById("app"), page());
  sweep();
});
setInterval(redraw, 1000); // Figures age even when no answer comes.

addEventListener("keydown", (event) => {
  if (event.key !== "/" || document.activeElement.matches("input, textarea, select")) return;
  event.preventDefault();
  document.querySelector("input[type=search]")?.focus();
});

// The messages that are in no figure, and how far each feed has got.

import { h } from "../dom.js";
import { feed } from "../feeds.js";
import { count, fully, moment, words } from "../format.js";
import { kept, notify, sending } from "../state.js";
import * as ui from "../widgets.js";
import { act, failure, isAnalyst, nameInput } from "./analyst.js";
import { mayRetract, offer } from "./retract.js";

const SETS_DATES = ["clock", "closed_through"];

export function heldView() {
  const held = feed("/api/held");
  const feeds = held.data?.feeds;
  const signs = isAnalyst() && held.data?.matching > 0 && nameInput();
  return [
    ui.card("Set aside", signs, ui.loaded(held, messages)),
    feeds && ui.card("Feeds", null, ui.table(["Feed", "Newest hour", ""], feeds.map(feedRow))),
  ];
}

function feedRow(/** @type {Api.Feed} */ { name, fact, newest_hour: hour, behind }) {
  return h(
    "tr",
    { key: name },
    h("td", `${words(fact)}s`),
    hour ? h("td.when", fully(hour).replace(":00:00", ":00")) : h("td.hint", "None yet"),
    h("td", behind && ui.badge("overdue", "warn")),
  );
}

function messages(/** @type {Api.UncountedMessages} */ { messages: listed, matching }) {
  if (!matching) return ui.empty("No message is held, late or rejected.");
  const hidden = matching - listed.length;
  return [
    h("p.hint", "These are in no figure. Release what is true; retract or dismiss what is not."),
    ui.table(["Arrived", "Why", "Customer", "Message", ""], listed.map(row)),
    hidden > 0 && h("p.hint", `${count(hidden, "more message")} will show once these are gone.`),
  ];
}

function row(/** @type {Api.Uncounted} */ it) {
  const { digest, reason, cause, arrived, customer, type, event, preview } = it;
  const title = event ? [`${words(type)} `, h("code", event)] : count(it.count, "message");
  const summary = h("span.title", title, h("div.hint", cause));
  return h(
    "tr",
    { key: `${reason} ${digest}` },
    h("td.when", { title: fully(arrived) }, moment(arrived)),
    h("td", ui.badge(reason, reason === "held" ? "bad" : "warn")),
    h("td", event && (customer ? ui.customerLink(customer) : "The market")),
    h("td", ui.fold(`held ${digest}`, "sent", summary, () => h("code.message", preview))),
    h("td.num", isAnalyst() && buttons(it)),
  );
}

/** @param {Api.Uncounted} uncounted */
function buttons({ digest, reason, cause, arrived, customer, type, event, can_release: canRelease }) {
  const form = kept(`held ${digest} ${arrived}`, {});
  if (form.isSent) return h("span.hint", "Sent; waiting for the monitor");
  const post = (/** @type {"release" | "dismiss"} */ verb) => async () => {
    await act(`/api/held/${verb}`, {}, { messages: [digest] });
    form.isSent = true;
  };
  const failed = (error) => notify(failure(error, "Nothing was done: "), "bad");
  const button = (text, work) => {
    const onclick = () => sending(form, work).catch(failed);
    return h("button", { type: "button", key: text, onclick, disabled: form.isSending }, text);
  };
  const release = async () => {
    const question = `This changes every customer's figures: ${cause}. Release it?`;
    if (reason !== "held" || !SETS_DATES.includes(type) || confirm(question)) await post("release")();
  };
  const retract = () => offer(event, customer, `It was ${reason}: ${cause}`);
  return h(
    "div.decide",
    canRelease && button("Release", release),
    event && reason !== "rejected" && mayRetract(type) && button("Retract", retract),
    button("Dismiss", post("dismiss")),
  );
}

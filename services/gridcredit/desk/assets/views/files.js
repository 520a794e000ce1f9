// Files that come in. A dropped file is only previewed, until the analyst says to add it.

import { download, post } from "../api.js";
import { h } from "../dom.js";
import { feed, refresh } from "../feeds.js";
import { count, fully, moment, words } from "../format.js";
import { link, notify, redraw, state, update } from "../state.js";
import * as ui from "../widgets.js";
import { previewOf } from "./preview.js";

const LARGEST_FILE = 100 * 2 ** 20;
/**
 * @typedef {{ file: File, final: boolean, again: boolean, bytes?: ArrayBuffer, answer?: Api.Preview,
 *   error?: string, isBusy?: boolean }} Upload
 * @type {Upload[]}
 */
const waiting = [];
let isDragging = false;
let wantsFocus = false;

export const maySend = () => state.session?.user.role === "analyst";

export function filesView() {
  const listed = feed("/api/files", {}, { every: 3 });
  if (wantsFocus) setTimeout(moveFocus);
  return [
    waiting.length > 0 ? pending(waiting[0]) : maySend() && chooser(listed.data),
    ui.card("Recent files", null, ui.loaded(listed, recent)),
  ];
}

export const chooseButton = () => {
  const onchange = (/** @type {Desk.FileChosen} */ { target }) => {
    offer([...target.files]);
    target.value = "";
  };
  const onclick = ({ target }) => target.nextElementSibling.click();
  return [
    h("button.primary.choose", { type: "button", onclick }, "Choose files"),
    h("input", { type: "file", multiple: true, hidden: true, onchange }),
  ];
};

export const dropCover = () => isDragging && h("div.drop-cover", "Drop to see what would change");

function chooser(/** @type {Api.Files} */ data) {
  const template = (table) => {
    const onclick = () => download("/api/template", { table });
    return h("button.quiet", { type: "button", onclick }, `↓ ${words(table.replace("-", " "))}`);
  };
  return ui.card(
    "Add a file",
    null,
    h(
      "div.drop",
      h("p", "Drop a spreadsheet, a file of events or one of NYISO's files anywhere on the page."),
      chooseButton(),
      h("p.hint", "You see what it would change before anything is kept."),
    ),
    data && h("div.tools", h("span.hint", "Templates"), data.templates.map(template)),
    data?.inbox && h("p.hint.inbox", "Files put in ", h("code", data.inbox), " need no preview."),
  );
}

function pending(/** @type {Upload} */ entry) {
  const { file, answer, error, isBusy, final, again } = entry;
  const button = (kind, text, onclick) =>
    h(`button.${kind}`, { type: "button", onclick, disabled: isBusy }, text);
  const restate = (changes) => preview(Object.assign(entry, changes));
  const box = { type: "checkbox", checked: final, onchange: () => restate({ final: !final }) };
  return h(
    "section.card.pending",
    { key: "pending", tabindex: -1, "aria-label": "What the file would change" },
    h(
      "header",
      h("h2", h("bdi", file.name)),
      h("span.hint", waiting.length > 1 && `${count(waiting.length - 1, "more file")} after this`),
    ),
    error && h("div", { role: "alert" }, ui.notes([error], "bad")),
    answer ? previewOf(answer) : !error && ui.empty("Reading…"),
    (final || /tcc|auction|round/i.test(file.name)) &&
      h("label.check", h("input", box), "A TCC auction's file, of its Sub-Auction's last round"),
    h(
      "div.tools.actions",
      answer?.accepted > 0 &&
        button("primary", `Add ${count(answer.accepted, "event")}`, () => add(entry)),
      (answer?.repeat_of || answer?.ignored_count > 0) &&
        !again &&
        button("again", "State it anew", () => restate({ again: true })),
      button("discard", "Discard", next),
    ),
  );
}

function recent(/** @type {Api.Files} */ { files }) {
  const row = (/** @type {Api.Receipt} */ it) =>
    h(
      "tr",
      h("td.name", h("bdi", it.name)),
      h("td", outcomeOf(it)),
      h("td.when", { title: fully(it.time) }, moment(it.time)),
      h("td", h("bdi", it.by)),
    );
  if (!files.length) return ui.empty("No file has come in yet.");
  return ui.table(["File", "Outcome", "When", "From"], files.map(row));
}

function outcomeOf(/** @type {Api.Receipt} */ { error, repeat_of: taken, events, sent, rejected }) {
  if (error) return [ui.badge("refused", "bad"), " ", error];
  const refused = rejected > 0 && ui.badge(`${count(rejected, "row")} rejected`, "bad");
  if (taken) return [ui.badge("repeat", "warn"), refused, ` Taken on ${moment(taken)}`];
  if (sent < events) return [ui.badge("unfinished", "warn"), " If it stays so, send it again"];
  return [count(events, "event"), " ", refused];
}

function offer(files) {
  if (!maySend()) return notify("Only an analyst can add a file.", "bad");
  const wasIdle = waiting.length === 0;
  waiting.push(...files.map((file) => ({ file, final: false, again: false })));
  location.assign(link({ view: "files" }));
  if (wasIdle && files.length) preview(waiting[0]);
  redraw();
}

/** The bytes that were previewed are the ones that are added, whatever happens to the file. */
async function send(/** @type {Upload} */ entry, preview = false) {
  const { file, final, again } = entry;
  update(entry, { isBusy: true, error: null });
  try {
    if (file.size > LARGEST_FILE) throw new Error("it has over 100 MB; use the inbox");
    entry.bytes ??= await file.arrayBuffer();
    const version = preview ? null : entry.answer.version;
    return await post("/api/events", { name: file.name, final, again, preview, version }, entry.bytes);
  } finally {
    entry.isBusy = false;
    wantsFocus = true;
    redraw();
  }
}

async function preview(/** @type {Upload} */ entry) {
  entry.answer = null;
  try {
    entry.answer = /** @type {Api.Preview} */ (await send(entry, true));
  } catch (error) {
    entry.error = `Not read: ${error.message}`;
  }
}

async function add(/** @type {Upload} */ entry) {
  try {
    const answer = await send(entry);
    const { name, rejected, ignored, ignored_count: idle } = answer;
    const bad = rejected.length ? `, and rejected ${count(rejected.length, "row")}` : "";
    const why = idle ? ` ${count(idle, "event")} did not count; ${ignored[0].place}: ${ignored[0].cause}.` : "";
    if (answer.repeat_of) notify(`${name} was taken on ${fully(answer.repeat_of)}, so nothing more was added.`);
    else notify(`Added ${count(counted(answer), "event")} of ${name}${bad}.${why}`, idle ? "bad" : "good");
    next();
    refresh();
  } catch (error) {
    const { message, isRefusal, preview: now } = /** @type {Desk.Failure<Api.Preview>} */ (error);
    entry.answer = now ?? entry.answer;
    entry.error = isRefusal ? `Not added: ${message}` : `It may have gone through, and it is safe to try again: ${message}`;
  }
}

/** Skipped rows are among the ignored, but were never accepted. */
const counted = (/** @type {Api.Outcome} */ it) => it.accepted + it.skipped - it.ignored_count;

function next() {
  waiting.shift();
  wantsFocus = true;
  if (waiting.length) preview(waiting[0]);
  redraw();
}

/** The button that had the focus is gone. It goes to the preview, and never to its Add. */
function moveFocus() {
  wantsFocus = false;
  document.querySelector(".pending, .choose")?.focus();
}

function setDragging(is) {
  isDragging = is;
  redraw();
}

const hasFiles = (event) => event.dataTransfer?.types.includes("Files");

addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  if (!isDragging) setDragging(true);
});
addEventListener("dragleave", (event) => {
  if (!event.relatedTarget) setDragging(false);
});
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  isDragging = false;
  offer([...event.dataTransfer.files]);
});

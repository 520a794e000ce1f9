// Who acts. A token gives the name; without one, the page asks once and remembers.

import { newName, post } from "../api.js";
import { h } from "../dom.js";
import { refresh } from "../feeds.js";
import { kept, state } from "../state.js";
import { bound } from "../widgets.js";

const signer = () => kept("analyst", { by: localStorage.getItem("by") ?? "" });

export const isAnalyst = () => state.session.user.role === "analyst";

export function nameInput() {
  const props = { required: true, size: 12, placeholder: "Your name", "aria-label": "Your name" };
  return !state.session.user.name && h("input", { ...props, ...bound(signer(), "by") });
}

/** The key and the version of each change whose answer was lost, by what it asked for. */
const inDoubt = new Map();

/**
 * Post in the analyst's name, and have the page's data renewed. A change carries the `version` of
 * its preview, which is fetched here if none was shown, and a key that a second try repeats.
 * @type {Desk.Post}
 */
export async function act(route, parameters, fields) {
  const { by } = signer();
  if (!state.session.user.name && !by.trim()) throw new Error("give your name first");
  const body = { by: by || null, ...fields };
  const isPreview = "preview" in parameters && parameters.preview;
  const answer = await (isPreview ? post(route, parameters, body) : once(route, parameters, body));
  localStorage.setItem("by", by);
  refresh();
  return answer;
}

/** @type {(route: any, parameters: any, body: { by: string, version?: string, confirm?: boolean }) => Promise<any>} */
async function once(route, parameters, { version, confirm, ...body }) {
  /** @type {(parameters: object, body: object) => Promise<any>} */
  const send = (given, fields) => /** @type {any} */ (post)(route, given, fields);
  const asked = JSON.stringify([route, parameters, body]);
  /** @type {{ key: string, version?: string }} */
  const attempt = inDoubt.get(asked) ?? { key: newName("desk") };
  attempt.version = version ?? attempt.version;
  if (!attempt.version) {
    /** @type {Api.Changed} */
    const preview = await send({ ...parameters, preview: true }, body);
    attempt.version = preview.version;
  }
  inDoubt.delete(asked);
  try {
    return await send(parameters, { ...body, ...attempt, confirm });
  } catch (/** @type {any} */ error) {
    if (!error.isRefusal) inDoubt.set(asked, attempt);
    throw Object.assign(error, { mayHaveGone: !error.isRefusal });
  }
}

/** Say why a change failed, and never that nothing was done if that is not known. */
export const failure = (/** @type {Desk.Failure} */ { message, mayHaveGone }, lead = "") =>
  mayHaveGone
    ? `It may have gone through: ${message}. Try again, and it will be done only once.`
    : `${lead}${message}`;

/** What to add to the news of a change that an earlier try had made. */
export const earlier = (/** @type {{ repeated?: boolean }} */ { repeated }) =>
  repeated ? " An earlier try had done it, so nothing more was sent." : "";

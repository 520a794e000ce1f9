// Who acts. A token gives the name; without one, the page asks once and remembers.

import { post } from "../api.js";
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

/** Post in the analyst's name, and have the page's data renewed. @type {Desk.Post} */
export async function act(route, parameters, fields) {
  const { by } = signer();
  if (!state.session.user.name && !by.trim()) throw new Error("give your name first");
  const answer = await post(route, parameters, { by: by || null, ...fields });
  localStorage.setItem("by", by);
  refresh();
  return answer;
}

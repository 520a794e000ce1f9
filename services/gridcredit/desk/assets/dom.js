// Views describe the page with `h`, and `patch` changes only what differs, so that scroll, focus
// and typed text outlive an update. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

/** `h("td.num", {title}, ...children)`. Null, false and empty children are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const [first] = children;
  const isProps = first?.constructor === Object && !first.tag;
  const props = isProps ? { ...children.shift() } : {};
  props.class = [...classes, props.class].filter(Boolean).join(" ") || null;
  return { tag, props, children: listed(children) };
}

function listed(children) {
  return children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child.tag ? child : { tag: "#text", props: {}, text: String(child) }));
}

/** Make an element's children match a description. */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, listed(children));
  if (focused !== document.activeElement && focused?.isConnected) {
    focused.focus({ preventScroll: true }); // Moving a node takes its focus away.
  }
}

function patchChildren(parent, children) {
  const names = namer();
  const old = new Map([...parent.childNodes].map((node) => [names(described.get(node)), node]));
  const wanted = children.map(namer());
  const kept = new Set(wanted);
  for (const [name, node] of old) if (!kept.has(name)) node.remove();
  let next = parent.firstChild;
  children.forEach((child, index) => {
    const node = old.get(wanted[index]) ?? create(child, parent);
    update(node, child);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  });
}

/** A node is known by its key, or else by its tag, its first class and its turn among those. */
function namer() {
  const turns = new Map();
  return ({ tag, props }) => {
    const name = `${tag} ${props.key ?? props.class?.split(" ")[0]}`;
    turns.set(name, (turns.get(name) ?? 0) + 1);
    return `${turns.get(name)} ${name}`;
  };
}

function create({ tag }, parent) {
  if (tag === "#text") return document.createTextNode("");
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, wanted) {
  const before = described.get(node)?.props ?? {};
  described.set(node, wanted);
  if (wanted.tag === "#text") {
    if (node.data !== wanted.text) node.data = wanted.text;
    return;
  }
  patchChildren(node, wanted.children);
  for (const name of Object.keys({ ...before, ...wanted.props })) {
    const value = wanted.props[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) node[name] = value;
    else if (name === "value") node.value === value || (node.value = value);
    else if (name === "style") for (const key in value) node.style.setProperty(key, value[key]);
    else if (value == null || value === false) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
}

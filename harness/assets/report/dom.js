// Building the page. All text goes in through `el`, as text nodes, so none is ever markup.

const LIST_STEP = 200;
const SIGNS = { pass: "✓", known: "≈", unsupported: "–", fail: "✗", break: "✗", hazard: "!", source: "·" };

/** Control characters and those that reorder text, spelt out. */
function inert(text) {
  const live = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;
  return String(text).replace(live, (each) => `\\u{${each.charCodeAt(0).toString(16)}}`);
}

function fill(parent, ...children) {
  const present = children.flat(Infinity).filter(Boolean);
  parent.replaceChildren();
  for (const child of present) parent.append(child instanceof Node ? child : inert(child));
  return parent;
}

function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, inert(value));
  }
  return fill(element, children);
}

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const signed = (status, text = status) => el("span", { class: status }, `${SIGNS[status]} ${text}`);
const labelled = (label, ...text) => el("p", {}, el("b", {}, `${label}: `), text);
const onDriver = (driver) => `on the ${driver} Binder driver`;

/** Prose of the catalogue, in which backticks mark code. */
const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? el("code", {}, part) : part));

/** A long name that wraps after its slashes and dots, and not inside a word. */
const breakable = (name) => name.split(/(?<=[/.])/).map((part) => [part, el("wbr", {})]);

/** A folded part that is built when first opened. */
function folded(title, build) {
  const details = el("details", {}, el("summary", {}, title));
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}

function picker(label, options, change) {
  const choices = options.map((text) => el("option", {}, text));
  return el("label", {}, `${label} `, el("select", { change: (event) => change(event.target.selectedIndex) }, choices));
}

function grouped(items, key) {
  const groups = new Map();
  for (const item of items) {
    const name = key(item);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push(item);
  }
  return groups;
}

/** Makes the items in `group` one tab stop, with the arrow keys moving among them. */
function roving(group, columns = 1) {
  const items = () => [...group.querySelectorAll("[tabindex]")];
  if (items().length) items()[0].tabIndex = 0;
  group.addEventListener("focusin", (event) => items().forEach((it) => (it.tabIndex = it === event.target ? 0 : -1)));
  group.addEventListener("keydown", (event) => {
    const all = items();
    const at = all.indexOf(event.target);
    const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, Home: -at, End: all.length - 1 - at };
    if (!(event.key in steps) || event.altKey) return;
    event.preventDefault();
    all[at + steps[event.key]]?.focus();
  });
  return group;
}

function press(button, group) {
  group.querySelector("[aria-pressed=true]")?.setAttribute("aria-pressed", false);
  button?.setAttribute("aria-pressed", true);
}

/** Buttons for `items`, drawn a step at a time so that their number does not matter. */
function list(id, items, describe, choose) {
  const box = el("div", { id, class: "list" });
  const entry = (item) => {
    const click = (event) => {
      press(event.currentTarget, box);
      choose(item);
    };
    return el("button", { tabindex: -1, "aria-pressed": false, click }, describe(item));
  };
  const extend = (from) => {
    const entries = items.slice(from, from + LIST_STEP).map(entry);
    const left = items.length - from - entries.length;
    const click = (event) => {
      event.currentTarget.remove();
      extend(from + LIST_STEP).focus();
    };
    box.append(...entries);
    if (left) box.append(el("button", { tabindex: -1, class: "faint", click }, `Show more (${left} left)`));
    return entries[0];
  };
  extend(0);
  return roving(box);
}

function headline(status, verdict, text, ...notes) {
  document.title = `${verdict}: aidl-interop ${page.head.kind}`;
  const standIns = page.head.standIns.map((sentence) => el("p", { class: "faint" }, sentence));
  fill(byId("head"), el("h1", {}, signed(status, verdict), `: ${text}`), notes, standIns);
}

/** The style and the word of a report's conclusion. */
function concluded(word) {
  return [{ OK: "pass", FAILED: "fail", "NOT AFFECTED": "unsupported" }[word] ?? "hazard", word];
}

/** The modules, folders and settings that a run did not use. */
function omitted(leftOut, passedOver) {
  const line = (verb) => (it) => labelled(`${verb} ${it.name}`, `${it.reason}; ${it.remedy}`);
  return [...leftOut.map(line("Left out")), ...passedOver.map(line("Passed over"))];
}

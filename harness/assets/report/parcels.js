// One call: its parcels as coloured hex, and beside another's.

const FIELD_STEP = 400;
const MOST_WORDS = 64;
const CONTEXT = 2;

/** Gives each field a hue far from its neighbours', and the same one whenever it is asked again. */
function palette() {
  const hues = new Map();
  return (field) => hues.get(field) ?? hues.set(field, (210 + hues.size * 137) % 360).get(field);
}

function describe({ offset, title, meaning, mask }) {
  return `offset ${offset}: ${title}${meaning && ` = ${meaning}`}${mask && ` (masked: ${mask})`}`;
}

/** A field's words. Those that differ from `other`'s are marked, and a long field starts near the first. */
function bytes(field, hue, other) {
  const words = field.hex.match(/.{1,8}/g) ?? [];
  const differs = (word, at) => other && word !== other.hex.slice(8 * at, 8 * at + 8);
  const from = words.length > MOST_WORDS ? Math.max(0, words.findIndex(differs) - CONTEXT) : 0;
  const shown = words.slice(from, from + MOST_WORDS);
  const left = words.length - from - shown.length;
  return el(
    "span",
    { class: field.mask ? "bytes masked" : "bytes", style: `--hue: ${hue(field.field)}`, title: describe(field) },
    from > 0 && `${4 * from} bytes … `,
    shown.map((word, at) => [at > 0 && " ", differs(word, from + at) ? el("mark", {}, word) : word]),
    left > 0 && ` … ${4 * left} more bytes`,
  );
}

/** `draw` of the first of `items`, with a button for more. */
function stepped(items, draw, count = FIELD_STEP) {
  const box = el("div", {}, draw(items.slice(0, count)));
  const click = () => {
    const longer = stepped(items, draw, 4 * count);
    box.replaceWith(longer);
    longer.tabIndex = -1;
    longer.focus({ preventScroll: true });
  };
  if (items.length > count) box.append(el("button", { click }, `Show more (${items.length - count} fields left)`));
  return box;
}

function hexView(fields, hue, blamed) {
  const pointed = el("p", { class: "pointed faint", "aria-live": "polite" }, "Point at a field, or tab to it and use the arrow keys.");
  const piece = (field) => {
    const span = bytes(field, hue);
    span.tabIndex = -1;
    span.classList.toggle("blamed", blamed.some((it) => it.offset >= field.offset && it.offset < field.offset + field.length));
    for (const event of ["mouseenter", "focus"]) span.addEventListener(event, () => fill(pointed, describe(field)));
    return [span, " "];
  };
  return [stepped(fields, (some) => roving(el("div", { class: "hex" }, some.map(piece)))), pointed];
}

/** Like fields in pairs, in the first parcel's order. One that only the second has follows its neighbour. */
function aligned(ours, theirs) {
  const pairs = new Map(ours.map((field) => [field.id, { sides: [field, null], followers: [] }]));
  const start = { followers: [] };
  let last = start;
  for (const field of theirs) {
    if (pairs.has(field.id)) (last = pairs.get(field.id)).sides[1] = field;
    else last.followers.push({ sides: [null, field] });
  }
  const all = [start.followers, [...pairs.values()].map((pair) => [pair, pair.followers])].flat(Infinity);
  return all.map(({ sides: [one, other] }) => ({
    sides: [one, other],
    differs: !one || !other || (one.hex !== other.hex && !(one.mask && other.mask)),
  }));
}

function fieldTable(rows, writers, hue) {
  const cells = (field, other) => [
    el("td", { class: "offset" }, field && String(field.offset)),
    el("td", { class: "data" }, field ? bytes(field, hue, other) : "absent"),
    el("td", {}, field && (field.mask ? "(masked)" : field.meaning)),
  ];
  const row = ({ sides, differs }) =>
    el(
      "tr",
      differs ? { class: "differs" } : {},
      el("td", differs ? { class: "fail", title: "differs" } : {}, differs && "≠"),
      el("td", {}, (sides[0] ?? sides[1]).title),
      sides.map((field, side) => cells(field, differs && sides[1 - side])),
    );
  const gap = ({ equal }) => el("tr", { class: "faint" }, el("td", {}), el("td", { colspan: 7 }, `… ${counted(equal, "equal field")}`));
  const head = () => el("tr", {}, el("th", { colspan: 2 }, "field"), writers.map((name) => el("th", { colspan: 3 }, name)));
  return stepped(rows, (some) => el("table", { class: "fields" }, el("thead", {}, head()), el("tbody", {}, some.map((it) => (it.equal ? gap(it) : row(it))))));
}

function sideBySide(fields, writer, other, hue) {
  const all = aligned(fields, fieldsOf(other.bytes, other.labels));
  const isNear = (_, at) => all.slice(Math.max(0, at - CONTEXT), at + CONTEXT + 1).some((pair) => pair.differs);
  const rows = [];
  all.forEach((pair, at) => {
    if (isNear(pair, at)) rows.push(pair);
    else if (rows.at(-1)?.equal) rows.at(-1).equal += 1;
    else rows.push({ equal: 1 });
  });
  const differing = all.filter((pair) => pair.differs).length;
  const note = differing ? `≠ marks ${counted(differing, "difference")}.` : "No field differs.";
  const table = (pairs) => fieldTable(pairs, [writer, other.writer], hue);
  return [differing > 0 && table(rows), el("p", { class: "faint" }, note), folded("All fields", () => table(all))];
}

/** Whether it is about a hand-written parcelable's own bytes, and not about a call. */
const isOfClass = (result) => !result.call && result.rule.startsWith("parcelable-");

/** `side` is "request" or "reply". It can be compared with the expected one, and with those of `peers`. */
function parcelView(result, side, writerOf, peers) {
  if (!result[side]) return null;
  const { findings, expected } = detailsOf(result);
  const fields = fieldsOf(result[side], result[`${side}Key`]);
  const [hue, writer] = [palette(), writerOf(result)];
  const others = [...grouped(peers.filter((peer) => peer[side] && writerOf(peer) !== writer), writerOf)].map(
    ([name, [peer]]) => ({ writer: name, bytes: peer[side], labels: peer[`${side}Key`] }),
  );
  if (expected[side]) others.unshift({ ...expected[side], writer: `${expected[side].writer} (expected)` });
  const table = el("div", {});
  const alone = () => fieldTable(fields.map((field) => ({ sides: [field] })), [writer], hue);
  const compare = (other) => fill(table, other ? sideBySide(fields, writer, other, hue) : folded("Fields", alone));
  const choices = expected[side] ? [...others, null] : [null, ...others];
  const isHere = (finding) => fields.some((field) => field.field === finding.field);
  const titles = isOfClass(result) ? { request: "Written by", reply: "Written back by" } : { request: "Request from", reply: "Reply from" };
  const view = el(
    "div",
    { id: side },
    el("h3", {}, `${titles[side]} ${writer}, ${counted(result[side].length / 2, "byte")}`),
    hexView(fields, hue, findings.filter(isHere)),
    others.length > 0 && picker("Beside", choices.map((it) => it?.writer ?? "nothing"), (at) => compare(choices[at])),
    table,
  );
  compare(choices[0]);
  return view;
}

function callView(result, clientOf, serverOf, peers) {
  const { evidence } = detailsOf(result);
  // A hand-written server does not tell what it ran.
  const tells = result.seen || (result.call && page.stacks.includes(result.server));
  // For a class, the evidence is the trace of its writer and its reader, with their source lines.
  const text = () => el("pre", {}, evidence.join("\n"));
  return [
    evidence.length > 0 && isOfClass(result) && text(),
    tells && labelled("The server ran", el("code", {}, result.seen || "no method")),
    result.call && el("p", { class: "faint" }, result.call),
    parcelView(result, "request", clientOf, peers),
    parcelView(result, "reply", serverOf, peers),
    evidence.length > 0 && !isOfClass(result) && folded("Evidence as text", text),
  ];
}

// The page of a `check`: the grid, a cell's cases, and one case.

const STATUSES = ["fail", "known", "unsupported", "pass"];
const MOST_UNFOLDED = 5;
const worstFirst = (some) => STATUSES.flatMap((status) => some.filter((result) => result.status === status));
const helpFor = (rule) => Object.hasOwn(page.advice, rule) && labelled("Help", withCode(page.advice[rule]));

/** The stacks in their usual order, then the raw path and the user's programs. */
function inOrder(names) {
  const rank = (name) => (page.stacks.includes(name) ? page.stacks.indexOf(name) : page.stacks.length + !name.endsWith("-raw"));
  return [...new Set(names)].sort((one, other) => rank(one) - rank(other) || one.localeCompare(other));
}

function tally(some) {
  const count = (status) => some.filter((result) => result.status === status).length;
  const [failed, skipped] = [count("fail"), count("unsupported")];
  const checked = some.length - skipped;
  if (failed) return { status: "fail", text: `${failed}/${checked}`, words: `${failed} of ${checked} failed` };
  if (!checked) return { status: "unsupported", text: "", words: "none checked" };
  return { status: "pass", text: `${checked}${skipped ? "*" : ""}`, words: `${checked} checked, ${skipped} not checked` };
}

function grid(calls, choose) {
  const [clients, servers] = ["client", "server"].map((end) => inOrder(calls.map((call) => call[end])));
  const byClient = grouped(calls, (call) => call.client);
  const cell = (client, server) => {
    const { status, text, words } = tally(byClient.get(client).filter((call) => call.server === server));
    const click = ({ currentTarget: button }) => {
      const isNew = button.getAttribute("aria-pressed") === "false";
      press(isNew ? button : null, table);
      choose(isNew ? { client, server } : null);
    };
    const name = `${client} to ${server}: ${words}`;
    const attributes = { class: status, tabindex: -1, "aria-pressed": false, "aria-label": name, title: name, click };
    return el("td", {}, el("button", attributes, `${SIGNS[status]} ${text}`));
  };
  const titles = ["client \\ server", ...servers].map((name) => el("th", { scope: "col" }, name));
  const row = (client) => el("tr", {}, el("th", { scope: "row" }, client), servers.map((server) => cell(client, server)));
  const table = el("table", { class: "grid" }, el("thead", {}, el("tr", {}, titles)), el("tbody", {}, clients.map(row)));
  return roving(table, servers.length);
}

function showResult(result) {
  const { findings, accepted, shrunk, rerun } = detailsOf(result);
  const peers = results.filter((it) => it.name === result.name && it.method === result.method && it.type === result.type);
  fill(
    byId("detail"),
    el("h2", {}, signed(result.status), ` ${result.type}/${nameOf(result)}`),
    findings.map((finding) => labelled(finding.rule, finding.message)),
    accepted && labelled("Accepted", accepted),
    callView(result, (it) => it.client, (it) => it.server, peers),
    shrunk && labelled("Least failing case, for --cases", el("code", {}, shrunk)),
    helpFor(result.rule),
    rerun && labelled("Rerun", el("code", {}, rerun)),
  );
  byId("detail").scrollTop = 0;
}

/** Each reason once with its methods, and each rule's remedy once. */
function uncheckedView(unchecked) {
  const reasons = (methods) => [...grouped(methods, (it) => it.reason + (it.accepted ? ` (accepted: ${it.accepted})` : ""))];
  const names = (methods) => methods.map((it) => `${it.interface.split(".").pop()}.${it.method}`).join(", ");
  return el(
    "details",
    unchecked.length <= MOST_UNFOLDED ? { id: "unchecked", open: "" } : { id: "unchecked" },
    el("summary", {}, `${counted(unchecked.length, "method")} not checked`),
    [...grouped(unchecked, (it) => it.rule)].map(([rule, methods]) =>
      el("div", { class: "cause" }, reasons(methods).map(([reason, alike]) => labelled(names(alike), reason)), helpFor(rule)),
    ),
  );
}

function checkHeadline({ conclusion, coverage, leftOut, passedOver, changed, summary, calls, driver, shard, command, masks, findings, notes }) {
  const counts = `${summary.pass} passed, ${summary.known} known, ${summary.fail} failed`;
  const facts = [
    onDriver(driver),
    shard && `shard ${shard}`,
    `${counted(results.length - calls, "check")} of declarations and protocol passed`,
    masks.length > 0 && `bytes that differ in every process, and were not compared: ${masks.join(", ")}`,
  ];
  headline(
    ...concluded(conclusion),
    counts + (coverage?.methods ? `; ${coverage.checked} of ${counted(coverage.methods, "method")} checked` : "") +
      (summary.unsupported ? `; ${counted(summary.unsupported, "result")} not checked` : ""),
    el("p", { class: "faint" }, el("code", {}, command), "\n", facts.filter(Boolean).join("; ")),
    findings.map(({ rule, message }) => [el("p", {}, signed("fail", rule), ` ${message}`), helpFor(rule)]),
    notes.length > 0 &&
      el(
        "details",
        {},
        el("summary", {}, counted(notes.length, "note")),
        notes.map(({ rule, message }) => el("p", {}, el("code", {}, rule), ` ${message}`)),
      ),
    omitted(leftOut, passedOver),
    changed && el("p", {}, changed),
    coverage?.unchecked.length > 0 && uncheckedView(coverage.unchecked),
  );
}

function showCheck(head) {
  checkHeadline(head);
  const calls = results.slice(0, head.calls);
  const types = [...grouped(results, (result) => result.type)].map(([name, own]) => ({ name, ...tally(own) }));
  const chosen = { type: null, cell: null, status: null, text: "" };
  const [gridBox, listBox] = [el("div", { class: "scrolls" }), el("div", {})];
  const count = el("h2", { id: "count", "aria-live": "polite" });
  const isOfType = (result) => !chosen.type || result.type === chosen.type.name;
  const isChosen = (result) =>
    isOfType(result) &&
    (!chosen.cell || (result.client === chosen.cell.client && result.server === chosen.cell.server)) &&
    (!chosen.status || result.status === chosen.status) &&
    (!chosen.text || `${result.type}/${nameOf(result)} ${result.rule}`.toLowerCase().includes(chosen.text));
  const entry = (result) => [
    signed(result.status),
    ` ${chosen.type || types.length === 1 ? "" : `${result.type.split(".").pop()}/`}${nameOf(result)} `,
    el("span", { class: "faint" }, result.rule),
  ];
  const narrow = (change) => {
    const { cell } = Object.assign(chosen, change);
    const shown = worstFirst(results.filter(isChosen));
    fill(count, counted(shown.length, "result"), cell && ` of ${cell.client} to ${cell.server}`);
    fill(listBox, shown.length > 0 && list("cases", shown, entry, showResult));
    fill(byId("detail"));
    listBox.querySelector("button")?.click();
  };
  const chooseType = (type) => {
    narrow({ type, cell: null });
    const own = calls.filter(isOfType);
    fill(gridBox, own.length > 0 && grid(own, (cell) => narrow({ cell })));
  };
  const search = el("input", { type: "search", input: () => narrow({ text: search.value.toLowerCase() }) });
  const partial = new Set(head.coverage?.unchecked.map((it) => it.interface));
  const sign = ({ name, status }) => SIGNS[status] + (status === "pass" && partial.has(name) ? "*" : "");
  const typeNames = ["all", ...types.map((type) => `${type.name} ${sign(type)}`)];
  fill(
    byId("choices"),
    el("div", { class: "controls" }, picker("Interface", typeNames, (at) => chooseType(types[at - 1]))),
    gridBox,
    el("p", { class: "faint" }, "✓ checked   ✗ failed/checked   * some not checked   – none"),
    calls.some((call) => call.client.endsWith("-raw")) &&
      el("p", { class: "faint" }, "cpp-raw is a C++ client that fills a Parcel and calls transact() itself."),
    count,
    el(
      "div",
      { class: "controls" },
      picker("Status", ["any", ...STATUSES], (at) => narrow({ status: STATUSES[at - 1] })),
      el("label", {}, "Name or rule ", search),
    ),
    listBox,
  );
  chooseType(null);
}

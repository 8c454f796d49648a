// The page of a `test`: each test with its output and its last calls, and each cause once.

const TEST_STYLES = { pass: "pass", fail: "fail", skip: "unsupported" };

function showTest({ group, name, status, message, services, calls, location, rerun }) {
  fill(
    byId("detail"),
    el("h2", {}, signed(TEST_STYLES[status], status), ` ${name}`),
    el("p", { class: "faint" }, group, location && `, ${location.file}:${location.line}`),
    labelled("Services", services.join(", ") || "none"),
    message && el("pre", {}, message),
    calls.length > 0 && [el("h3", {}, "The last calls before it"), el("pre", {}, calls.join("\n"))],
    status === "fail" && labelled("Rerun", el("code", {}, rerun)),
  );
}

function showTests({ conclusion, summary, driver, tests, findings, known, changed }) {
  const hasGroups = grouped(tests, (test) => test.group).size > 1;
  const cause = (style) => (it) => [
    el("p", {}, signed(style, it.rule), ` ${it.message}`),
    el("p", { class: "faint" }, `${counted(it.count, "time")}, first in ${it.module}`, it.call && `: ${it.call}`),
    style === "fail" && helpFor(it.rule),
  ];
  headline(
    ...concluded(conclusion),
    `${summary.pass} passed, ${summary.fail} failed, ${summary.skip} skipped`,
    el("p", { class: "faint" }, onDriver(driver)),
    changed && el("p", {}, changed),
    findings.map(cause("fail")),
  );
  const worstTestsFirst = ["fail", "skip", "pass"].flatMap((status) => tests.filter((test) => test.status === status));
  const entry = (test) => [
    signed(TEST_STYLES[test.status], test.status),
    breakable(` ${test.name} `),
    hasGroups && el("span", { class: "faint" }, test.group),
  ];
  fill(
    byId("choices"),
    el("h2", {}, counted(tests.length, "test")),
    tests.length > 0 && list("tests", worstTestsFirst, entry, showTest),
    known.length > 0 && el("h2", {}, "Known differences"),
    known.map(cause("known")),
  );
  document.querySelector("#tests button")?.click();
}

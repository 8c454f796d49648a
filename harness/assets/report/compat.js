// The page of a `compat`: each change with its proof.

function showChange({ severity, element, rule, message, location, repair, proof, undecided, accepted }) {
  fill(
    byId("detail"),
    el("h2", {}, signed(severity), ` ${element}`),
    el("p", { class: "faint" }, `${location.file}:${location.line}`),
    labelled(rule, message),
    undecided && labelled("Undecided", "No call could decide this change, so it fails the run unless it is accepted."),
    accepted && labelled("Accepted", accepted),
    labelled("Help", repair),
    proof && [
      labelled("Proof", proof.call),
      callView(results[proof.row], (it) => `${proof.client} ${it.client}`, (it) => `${proof.server} ${it.server}`, []),
    ],
  );
}

function showCompat({ conclusion, leftOut, passedOver, changes, calls, driver, checkapi, says, notChecked }) {
  const count = (severity) => changes.filter((change) => change.severity === severity).length;
  headline(
    ...concluded(conclusion),
    [counted(count("break"), "break"), counted(count("hazard"), "hazard"), counted(count("source"), "source change")].join(", "),
    el("p", { class: "faint" }, `${counted(calls, "call")} between old and new peers; ${onDriver(driver)}`),
    omitted(leftOut, passedOver),
  );
  const entry = (change) => [signed(change.severity), ` ${change.element} `, el("span", { class: "faint" }, change.rule)];
  fill(
    byId("choices"),
    el("h2", {}, counted(changes.length, "change")),
    changes.length > 0 && list("changes", changes, entry, showChange),
    el("h2", {}, `aidl --checkapi: ${checkapi}`),
    says.map((line) => el("p", { class: "faint" }, line)),
    notChecked.length > 0 && el("h2", {}, "Not checked"),
    notChecked.map(({ element, reason }) => labelled(element, reason)),
  );
  document.querySelector("#changes button")?.click();
}

//! Clients down the side, servers along the top.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anstyle::Style;

use super::{BAD, FAINT, GOOD};
use crate::report::text::inert;
use crate::report::{CallPath, CallResult, Status};
use crate::stacks::Stack;

const CORNER: &str = "client \\ server";

#[derive(Default)]
struct Cell {
    checked: usize,
    failed: usize,
    is_partial: bool,
}

impl Cell {
    fn show(&self) -> (Style, String) {
        match (self.failed, self.checked) {
            (0, 0) => (FAINT, "-".into()),
            (0, checked) => (GOOD, format!("✓ {checked}{}", if self.is_partial { "*" } else { "" })),
            (failed, checked) => (BAD, format!("✗ {failed}/{checked}")),
        }
    }
}

/// The stacks in their usual order, then the raw path, then the user's programs.
fn rank(name: &str, path: CallPath) -> (usize, CallPath, &str) {
    let stack = Stack::ALL.iter().position(|stack| stack.name() == name);
    (stack.map_or(usize::MAX, |at| if path == CallPath::Raw { Stack::ALL.len() } else { at }), path, name)
}

pub fn write(out: &mut dyn Write, results: &[&CallResult], strict: bool) -> io::Result<()> {
    let (mut rows, mut columns, mut cells) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::<_, Cell>::new());
    for result in results {
        let (row, column) = (rank(&result.client, result.path), rank(&result.server, CallPath::Typed));
        rows.entry(row).or_insert_with(|| inert(&result.caller()));
        columns.entry(column).or_insert_with(|| inert(&result.server));
        let cell = cells.entry((row, column)).or_default();
        cell.is_partial |= result.status == Status::Unsupported;
        cell.checked += usize::from(result.status != Status::Unsupported);
        cell.failed += usize::from(result.fails(strict));
    }
    let length = |text: &String| text.chars().count();
    let side = rows.values().map(length).fold(CORNER.len(), usize::max);
    let least = cells.values().map(|cell| length(&cell.show().1)).fold(6, usize::max);
    let mut line = |start: String, texts: Vec<(Style, String)>| {
        let mut line = format!("    {start}");
        for (index, ((style, text), title)) in texts.iter().zip(columns.values()).enumerate() {
            let width = if index + 1 == texts.len() { 0 } else { length(title).max(least) };
            line += &format!("  {style}{text:width$}{style:#}");
        }
        writeln!(out, "{line}")
    };
    line(
        format!("{FAINT}{CORNER:side$}{FAINT:#}"),
        columns.values().map(|title| (Style::new(), title.clone())).collect(),
    )?;
    for (row, title) in &rows {
        let show = |column| cells.get(&(*row, column)).map_or((FAINT, "·".into()), Cell::show);
        line(format!("{title:side$}"), columns.keys().copied().map(show).collect())?;
    }
    if cells.values().any(|cell| cell.is_partial) {
        writeln!(out, "    {FAINT}* some methods not checked   - none checked{FAINT:#}")?;
    }
    writeln!(out)
}

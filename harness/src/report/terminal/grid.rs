//! Clients down the side, servers along the top.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anstyle::Style;

use super::{BAD, FAINT, GOOD};
use crate::base::text::inert;
use crate::judge::{CallPath, Status};
use crate::report::results::Group;
use crate::stacks::Stack;

const CORNER: &str = "client \\ server";
/// Further columns go into another grid below, so that no line wraps.
const WIDEST: usize = 96;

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
    let stack = Stack::all().iter().position(|stack| stack.name() == name);
    (stack.map_or(usize::MAX, |at| if path == CallPath::Raw { Stack::all().len() } else { at }), path, name)
}

/// `columns` in runs that each fit `room`, with two spaces before every column.
fn blocks<T>(columns: impl Iterator<Item = T>, width: impl Fn(&T) -> usize, room: usize) -> Vec<Vec<T>> {
    let mut blocks: Vec<Vec<T>> = Vec::new();
    for column in columns {
        let fits = |block: &&mut Vec<T>| {
            block.iter().chain([&column]).map(|each| width(each) + 2).sum::<usize>() <= room
        };
        match blocks.last_mut().filter(fits) {
            Some(block) => block.push(column),
            None => blocks.push(vec![column]),
        }
    }
    blocks
}

pub fn write(out: &mut dyn Write, groups: &[&Group], strict: bool) -> io::Result<()> {
    let (mut rows, mut columns, mut cells) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::<_, Cell>::new());
    let results = groups.iter().flat_map(|group| group.pairings().map(|pairing| (&group.first, pairing)));
    for (result, (client, path, server)) in results {
        let (row, column) = (rank(client, path), rank(server, CallPath::Typed));
        rows.entry(row).or_insert_with(|| inert(&path.caller(client)));
        columns.entry(column).or_insert_with(|| inert(server));
        let cell = cells.entry((row, column)).or_default();
        cell.is_partial |= result.status == Status::Unsupported;
        cell.checked += usize::from(result.status != Status::Unsupported);
        cell.failed += usize::from(result.fails(strict));
    }
    let length = |text: &String| text.chars().count();
    let side = rows.values().map(length).fold(CORNER.len(), usize::max);
    let least = cells.values().map(|cell| length(&cell.show().1)).fold(6, usize::max);
    let widths = columns.iter().map(|(column, title)| (*column, title, length(title).max(least)));
    for block in blocks(widths, |column| column.2, WIDEST.saturating_sub(side)) {
        let mut line = |start: String, texts: Vec<(Style, String)>| {
            let mut line = format!("    {start}");
            for (index, ((style, text), (.., width))) in texts.iter().zip(&block).enumerate() {
                let width = if index + 1 == texts.len() { 0 } else { *width };
                line += &format!("  {style}{text:width$}{style:#}");
            }
            writeln!(out, "{line}")
        };
        let titles = block.iter().map(|(_, title, _)| (Style::new(), title.to_string()));
        line(format!("{FAINT}{CORNER:side$}{FAINT:#}"), titles.collect())?;
        for (row, title) in &rows {
            let found: Vec<_> = block.iter().map(|(column, ..)| cells.get(&(*row, *column))).collect();
            if found.iter().any(Option::is_some) {
                let show = |cell: Option<&Cell>| cell.map_or((FAINT, "·".into()), Cell::show);
                line(format!("{title:side$}"), found.into_iter().map(show).collect())?;
            }
        }
    }
    if let Some((_, raw)) = rows.iter().find(|((_, path, _), _)| *path == CallPath::Raw) {
        writeln!(
            out,
            "    {FAINT}{raw} is a C++ client that fills a Parcel and calls transact() itself{FAINT:#}"
        )?;
    }
    if cells.values().any(|cell| cell.is_partial) {
        writeln!(out, "    {FAINT}* some methods not checked   - none checked{FAINT:#}")?;
    }
    writeln!(out)
}

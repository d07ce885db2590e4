//! The size of a difference, in place of its rows or after them.

use std::io::{self, IsTerminal, Write};

use serde_json::{Value, json};
use xorsketch_tool::{Answer, ColumnChanges, Summary};

use super::json::{self, JsonPrinter};
use super::{Lines, field, text};
use crate::args::Output;
use crate::status::Result;
use crate::terminal;

/// The line for standard error.
pub fn line(summary: &Summary, is_keyed: bool, [a, b]: [&str; 2]) -> String {
    match *summary {
        _ if summary.total() == 0 => "no differences".to_owned(),
        Summary { unknown: unknown @ 1.., .. } => format!("{unknown} in only one of {a} and {b}"),
        _ if is_keyed => changes(summary),
        Summary { only_a, only_b, .. } => format!("{only_a} only in {a}, {only_b} only in {b}"),
    }
}

fn changes(&Summary { removed, added, changed, repeated, .. }: &Summary) -> String {
    let repeated = if repeated > 0 { format!(", {repeated} with a repeated key") } else { String::new() };
    format!("{removed} removed, {added} added, {changed} changed{repeated}")
}

/// What `--summary` prints.
pub fn print(answer: &Answer, is_keyed: bool, output: Output) -> Result<()> {
    terminal::to_stdout(|out| {
        let lines = &mut Lines { out, line: Vec::new(), on_terminal: io::stdout().is_terminal() };
        if output == Output::Jsonl {
            json::write(&format!("{}\n", as_json(answer, is_keyed)), lines)
        } else {
            as_text(answer, is_keyed, lines)
        }
    })
}

fn as_text(
    Answer { summary, columns, .. }: &Answer,
    is_keyed: bool,
    lines: &mut Lines<'_>,
) -> io::Result<()> {
    match *summary {
        _ if is_keyed => lines.line.extend(changes(summary).bytes()),
        Summary { unknown: unknown @ 1.., .. } => write!(lines.line, "{unknown} removed or added")?,
        Summary { only_a, only_b, .. } => write!(lines.line, "{only_a} removed, {only_b} added")?,
    }
    if summary.tolerated > 0 {
        write!(lines.line, ", {} within tolerance", summary.tolerated)?;
    }
    lines.emit(1, None)?;
    for ColumnChanges { column, rows, example, .. } in &summary.columns {
        write!(lines.line, "{}: {rows} changed, as in ", columns[*column])?;
        text::key(example, columns, &mut lines.line);
        lines.line.extend(b": ");
        text::edit(example, *column, &mut lines.line);
        lines.emit(1, None)?;
    }
    Ok(())
}

fn as_json(Answer { summary, columns, .. }: &Answer, is_keyed: bool) -> Value {
    if !is_keyed {
        return json!({ "removed": summary.only_a, "added": summary.only_b, "unknown": summary.unknown });
    }
    let column = |ColumnChanges { column, rows, example, .. }: &ColumnChanges| {
        let [a, b] = [0, 1].map(|side| field(&example.items[side], *column));
        json!({ "column": columns[*column], "changed": rows, "example": { "key": JsonPrinter::new(columns).key(example), "a": a, "b": b } })
    };
    let Summary { removed, added, changed, repeated, tolerated, .. } = summary;
    let columns = Value::from_iter(summary.columns.iter().map(column));
    json!({ "removed": removed, "added": added, "changed": changed, "repeated": repeated, "tolerated": tolerated, "columns": columns })
}

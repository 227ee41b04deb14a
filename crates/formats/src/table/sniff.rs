//! Finds a table's delimiter and header from the start of its file.

use std::{cmp::Reverse, io};

use super::{
    header::{has_key, has_marked_key},
    rows::{Row, Rows},
};
use crate::{ReadError, source::Source};

/// How many rows are looked at, which also bounds the lines above a header.
const SAMPLE_ROWS: usize = 40;

const DELIMITERS: [u8; 4] = *b",;\t|";

pub(super) struct Shape {
    pub delimiter: u8,
    /// The line that the header starts on, or 0 for the first row, whatever it is.
    pub header_line: u64,
}

/// Tries each delimiter, unless one is `given` or the file names its own. Ties go to `usual`.
pub(super) fn sniff(source: &mut Source, usual: u8, given: Option<u8>) -> Result<Shape, ReadError> {
    source.peek()?;
    let sample = source.ahead();
    let given = given.or_else(|| excel_hint(sample.lines().next()?));
    let candidates = match given {
        Some(delimiter) => vec![delimiter],
        None => [usual].into_iter().chain(DELIMITERS.into_iter().filter(|&d| d != usual)).collect(),
    };
    let mut best = (None, Shape { delimiter: given.unwrap_or(usual), header_line: 0 });
    for delimiter in candidates {
        let input = Box::new(io::Cursor::new(sample.as_bytes().to_vec()));
        let mut rows =
            Rows::new(Source::new(input, source.file().clone(), Some("utf-8"))?, delimiter);
        // A fault is reported when the rows are read in earnest.
        let rows: Vec<Row> = std::iter::from_fn(|| rows.next().ok().flatten())
            .filter(|row| !is_packaging(row))
            .take(SAMPLE_ROWS)
            .collect();
        let Some((header, below)) = rows[header_index(&rows)..].split_first() else { continue };
        let keyed = has_key(header).then_some(Reverse(header.line));
        let split = width(header) > 1 && is_regular(header, below);
        let score = Some((keyed, split, Reverse(header.line), width(header)));
        if score > best.0 {
            best = (score, Shape { delimiter, header_line: header.line });
        }
    }
    Ok(best.1)
}

/// Whether a row is a Markdown code fence or Excel's `sep=` line, and no part of the table.
pub(super) fn is_packaging(row: &Row) -> bool {
    let mut filled = row.filled();
    let (Some(text), None) = (filled.next(), filled.next()) else { return false };
    let fence = text.strip_prefix("```").is_some_and(|s| s.chars().all(char::is_alphabetic));
    (fence && row.cells.len() == 1)
        || (row.line == 1 && (text == "sep=" || excel_hint(text).is_some()))
}

fn excel_hint(line: &str) -> Option<u8> {
    match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        [delimiter] | [delimiter, b'\r', ..] if *delimiter != b'"' => Some(*delimiter),
        _ => None,
    }
}

/// The first row is the header unless it names no key column and a later row is clearly better.
fn header_index(rows: &[Row]) -> usize {
    if rows.first().is_none_or(has_key) {
        return 0;
    }
    let (mut header, mut widest) = (0, 0);
    for (index, pair) in rows.windows(2).enumerate() {
        let [above, row] = pair else { continue };
        widest = widest.max(width(above));
        let (wider, gap) = (width(row) > widest, row.line > above.line + 1);
        // A data row can have a cell that says `id`, so that word alone is not enough.
        let set_apart = wider || (gap && index == 0 && width(row) == widest);
        if has_marked_key(row) || (has_key(row) && set_apart) {
            return index + 1;
        }
        let below = &rows[index + 2..];
        let names = row.filled().all(|text| text.parse::<f64>().is_err());
        let table = !below.is_empty() && is_regular(row, below);
        if header == 0 && wider && (widest == 1 || gap) && names && table {
            header = index + 1;
        }
    }
    header
}

fn width(row: &Row) -> usize {
    row.filled().count()
}

/// Whether most rows have as many cells as `header`.
fn is_regular(header: &Row, below: &[Row]) -> bool {
    2 * below.iter().filter(|row| row.cells.len() == header.cells.len()).count() >= below.len()
}

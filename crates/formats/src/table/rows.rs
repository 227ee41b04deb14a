//! Cuts text into rows of cells. `csv_core` accepts any quoting, so this adds the checks.

use std::io::BufRead;

use csv_core::ReadFieldResult;

use crate::{MAX_COLUMNS, Place, Position, ReadError, source::Source};

/// How much of a cell is unquoted in one step.
const STEP_BYTES: usize = 4096;

pub(super) struct Row {
    pub line: u64,
    pub cells: Vec<Cell>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Cell {
    /// White space around it is kept only inside quotes.
    pub text: String,
    quoted: bool,
}

impl Row {
    /// The cells that have something in them.
    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.text.as_str()).filter(|text| !text.is_empty())
    }
}

pub(super) struct Rows {
    pub source: Source,
    parser: csv_core::Reader,
    delimiter: u8,
    step: Box<[u8]>,
}

impl Rows {
    pub(super) fn new(source: Source, delimiter: u8) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { source, parser, delimiter, step: vec![0; STEP_BYTES].into() }
    }

    /// The position of a cell, whose index counts from 0.
    pub(super) fn position(&self, line: u64, index: usize) -> Position {
        self.source.file().at(Place::Text { line, column: index as u64 + 1 })
    }

    /// The next row that is not blank.
    pub(super) fn next(&mut self) -> Result<Option<Row>, ReadError> {
        let delimiter = self.delimiter;
        while self.source.skip(|byte| byte != delimiter && b" \r\n".contains(&byte))?.is_some() {
            self.source.start_record();
            let mut row = Row { line: self.source.cursor().line, cells: Vec::with_capacity(8) };
            while !self.read_cell(&mut row)? {}
            if row.filled().next().is_some() {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Adds a cell to `row`, and says whether it was the last.
    fn read_cell(&mut self, row: &mut Row) -> Result<bool, ReadError> {
        let (line, index, delimiter) = (self.source.cursor().line, row.cells.len(), self.delimiter);
        if index == MAX_COLUMNS {
            let message = format!("the row has more than {MAX_COLUMNS} cells");
            return Err(ReadError::new(self.position(line, index), message));
        }
        let quoted = self.source.skip(|byte| byte == b' ' && byte != delimiter)? == Some(b'"');
        let (mut text, mut raw) = (Vec::new(), Vec::new());
        let last = loop {
            let input = self.source.peek()?;
            let (result, taken, made) = self.parser.read_field(input, &mut self.step);
            text.extend_from_slice(&self.step[..made]);
            let last = match result {
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => None,
                ReadFieldResult::Field { record_end } => Some(record_end),
                ReadFieldResult::End => Some(true),
            };
            if quoted {
                raw.extend_from_slice(&input[..taken.saturating_sub(last.is_some().into())]);
            }
            self.source.consume(taken);
            if let Some(last) = last {
                break last;
            }
        };
        if quoted {
            match padding_after_quotes(&raw) {
                Ok(padding) => text.truncate(text.len().saturating_sub(padding)),
                // Many programs write tabs and no quoting, and then a quote is just a character.
                Err(_) if delimiter == b'\t' && !raw.iter().any(|b| b"\t\r\n".contains(b)) => {
                    text = raw;
                }
                Err(why) => return Err(ReadError::new(self.position(line, index), why)),
            }
        }
        // Only ASCII was cut out of valid UTF-8.
        let mut text = String::from_utf8(text).unwrap_or_default();
        if !quoted && text.trim().len() != text.len() {
            text = text.trim().into();
        }
        row.cells.push(Cell { text, quoted });
        Ok(last)
    }
}

/// Checks a cell that starts with a quote, and counts the spaces after its closing one.
fn padding_after_quotes(raw: &[u8]) -> Result<usize, &'static str> {
    let mut rest = raw.get(1..).unwrap_or_default();
    loop {
        let quote = rest.iter().position(|&byte| byte == b'"');
        rest = &rest[quote.ok_or("the quote that opens this cell is never closed")? + 1..];
        match rest {
            [b'"', after @ ..] => rest = after,
            _ if rest.trim_ascii().is_empty() => return Ok(rest.len()),
            _ => {
                return Err("text follows this cell's closing quote; close the quote, or write a \
                            quote inside a cell as \"\"");
            }
        }
    }
}

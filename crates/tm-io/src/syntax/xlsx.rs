//! One sheet of an Office Open XML workbook (ECMA-376) as CSV, a row to a line.
//!
//! It is read here, row by row, since spreadsheet libraries make room for whatever size a sheet
//! claims.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use super::cell_format::CellFormat;
use super::spreadsheet::NO_RESULT;
use super::tree::Element;
use super::xml;
use super::zip::Archive;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::limits::unpacked_bytes;
use crate::number::{could_be_grouped, finite_number};
use crate::time;

pub(crate) const WORKBOOK: &str = "xl/workbook.xml";

/// Stands for the 0 of a formula until the whole sheet is read. No cell holds a zero byte.
const DOUBTFUL_ZERO: &str = "\0";

/// The rows and columns that a sheet can have.
const SHEET_SIZE: (usize, usize) = (1 << 20, 1 << 14);

/// The sheet called `wanted`, or else the first visible one that is not empty.
pub(crate) fn to_csv(bytes: &[u8], wanted: Option<&str>, note: &dyn Fn(String)) -> Parsed<String> {
    let mut archive = Archive::open(bytes)?;
    let workbook = archive.read_text(WORKBOOK)?;
    let workbook = xml::parse(&workbook)?;
    let relations = archive.read_text("xl/_rels/workbook.xml.rels")?;
    let relations = xml::parse(&relations)?;
    let system = workbook.find(&["workbookPr"]).and_then(|settings| settings.attribute("date1904"));
    let recalculates = workbook.find(&["calcPr"]).and_then(|c| c.attribute("fullCalcOnLoad"));
    let cells = Cells {
        strings: shared_strings(&mut archive)?,
        formats: cell_formats(&mut archive)?,
        recalculates: matches!(recalculates, Some("1" | "true")),
        calculated: Cell::new(false),
        first_day: if matches!(system, Some("1" | "true")) { 1462.0 } else { 0.0 },
        limit: unpacked_bytes(bytes.len()) as usize,
    };
    let sheets = || workbook.list(&["sheets"], "sheet");
    let names = || listed(sheets().filter_map(|sheet| sheet.attribute("name")).map(quoted));
    let chosen = sheets().filter(|sheet| match wanted {
        Some(wanted) => sheet.attribute("name").is_some_and(|n| n.eq_ignore_ascii_case(wanted)),
        None => sheet.attribute("state").is_none_or(|state| state == "visible"),
    });
    for sheet in chosen.take(10) {
        let relation =
            relations.children.iter().find(|r| r.attribute("Id") == sheet.attribute("id"));
        let target = relation.ok_or_else(|| sheet.lacks("part"))?.required_attribute("Target")?;
        let part = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned);
        let csv = cells.sheet(&archive.read_text(&part)?, note)?;
        if wanted.is_some() || !csv.trim().is_empty() {
            if wanted.is_none() && sheets().count() > 1 {
                let name = quoted(sheet.required_attribute("name")?);
                note(format!("read sheet {name} of {}; FILE#SHEET names another", names()));
            }
            return Ok(csv);
        }
    }
    match wanted {
        Some(wanted) => refuse!("there is no sheet {}, only {}", quoted(wanted), names()),
        None => Ok(String::new()),
    }
}

/// What it takes to turn the cells of a workbook into text.
struct Cells {
    strings: Vec<String>,
    /// How each cell style shows its number.
    formats: Vec<CellFormat>,
    /// Whether the workbook asks to be calculated when it is opened. Programs that write such
    /// workbooks store 0 for every formula.
    recalculates: bool,
    /// Whether some formula has had another result than 0.
    calculated: Cell<bool>,
    /// Day 0 of this workbook, in days of the usual system.
    first_day: f64,
    /// The most text that a sheet may come to.
    limit: usize,
}

impl Cells {
    fn sheet(&self, text: &str, note: &dyn Fn(String)) -> Parsed<String> {
        let mut merged = Merged::of(text);
        let (mut rows, mut width, mut size) = (Vec::<(String, usize)>::new(), 0, 0);
        xml::parse_with(text, |row, _| {
            if row.name != "row" {
                return Ok(false);
            }
            let number = row.attribute("r").map_or(Some(rows.len() + 1), |r| r.parse().ok());
            let Some(number) = number.filter(|n| (rows.len() + 1..=SHEET_SIZE.0).contains(n))
            else {
                refuse!(rows.len() + 1 => "the rows of the sheet are out of order");
            };
            let (line, cells) =
                self.row(row, number, &mut merged).map_err(|fault| fault.at(number))?;
            (width, size) = (width.max(cells), size + line.len());
            if size + width * number > self.limit {
                refuse!(number => "the sheet is above the limit of {} MiB as text", self.limit >> 20);
            }
            rows.resize(number - 1, Default::default());
            rows.push((line, cells));
            Ok(true)
        })?;
        // A sheet does not store the empty cells at the end of a row.
        let padding = |cells: usize| if cells == 0 { 0 } else { width - cells };
        if merged.repeated_numbers {
            note("a number in a merged cell was read for each row of that cell".into());
        }
        let lines = rows.into_iter().map(|(line, cells)| line + &",".repeat(padding(cells)) + "\n");
        let csv: String = lines.collect();
        if self.calculated.get() && csv.contains(DOUBTFUL_ZERO) {
            note(
                "formulas give 0 in a workbook that waits to be calculated; open and save it once"
                    .into(),
            );
        }
        Ok(csv.replace(DOUBTFUL_ZERO, if self.calculated.get() { "0" } else { NO_RESULT }))
    }

    /// Row `number` as CSV, and the number of cells in that.
    fn row(
        &self,
        row: &Element<'_>,
        number: usize,
        merged: &mut Merged,
    ) -> Parsed<(String, usize)> {
        let (mut texts, mut next, mut size) = (merged.carried_into(number), 0, 0);
        for cell in row.all("c") {
            let column = cell.attribute("r").map_or(next, column_number);
            if !(next..SHEET_SIZE.1).contains(&column) || size > self.limit {
                refuse!("the cells of this row are out of order or too large");
            }
            next = column + 1;
            let text = self.cell(cell)?;
            if !text.is_empty() {
                size += text.len();
                merged.offer(number, column, &text);
                texts.insert(column, text);
            }
        }
        let (mut line, mut cells) = (String::new(), 0usize);
        for (column, text) in texts {
            line += &",".repeat(column - cells.saturating_sub(1));
            line += &text;
            cells = column + 1;
        }
        Ok((line, cells))
    }

    fn cell(&self, cell: &Element<'_>) -> Parsed<String> {
        let value = cell.text_at(&["v"]).unwrap_or_default();
        let formula = cell.find(&["f"]).is_some();
        self.calculated.set(self.calculated.get() || formula && !matches!(value, "" | "0"));
        let text = match cell.attribute("t").unwrap_or("n") {
            "inlineStr" => cell.find(&["is"]).map(rich_text).unwrap_or_default(),
            kind if formula && value.is_empty() && kind != "str" => return Ok(NO_RESULT.into()),
            _ if formula && value == "0" && self.recalculates => return Ok(DOUBTFUL_ZERO.into()),
            _ if value.is_empty() => String::new(),
            "s" => {
                let string = value.parse().ok().and_then(|index: usize| self.strings.get(index));
                string
                    .cloned()
                    .ok_or_else(|| Fault::new("a cell refers to text that is not there"))?
            }
            "b" => if value == "0" { "FALSE" } else { "TRUE" }.to_owned(),
            "n" => return Ok(self.number(cell, finite_number(value, "a cell")?, value)),
            _ => value.to_owned(),
        };
        let text = unescape(&text).replace(['\r', '\n', '\0'], " ").replace('"', "\"\"");
        Ok(if text.is_empty() { text } else { format!("\"{text}\"") })
    }

    fn number(&self, cell: &Element<'_>, value: f64, text: &str) -> String {
        let style: usize = cell.attribute("s").and_then(|style| style.parse().ok()).unwrap_or(0);
        let first_day = if value < 1.0 { 0.0 } else { self.first_day };
        // A fourth decimal shows that this point does not set off thousands.
        let plain = |text: &str| {
            let grouped = could_be_grouped(text) && !text.contains(['e', 'E']);
            format!("{text}{}", if grouped { "0" } else { "" })
        };
        let shown = match self.formats.get(style) {
            Some(CellFormat::Date) => time::serial_label(value + first_day),
            Some(CellFormat::Duration) if value < 1.0 => time::serial_label(value),
            Some(CellFormat::Duration) => {
                let seconds = (value * 86400.0).round() as u64;
                Some(format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
            }
            Some(CellFormat::Suffixed(power, suffix)) => {
                let shown = format!("{value}e{power}").parse::<f64>().ok();
                shown.map(|shown| plain(&shown.to_string()) + suffix)
            }
            _ => None,
        };
        shown.unwrap_or_else(|| plain(text))
    }
}

/// Cells that span several rows. A sheet stores their content in the first alone.
#[derive(Default)]
struct Merged {
    /// The last row of each, by its first row and column.
    ends: HashMap<(usize, usize), usize>,
    /// The last row and the content of those that are open, by column.
    open: BTreeMap<usize, (usize, String)>,
    repeated_numbers: bool,
}

impl Merged {
    /// They are listed after the rows that need them.
    fn of(sheet: &str) -> Self {
        let row = |cell: &str| cell.trim_start_matches(char::is_alphabetic).parse::<usize>().ok();
        let range = |tag: &str| {
            let (first, last) = tag.split(['"', '\'']).nth(1)?.split_once(':')?;
            Some(((row(first)?, column_number(first)), row(last)?))
        };
        Self {
            ends: sheet.split("mergeCell ").skip(1).filter_map(range).collect(),
            ..Self::default()
        }
    }

    fn offer(&mut self, row: usize, column: usize, text: &str) {
        if let Some(&last) = self.ends.get(&(row, column)).filter(|&&last| last > row) {
            self.repeated_numbers |= text.parse::<f64>().is_ok();
            self.open.insert(column, (last, text.to_owned()));
        }
    }

    /// What earlier rows give to `row`, by column.
    fn carried_into(&mut self, row: usize) -> BTreeMap<usize, String> {
        self.open.retain(|_, (last, _)| *last >= row);
        self.open.iter().map(|(&column, (_, text))| (column, text.clone())).collect()
    }
}

/// `text` with each `_x000D_` and its like as the character that it stands for (`ST_Xstring`).
fn unescape(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some(start) = text.find("_x") {
        let digits = text.get(start + 2..start + 7).and_then(|rest| rest.strip_suffix('_'));
        let code = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?));
        plain += &text[..if code.is_some() { start } else { start + 2 }];
        plain.extend(code);
        text = &text[start + if code.is_some() { 7 } else { 2 }..];
    }
    plain + text
}

/// The column of a reference such as `AB12`, from 0.
fn column_number(reference: &str) -> usize {
    let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(4);
    letters
        .fold(0usize, |number, letter| 26 * number + usize::from(letter - b'A') + 1)
        .wrapping_sub(1)
}

/// The text of a string, which may come in runs of different fonts.
fn rich_text(string: &Element<'_>) -> String {
    let runs = string.all("r").flat_map(|run| run.all("t"));
    string.all("t").chain(runs).map(|text| &*text.text).collect()
}

fn shared_strings(archive: &mut Archive<'_>) -> Parsed<Vec<String>> {
    const PART: &str = "xl/sharedStrings.xml";
    let mut strings = Vec::new();
    if archive.has(PART) {
        xml::parse_with(&archive.read_text(PART)?, |string, depth| {
            strings.extend((depth == 2 && string.name == "si").then(|| rich_text(string)));
            Ok(depth == 2)
        })?;
    }
    Ok(strings)
}

fn cell_formats(archive: &mut Archive<'_>) -> Parsed<Vec<CellFormat>> {
    const PART: &str = "xl/styles.xml";
    if !archive.has(PART) {
        return Ok(Vec::new());
    }
    let styles = archive.read_text(PART)?;
    let styles = xml::parse(&styles)?;
    let custom: HashMap<_, _> = (styles.list(&["numFmts"], "numFmt"))
        .map(|f| (f.attribute("numFmtId"), f.attribute("formatCode").map(CellFormat::parse)))
        .collect();
    let format = |style: &Element<'_>| {
        let id = style.attribute("numFmtId");
        let built_in = || id.and_then(|id| id.parse().ok()).map(CellFormat::built_in);
        custom.get(&id).cloned().unwrap_or_else(built_in).unwrap_or_default()
    };
    Ok(styles.list(&["cellXfs"], "xf").map(format).collect())
}

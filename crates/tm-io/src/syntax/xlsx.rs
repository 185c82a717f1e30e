//! One sheet of an Office Open XML workbook (ECMA-376) as CSV, a row to a line.
//!
//! It is read here, row by row, since spreadsheet libraries make room for whatever size a sheet
//! claims.

use std::collections::HashMap;

use super::tree::Element;
use super::xml;
use super::zip::Archive;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::limits::unpacked_bytes;
use crate::number::{could_be_grouped, finite_number};
use crate::time;

pub(crate) const WORKBOOK: &str = "xl/workbook.xml";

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
    let cells = Cells {
        strings: shared_strings(&mut archive)?,
        date_styles: date_styles(&mut archive)?,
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
        let csv = cells.sheet(&archive.read_text(&part)?)?;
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
    /// Whether each cell style shows its number as a date or a time.
    date_styles: Vec<bool>,
    /// Day 0 of this workbook, in days of the usual system.
    first_day: f64,
    /// The most text that a sheet may come to.
    limit: usize,
}

impl Cells {
    fn sheet(&self, text: &str) -> Parsed<String> {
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
            let (line, cells) = self.row(row).map_err(|fault| fault.at(number))?;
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
        Ok(rows
            .into_iter()
            .map(|(line, cells)| line + &",".repeat(padding(cells)) + "\n")
            .collect())
    }

    /// A row as CSV, and the number of cells in that.
    fn row(&self, row: &Element<'_>) -> Parsed<(String, usize)> {
        let (mut line, mut cells, mut next) = (String::new(), 0usize, 0);
        for cell in row.all("c") {
            let column = cell.attribute("r").map_or(next, column_number);
            if !(next..SHEET_SIZE.1).contains(&column) || line.len() > self.limit {
                refuse!("the cells of this row are out of order or too large");
            }
            next = column + 1;
            let text = self.cell(cell)?;
            if !text.is_empty() {
                line += &",".repeat(column - cells.saturating_sub(1));
                line += &text;
                cells = next;
            }
        }
        Ok((line, cells))
    }

    fn cell(&self, cell: &Element<'_>) -> Parsed<String> {
        let value = cell.text_at(&["v"]).unwrap_or_default();
        let text = match cell.attribute("t").unwrap_or("n") {
            "inlineStr" => cell.find(&["is"]).map(rich_text).unwrap_or_default(),
            _ if value.is_empty()
                && cell.find(&["f"]).is_some()
                && cell.attribute("t") != Some("str") =>
            {
                refuse!("a formula has no stored result; open and save the workbook once")
            }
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
        let text = text.replace(['\r', '\n'], " ").replace('"', "\"\"");
        Ok(if text.is_empty() { text } else { format!("\"{text}\"") })
    }

    fn number(&self, cell: &Element<'_>, value: f64, text: &str) -> String {
        let style: usize = cell.attribute("s").and_then(|style| style.parse().ok()).unwrap_or(0);
        let dated = self.date_styles.get(style) == Some(&true);
        let first_day = if value < 1.0 { 0.0 } else { self.first_day };
        match dated.then(|| time::serial_label(value + first_day)).flatten() {
            Some(label) => label,
            // A fourth decimal shows that this point does not set off thousands.
            None if could_be_grouped(text) && !text.contains(['e', 'E']) => {
                format!("{text}0")
            }
            None => text.to_owned(),
        }
    }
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

fn date_styles(archive: &mut Archive<'_>) -> Parsed<Vec<bool>> {
    const PART: &str = "xl/styles.xml";
    if !archive.has(PART) {
        return Ok(Vec::new());
    }
    let styles = archive.read_text(PART)?;
    let styles = xml::parse(&styles)?;
    let custom: HashMap<_, _> = (styles.list(&["numFmts"], "numFmt"))
        .map(|f| (f.attribute("numFmtId"), f.attribute("formatCode").is_some_and(shows_date)))
        .collect();
    let is_date = |style: &Element<'_>| {
        let id = style.attribute("numFmtId");
        let built_in = id.and_then(|id| id.parse().ok());
        let built_in = matches!(built_in, Some(14..=22 | 27..=36 | 45..=47 | 50..=58));
        custom.get(&id).copied().unwrap_or(built_in)
    };
    Ok(styles.list(&["cellXfs"], "xf").map(is_date).collect())
}

/// Whether a number format has a part of a date outside its quotes, brackets and escapes.
fn shows_date(code: &str) -> bool {
    let mut characters = code.chars();
    while let Some(c) = characters.next() {
        match c.to_ascii_lowercase() {
            '"' => _ = characters.find(|&c| c == '"'),
            '[' => _ = characters.find(|&c| c == ']'),
            '\\' | '_' | '*' => _ = characters.next(),
            'y' | 'm' | 'd' | 'h' | 's' => return true,
            _ => {}
        }
    }
    false
}

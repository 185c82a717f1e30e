//! A labelled square table: a row for each source, a column for each target.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::document::Document;
use crate::error::{Parsed, listed, quoted, refuse};
use crate::names::{NodeFinder, fold};
use crate::number::is_missing;
use crate::options::Options;
use crate::series::DemandSink;
use crate::syntax::spreadsheet::is_error_value;
use crate::table::columns::{SOURCE, TARGET};
use crate::table::{Table, is_summary, is_total};

/// A square table, and the cells of the line above its header.
pub(super) struct Square<'a> {
    table: Table<'a>,
    above: Vec<Cow<'a, str>>,
}

fn is_number(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit() || c == '.')
}

/// Whether a cell stands for a number that is not there, as on a diagonal.
fn is_failed(cell: &str) -> bool {
    is_missing(cell) || cell.parse::<f64>().is_ok() || is_error_value(cell)
}

/// The table in `document` whose rows hold numbers, and are labelled as its columns are.
pub(super) fn find<'a>(document: &'a Document<'a>) -> Option<Square<'a>> {
    Table::candidates(document).find_map(|mut table| {
        let mut rows = table.first_rows(50);
        rows.retain(|row| row[1..].iter().any(|cell| !is_missing(cell)) || !names_axis(&row[0]));
        let first = rows.first()?;
        // R writes no cell for the corner.
        if first.len() == table.width() + 1 && first.last().is_some_and(|cell| !cell.is_empty()) {
            table.insert_corner();
        }
        let headings: HashSet<_> = (1..table.width()).map(|k| fold(table.heading(k))).collect();
        let heads =
            |row: &Vec<Cow<'_, str>>| !row[0].is_empty() && headings.contains(&fold(&row[0]));
        let numeric = rows.iter().any(|row| row[1..].iter().any(|cell| is_number(cell)))
            && !first[1..].iter().any(|cell| headings.contains(&fold(cell)) && !is_number(cell))
            && first.get(1).is_none_or(|cell| is_number(cell) || is_failed(cell) || cell.len() < 2);
        // The first row of a list, `1,2,100`, can pass for the header of the others.
        let above = table.line_above();

        let corner = table.heading(0);
        let listed = !corner.is_empty()
            && !names_axis(corner)
            && (above.len() == table.width() && above.iter().all(|cell| !cell.is_empty())
                || is_number(table.heading(table.width() - 1)) && !rows.iter().all(heads)
                || is_number(corner) && above.len() > 2 && above.len() == table.width());
        (rows.iter().any(heads) && numeric && !listed).then_some(Square { table, above })
    })
}

/// Whether `text` says source or target, as the corner of a square may.
pub(super) fn names_axis(text: &str) -> bool {
    !axes(text, &Options::default()).is_empty()
}

/// For each word of `text` that says source or target: whether it says target, and whether an
/// arrow or the word `columns` gives it to the columns.
fn axes(text: &str, options: &Options) -> Vec<(bool, bool)> {
    let is_target = |word: &str| {
        let named = [SOURCE, TARGET].map(|column| column.rank_of(word, options).is_some());
        named.contains(&true).then_some(named[1])
    };
    let across = text.contains(['↓', '▼']) || !text.contains(['\\', '/']) && text.ends_with('→');
    let parts = text.split_inclusive(['\\', '/', ',', ';', '|', '→', '↓', '►', '▼', '>']);
    let axis = |part: &str| {
        let words = || part.split([' ', '_', '-', ':', '=', '(']);
        let target = is_target(part).or_else(|| words().find_map(is_target))?;
        let named = words().any(|word| word.to_lowercase().starts_with("col"));
        // In `↓to from→` each word has an arrow of its own, and the first is that of the rows.
        let is_alone = words().filter_map(is_target).count() < 2;
        Some((target, named || across && is_alone && part.ends_with(['→', '►'])))
    };
    parts.filter_map(axis).collect()
}

/// Whether the rows are the targets, if anything says: a row that only names the labels below it,
/// as pandas writes one, or else the corner, or else a word above the columns.
fn rows_are_targets(square: &Square<'_>, options: &Options) -> Option<bool> {
    let first = |text: &str| axes(text, options).first().map(|&(target, across)| target != across);
    let below = square.table.first_row().filter(|row| row[1..].iter().all(|c| c.is_empty()));
    let above = square.above.iter().skip(1).filter(|cell| !cell.is_empty()).collect::<Vec<_>>();
    let above = match above[..] {
        [only] if only.len() < 20 => axes(only, options).first().map(|&(target, _)| !target),
        _ => None,
    };
    let corner = || first(square.table.heading(0));
    below.and_then(|row| first(&row[0])).or_else(corner).or(above).or_else(|| titled(square))
}

/// Whether a title says that the rows are the targets, as `rows are destinations` does.
fn titled(square: &Square<'_>) -> Option<bool> {
    let (title, options) = (square.above.join(" ").to_lowercase(), Options::default());
    let words: Vec<_> = title.split(|c: char| !c.is_alphabetic()).collect();
    let ends = words.iter().filter_map(|word| {
        let named = [SOURCE, TARGET].map(|column| column.rank_of(word, &options).is_some());
        named.contains(&true).then_some(named[1])
    });
    let mut axes = words.iter().filter(|word| ["row", "rows", "column", "columns"].contains(word));
    // The first axis that it names goes with the first end, whichever of them comes first.
    Some(axes.next()?.starts_with("row") == ends.into_iter().next()?)
}

/// The label of a row or a column, and its numbers.
type Line = (String, Vec<f64>);

pub(super) fn read(
    square: Square<'_>,
    document: &Document<'_>,
    sink: &mut DemandSink<'_>,
) -> Parsed<()> {
    let transposed = rows_are_targets(&square, document.options) == Some(true);
    if transposed {
        document.note("its labels say that the rows are the targets, and the columns the sources");
    }
    let mut table = square.table;
    if table.is_percentage(0) {
        refuse!(table.line => "the table holds percentages, and amounts are needed");
    }
    let unit = table.unit(0);
    table.claim(0, false);
    table.keep_summary_rows();
    let labels: HashSet<_> = table.first_rows(usize::MAX).iter().map(|row| fold(&row[0])).collect();
    table.skip_remarks(|heading| is_summary(heading) || labels.contains(&fold(heading)));
    let columns = table.claim_rest(unit);
    let (mut rows, mut lines): (Vec<Line>, _) = (Vec::new(), Vec::new());
    table.for_each_row(|row| {
        let values = columns.iter().map(|&(column, _)| row.number(column));
        let values = values.collect::<Parsed<Vec<_>>>()?;
        if !(rows.is_empty() && values.iter().all(Option::is_none) && names_axis(row.text(0))) {
            rows.push((row.text(0).into(), values.into_iter().map(|v| v.unwrap_or(0.0)).collect()));
            lines.push(row.line);
        }
        Ok(())
    })?;

    let turned = columns.iter().enumerate();
    let turned = turned.map(|(k, (_, name))| (name.clone(), rows.iter().map(|r| r.1[k]).collect()));
    let turned: Vec<Line> = turned.collect();
    let [skipped_rows, skipped_columns] =
        [(&rows, &turned), (&turned, &rows)].map(|(own, other)| margins(own, other, sink));
    for (what, all, skipped) in
        [("row", &rows, &skipped_rows), ("column", &turned, &skipped_columns)]
    {
        if !skipped.is_empty() {
            let labels = listed(skipped.iter().map(|&k| quoted(&all[k].0)));
            document.note(format!("left out the {what} of totals or statistics: {labels}"));
        }
    }

    let kept = (0..turned.len()).filter(|k| !skipped_columns.contains(k));
    let kept = kept.map(|k| Ok((k, sink.node(&turned[k].0)?)));
    let kept = kept.collect::<Parsed<Vec<_>>>().map_err(|fault| fault.at(table.line))?;
    let headed = sink.nodes().clone();
    let headed = NodeFinder::new(&headed);
    let interval = sink.interval(None);
    for (k, ((label, values), &line)) in rows.iter().zip(&lines).enumerate() {
        if !skipped_rows.contains(&k) {
            let own = headed.find(label).map_or_else(|| sink.node(label), Ok);
            let own = own.map_err(|fault| fault.at(line))?;
            kept.iter().try_for_each(|&(column, other)| {
                let pair = if transposed { (other, own) } else { (own, other) };
                sink.add(interval, pair, values[column], line)
            })?;
        }
    }
    Ok(())
}

/// The places of those of `lines` that sum up the others. `across` are the lines of the other axis.
///
/// A word such as `All` or `Max` is a node if it stands on both axes and its numbers are its own.
/// Under any label, a last line that is on one axis alone and holds the sums is a margin.
fn margins(lines: &[Line], across: &[Line], sink: &DemandSink<'_>) -> Vec<usize> {
    let is_node = |label: &str| sink.network.as_ref().is_some_and(|n| n.find(label).is_some());
    let on_both = |label: &str| across.iter().any(|(other, _)| fold(other) == fold(label));
    let is_own = |label: &str| lines.iter().any(|(other, _)| fold(other) == fold(label));
    let plain: Vec<usize> = (0..lines.len()).filter(|&k| !is_summary(&lines[k].0)).collect();
    let sums_up = |own: usize, reduce: &dyn Fn(&[f64]) -> f64| {
        let values = &lines[own].1;
        let fits = |(place, &value): (usize, &f64)| {
            let others = plain.iter().filter(|&&k| k != own).map(|&k| lines[k].1[place]);
            // The corner of two margins may be empty.
            is_summary(&across[place].0)
                || place + 1 == values.len() && value == 0.0 && !is_own(&across[place].0)
                || (reduce(&others.collect::<Vec<_>>()) - value).abs() <= 5e-3 * value
        };
        values.iter().any(|&value| value > 0.0) && values.iter().enumerate().all(fits)
    };
    let sum = |values: &[f64]| values.iter().sum::<f64>();
    let mean = |values: &[f64]| sum(values) / values.len() as f64;
    let mean_of_stated = |v: &[f64]| sum(v) / v.iter().filter(|&&x| x > 0.0).count().max(1) as f64;
    let most = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let is_margin = |&k: &usize| match &*lines[k].0 {
        label if !is_summary(label) => {
            k + 1 == lines.len() && k >= 2 && !is_node(label) && !on_both(label) && sums_up(k, &sum)
        }
        label if is_node(label) => false,
        label if is_total(label) || !on_both(label) || sink.network.is_some() => true,
        _ => {
            sums_up(k, &sum)
                || [&mean as &dyn Fn(&[f64]) -> f64, &mean_of_stated, &most]
                    .into_iter()
                    .any(|reduce| sums_up(k, reduce))
        }
    };
    (0..lines.len()).filter(is_margin).collect()
}

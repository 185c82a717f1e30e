//! The lines that a router printed, from what a terminal made of them.

use std::borrow::Cow;

/// What pagers print while they wait, in lower case, and how each mark ends.
const PAGING_MARKS: [(&str, &str); 4] =
    [("<--- more", "--->"), ("---(more", ")---"), ("--more", "--"), ("-- more", "--")];
/// No terminal wraps before this column.
const NARROWEST: usize = 40;
/// A dump shows what it is within this many bytes.
const OPENING: usize = 1 << 18;

/// The start of `text`, for telling its format.
pub(super) fn opening(text: &str) -> &str {
    let end = (0..=OPENING.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

/// The lines that are not blank, with their numbers, without paging marks and escape sequences.
/// One that was wrapped is whole again, unless its rest is a line for which `starts_record` holds.
pub(super) fn lines(text: &str, starts_record: fn(&str) -> bool) -> Vec<(usize, Cow<'_, str>)> {
    let lines = (1..).zip(text.lines().map(cleaned)).filter(|(_, line)| !line.trim().is_empty());
    let lines: Vec<_> = lines.collect();
    let width = lines.iter().map(|(_, line)| line.len()).max().unwrap_or(0).max(NARROWEST);
    let (mut whole, mut is_full) = (Vec::<(usize, Cow<'_, str>)>::new(), false);
    for (number, line) in lines {
        let may_be_rest = !line.starts_with("  ") && !line.starts_with('\t')
            || !line.contains(char::is_alphabetic);
        let was_full = std::mem::replace(&mut is_full, line.len() == width);
        match whole.last_mut() {
            Some((_, start))
                if was_full && may_be_rest && !is_labelled(&line) && !starts_record(&line) =>
            {
                start.to_mut().push_str(&line)
            }
            _ => whole.push((number, line)),
        }
    }
    whole
}

/// Whether a line starts like `Area Address:`.
fn is_labelled(line: &str) -> bool {
    line.trim_start().split_once(": ").is_some_and(|(label, _)| {
        label.starts_with(char::is_uppercase)
            && label.chars().all(|c| c.is_alphanumeric() || c == ' ')
    })
}

fn cleaned(line: &str) -> Cow<'_, str> {
    if !line.contains(['\u{1b}', '\u{8}', '\u{a0}']) && !line.contains("--") {
        return line.into();
    }
    let (mut shown, mut characters) = (String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            '\u{1b}' => _ = characters.find(char::is_ascii_alphabetic),
            '\u{8}' => _ = shown.pop(),
            // Text that was copied from a web page or a mail.
            '\u{a0}' => shown.push(' '),
            _ => shown.push(character),
        }
    }
    for (start, end) in PAGING_MARKS {
        if let Some(place) = shown.to_ascii_lowercase().find(start)
            && let Some(rest) = shown[place + start.len()..].find(end)
        {
            shown.replace_range(place..place + start.len() + rest + end.len(), "");
        }
    }
    shown.into()
}

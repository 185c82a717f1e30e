//! The words with which spreadsheets and data frames label their sums and statistics.

const TOTALS: &str = "total|totals|sum|grand total|subtotal|sub-total|average|summe|gesamt|\
    gesamtergebnis|totale|totaal|total général|total general|somme|suma|summa|σ|∑|итого|всего|合计|\
    总计|合計";

/// These may be the names of nodes too, as `MAX` and `MIN` are.
const STATISTICS: &str = "all|avg|mean|median|min|minimum|max|maximum|peak|count|last|std|stdev|\
    stddev|p95|95%|95th|95th percentile|25%|50%|75%|mittelwert|moyenne";

/// Whether `label` is one of `words`, perhaps with a colon or a remark in brackets after it.
fn is_among(label: &str, words: &str) -> bool {
    // Most labels are times or links, and every row is asked about.
    let numbered = label.ends_with(|c: char| c.is_ascii_digit()) && !label.ends_with("95");
    if label.len() > 40 || numbered || label.starts_with(['1', '0']) || label.contains('>') {
        return false;
    }
    let bare = label.split(['(', '[', ':']).next().unwrap_or_default();
    let rest = &label[bare.len()..];
    let bare = bare.trim_end().trim_end_matches('.').to_lowercase();
    (matches!(rest, "" | ":") || rest.ends_with([')', ']']))
        && words.split('|').any(|word| word == bare)
}

/// Whether a label marks sums, beyond doubt.
pub(crate) fn is_total(label: &str) -> bool {
    is_among(label, TOTALS)
}

/// Whether a label marks sums or a statistic, unless it is somebody's name.
pub(crate) fn is_summary(label: &str) -> bool {
    let subtotal = || label.rsplit_once(' ').is_some_and(|(_, last)| is_total(last));
    let dated =
        label.starts_with("20") && label.ends_with(|c: char| c.is_ascii_digit() || c == 'Z');
    !dated && (is_total(label) || is_among(label, STATISTICS) || subtotal() || is_percentile(label))
}

/// Whether a label is like `99th percentile`, `90%` or `P99`. `P1` may be a router, or a period.
fn is_percentile(label: &str) -> bool {
    let is_share = |figure: &str| figure.trim_end().parse::<f64>().is_ok();
    matches!(label, "p99" | "P99" | "99th")
        || label.strip_suffix('%').is_some_and(is_share)
        || label.ends_with("ercentile")
}

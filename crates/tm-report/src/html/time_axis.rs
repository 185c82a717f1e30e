//! Ticks at round times.

use jiff::civil::DateTime;
use maud::{Markup, html};

use super::chart::{at, line, width};
use super::inputs::Inputs;
use super::words::shortened;

/// The least room between two ticks.
const PITCH: f64 = 88.0;

/// The time on the clock that a label gives, whatever its zone.
fn clock(label: &str) -> Option<DateTime> {
    label.trim_end_matches('Z').parse().ok().filter(|_| label.contains('-'))
}

/// At most `most` intervals that begin a round stretch of time, each with its name.
fn ticks(labels: &[Option<String>], most: usize) -> Option<Vec<(usize, String)>> {
    let times: Vec<_> =
        labels.iter().map(|label| clock(label.as_deref()?)).collect::<Option<_>>()?;
    // A Monday, so that weeks begin with one.
    let origin = jiff::civil::date(1900, 1, 1).at(0, 0, 0, 0);
    let minutes: Vec<_> = times.iter().map(|time| time.duration_since(origin).as_mins()).collect();
    let months: Vec<_> =
        times.iter().map(|t| 12 * i64::from(t.year()) + i64::from(t.month() - 1)).collect();
    let by_minute = [1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10_080, 20_160]
        .map(|step| (&minutes, step, "%a %-d %b"));
    let by_month = [1, 3, 12, 60].map(|step| (&months, step, "%b %Y"));
    by_minute.into_iter().chain(by_month).find_map(|(counts, step, date)| {
        let starts = (1..times.len()).filter(|&k| counts[k] / step != counts[k - 1] / step);
        let starts: Vec<_> = starts.take(most + 1).collect();
        let name = |k: usize| {
            let is_new_day = times[k].date() != times[k - 1].date();
            (k, times[k].strftime(if is_new_day { date } else { "%H:%M" }).to_string())
        };
        (starts.len() <= most).then(|| starts.into_iter().map(name).collect())
    })
}

/// Grid lines and their names for a plot of two intervals or more, from the first to the last.
pub(super) fn time_axis(
    inputs: Inputs,
    [left, right]: [f64; 2],
    [top, bottom]: [f64; 2],
) -> Markup {
    let (last, y) = (inputs.loads.intervals() - 1, bottom + 18.0);
    let found = ticks(inputs.loads.times(), ((right - left) / PITCH) as usize + 1);
    let Some(found) = found.filter(|ticks| ticks.len() > 1) else {
        let [first, last] = [0, last].map(|interval| shortened(&inputs.when(interval), 24));
        return html! { text x=(left) y=(y) { (first) } text.end x=(right) y=(y) { (last) } };
    };
    let mut taken = f64::MIN;
    let placed = found.into_iter().filter_map(|(interval, name)| {
        let (x, half) =
            (at(left + (right - left) * interval as f64 / last as f64), 6.0 * width(&name));
        // Gaps in a series bring ticks together.
        let is_free = x - half > taken;
        is_free.then(|| {
            taken = x + half;
            (x, (x + half <= right + 8.0).then_some(name))
        })
    });
    html! { @for (x, name) in placed {
        path.grid d=(line([[x, top], [x, bottom + 4.0]])) {}
        @if let Some(name) = name { text.middle x=(x) y=(y) { (name) } }
    } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_times() {
        let hours = |count: usize| -> Vec<_> {
            (1..=count)
                .map(|k| Some(format!("2026-01-{:02}T{:02}:00:00Z", 5 + k / 24, k % 24)))
                .collect()
        };
        let names = |ticks: Vec<(usize, String)>| {
            ticks.iter().map(|(k, name)| format!("{k} {name}")).collect::<Vec<_>>()
        };
        assert_eq!(
            names(ticks(&hours(24), 4).unwrap()),
            ["5 06:00", "11 12:00", "17 18:00", "23 Tue 6 Jan"]
        );
        assert_eq!(names(ticks(&hours(60), 3).unwrap()), ["23 Tue 6 Jan", "47 Wed 7 Jan"]);
        assert_eq!(ticks(&[Some("20260105".into()), Some("20260106".into())], 4), None);
    }
}

//! Decides whether series are counts or rates, and of which unit, once all their values are in.

use std::collections::HashSet;

use super::series::{Poll, Series};
use super::value::Value;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::number::Unit;
use crate::options::{CounterKind, CounterUnit, Options};
use crate::table::columns::key;
use crate::time;

/// Decides what each of the series of one file is.
pub(super) fn settle(all: &mut [Series], options: &Options) -> Parsed<()> {
    for series in all.iter_mut().filter(|series| series.cells.per_second) {
        series.kind = Some(CounterKind::Rates);
    }
    let open: Vec<&Series> = all.iter().filter(|series| series.kind.is_none()).collect();
    let shown = (!open.is_empty()).then(|| kind_by_values(&open)).transpose()?;

    if options.counter_kind.is_none() {
        refuse_rates_as_counts(all)?;
    }
    for series in all {
        let guessed = series.kind.is_none();
        series.kind = series.kind.or(shown);
        series.settle(options)?;
        series.account[0].push_str(if guessed { ", going by the values" } else { "" });
    }
    Ok(())
}

/// Beside `out-octets-64`, a plain `out-octets` has 32 bits.
pub(super) fn mark_narrow_twins(all: &mut [Series]) {
    let twin = |series: &Series| Some(key(&series.metric).strip_suffix("64")?.to_owned());
    let narrow: HashSet<_> = all.iter().filter_map(twin).collect();
    for series in all.iter_mut().filter(|s| !narrow.is_empty() && narrow.contains(&key(&s.metric)))
    {
        series.stated.width = Some(32);
    }
}

/// Warnings on counts that do not look as a device gives them.
pub(super) fn doubts(all: &[Series], options: &Options) -> Vec<String> {
    let warning = |text: &str, is_odd: &dyn Fn(&Series) -> bool| {
        let odd = all.iter().filter(|series| series.is_counts() && is_odd(series));
        let odd: Vec<_> = odd.map(Series::label).collect();
        (!odd.is_empty()).then(|| format!("{text}: {}", listed(odd)))
    };
    let fractions = warning(
        "counts have fractions, as after a mean or a derivative; if they are rates, pass \
         --counter-kind rates",
        &|series| series.cells.fraction && series.stated_whole() && options.counter_kind.is_none(),
    );
    let shortened = warning(
        "counts such as `2.20 TB` have lost digits, and so will their rates; export them \
         unformatted, or if they are rates pass --counter-kind rates",
        &|series| series.cells.shortened,
    );
    fractions.into_iter().chain(shortened).collect()
}

/// What series were taken for, in words.
#[derive(Default)]
pub(super) struct Accounts(Vec<(String, Vec<String>)>);

impl Accounts {
    pub(super) fn add(&mut self, series: &Series) {
        let [what, reason] = &series.account;
        let place = self.0.iter().position(|(other, _)| other == what).unwrap_or_else(|| {
            self.0.push((what.clone(), Vec::new()));
            self.0.len() - 1
        });
        let reasons = &mut self.0[place].1;
        if reasons.len() < 6 && !reasons.contains(reason) {
            reasons.push(reason.clone());
        }
    }

    pub(super) fn lines(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(what, reasons)| format!("{what} ({})", reasons.join(", ")))
    }
}

/// Counts are whole, and rise far more often than they fall.
fn kind_by_values(all: &[&Series]) -> Parsed<CounterKind> {
    let steps = all.iter().map(|series| series.rises_and_falls());
    let (rises, falls) = steps.fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    let amounts = || all.iter().flat_map(|series| series.amounts());
    let fractional = amounts().any(|amount| amount.fract() != 0.0);
    // No link is so fast.
    let vast = amounts().any(|amount| amount > 1e13);
    if vast && rises >= falls || falls == 0 && rises >= 50 && !fractional {
        return Ok(CounterKind::Counts);
    } else if fractional || 3 * falls >= rises {
        return Ok(CounterKind::Rates);
    } else if rises < 8 && !all[0].convention.rates_have_fractions {
        refuse!(
            "{} has too few values to tell whether they are cumulative; pass --counter-kind counts or rates",
            all[0].label()
        );
    }
    Ok(CounterKind::Counts)
}

/// Refuses series that are called counts, if most of those under one name go up and down.
fn refuse_rates_as_counts(all: &[Series]) -> Parsed<()> {
    let counts = || all.iter().filter(|series| series.is_counts() && series.moves());
    let mut tried = Vec::new();
    for odd in counts().filter(|series| series.fluctuates()) {
        if tried.contains(&&odd.metric) || tried.len() == 20 {
            continue;
        }
        tried.push(&odd.metric);
        let alike = || counts().filter(|series| series.metric == odd.metric);
        if 2 * alike().filter(|series| series.fluctuates()).count() > alike().count() {
            if odd.local && odd.went_back.is_some_and(time::is_near_clock_change) {
                refuse!(
                    "the times of {} run back, as when the clocks do; pass --time-zone",
                    odd.label()
                );
            }
            return Err(Fault::new(format!(
                "the values of {} keep falling, as cumulative counts do not. If they are rates, \
                 pass --counter-kind rates and --counter-unit; if they are of several interfaces \
                 or devices, the file must name those",
                odd.label()
            )));
        }
    }
    Ok(())
}

impl Series {
    /// Whether its unit is the bit or the byte, of which there are no fractions.
    fn stated_whole(&self) -> bool {
        self.stated.unit.is_none_or(|unit| unit.bits() <= 8.0)
    }

    /// How often it rises and how often it falls, other than to the 0 of a failed poll.
    fn rises_and_falls(&self) -> (usize, usize) {
        let steps = self.amounts().zip(self.amounts().skip(1));
        steps.fold((0, 0), |(up, down), (a, b)| {
            (up + usize::from(b > a), down + usize::from(b < a && b != 0.0))
        })
    }

    /// Whether it goes up and down as no counter does, not even one that wraps at 2³².
    fn fluctuates(&self) -> bool {
        let (rises, falls) = self.rises_and_falls();
        let (least, most) =
            self.amounts().fold((f64::MAX, 0.0f64), |(a, b), x| (a.min(x), b.max(x)));
        let wraps =
            self.width() != Some(64) && most < 2f64.powi(32) && most - least > 2f64.powi(31);
        // A restart takes a count to near zero.
        let steps = self.amounts().zip(self.amounts().skip(1));
        let slight = steps.filter(|&(a, b)| b < a && b > 0.5 * a).count();
        (falls >= 3 || slight >= 2) && 3 * falls >= rises && !wraps
    }

    /// Fixes the unit.
    ///
    /// A cell's own unit comes first, then the user's word, the name, and the format's convention.
    fn settle(&mut self, options: &Options) -> Parsed<()> {
        let flag = options
            .counter_unit
            .map(|u| if u == CounterUnit::Bits { Unit::BIT } else { Unit::BYTE });
        let usual = if self.is_counts() { Some(Unit::BYTE) } else { self.convention.rate_unit };
        let (unit, reason) = match (flag, self.stated.unit) {
            _ if self.cells.with_unit && self.cells.bare => {
                refuse!("some values of {} have a unit, and some have none", self.label())
            }
            _ if self.cells.with_unit => (None, "units in the cells".to_owned()),
            (Some(base), unit) => {
                (Some(unit.unwrap_or(base).with_base(base)), "--counter-unit".into())
            }
            (None, Some(unit)) => (Some(unit), quoted(&self.metric)),
            _ if usual.is_none() && options.needs_rate_units && self.moves() => refuse!(
                "{} holds rates, and nothing says of what; pass --counter-unit bits or bytes. A \
                 rate() of octets is in bytes unless it was multiplied by 8, and an increase() \
                 needs --counter-kind increases too. A query with any other factor has to be \
                 exported without it",
                self.label()
            ),
            _ => (usual.or(Some(Unit::BYTE)), "assumed, see --counter-unit".into()),
        };
        self.bits = unit.map_or(1.0, Unit::bits);
        if !self.exact {
            self.settle_floats()?;
        }
        let unit = unit.map_or("bits".into(), Unit::name);
        let seconds = self.stated.seconds.filter(|_| !self.cells.per_second && !self.is_counts());
        let what = match self.kind {
            _ if seconds.is_some() => format!("{unit} in {} s", seconds.unwrap_or_default()),
            Some(CounterKind::Counts) => {
                let width = self.width().map_or(String::new(), |width| format!("{width}-bit "));
                format!("{width}counts of {unit}")
            }
            Some(CounterKind::Increases) => format!("{unit} in each step"),
            _ => format!("rates in {unit} a second"),
        };
        self.account = [what, reason];
        Ok(())
    }

    fn settle_floats(&mut self) -> Parsed<()> {
        if self.is_counts() {
            // Counts of larger units become counts of bits.
            let scale = if self.bits > 8.0 { std::mem::replace(&mut self.bits, 1.0) } else { 1.0 };
            for poll in std::mem::take(&mut self.polls) {
                let value = self.count(Value::Real(f64::from_bits(poll.value) * scale))?;
                self.polls.push(Poll { value, ..poll });
            }
            self.exact = true;
            return Ok(());
        }
        // Graphs often show one direction below the axis.
        let sign = if self.amounts().all(|amount| amount <= 0.0) { -1.0 } else { 1.0 };
        if let Some(odd) = self.amounts().find(|amount| !(0.0..1e100).contains(&(sign * amount))) {
            refuse!("{} has the rate {odd}, which is out of range", self.label());
        }
        self.spans.iter_mut().for_each(|span| span.rate = span.rate.abs());
        self.polls
            .iter_mut()
            .for_each(|poll| poll.value = f64::from_bits(poll.value).abs().to_bits());
        Ok(())
    }
}

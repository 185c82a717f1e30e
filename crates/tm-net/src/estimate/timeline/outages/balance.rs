//! The first sign of an outage: the nodes around it balance without its traffic.

use std::ops::Range;

use tm_core::vector;

use super::{BALANCE_WINDOW, Element, Finder, Sign};
use crate::estimate::timeline::conservation::root_mean_square;
use crate::network::Role;

/// Traffic that is lost in the noise of one balance still shows in the mean of so many.
const MEAN_WINDOW: usize = 256;
/// Balances are taken to be no better than this.
const LEAST_NOISE: f64 = 1e-4;

impl Finder<'_, '_> {
    /// Whether the nodes around `element` balance without it, as they do not while it carries traffic.
    pub(super) fn balance(&self, element: &Element, run: &Range<usize>, open: &[usize]) -> Sign {
        let around = self.reference(element, run, BALANCE_WINDOW);
        let noise = self.search.profile.noise.max(LEAST_NOISE);
        let is_transit = |node| self.search.roles.get(node) == Some(&Role::Transit);
        let mut sign = Sign::Unclear;
        for &node in &element.neighbors {
            let errors = |intervals: &[usize], is_silent: bool, most: usize| {
                let zero = |row| {
                    (row >= self.links && is_transit(node))
                        || (is_silent && element.rows.contains(&row))
                };
                let sample = intervals.iter().step_by(intervals.len() / most + 1);
                let errors = sample.filter_map(|&k| self.conservation.imbalance(k, node, zero));
                errors.map(|error| error / noise).collect::<Vec<_>>()
            };
            let spread = |intervals: &[usize], is_silent: bool| {
                root_mean_square(errors(intervals, is_silent, BALANCE_WINDOW))
            };
            // Late polls upset the balance of the intervals in which a change falls.
            let inner = if open.len() > 2 { &open[1..open.len() - 1] } else { open };
            let Some(without) = spread(inner, true) else { continue };
            // A wrong counter at the node upsets it at all times.
            let usual = spread(&around, false).unwrap_or(1.0).max(1.0);
            let if_running = spread(&around, true).unwrap_or(0.0);
            let slack = if open.len() > 2 { 0.0 } else { 0.3 * if_running };
            if without > (3.0 + 3.0 / inner.len() as f64) * usual + slack {
                return Sign::Against;
            } else if if_running > 3.0 * usual && without < (0.4 * if_running).min(2.0 * usual) {
                sign = Sign::For;
            } else if inner.len().min(around.len()) >= BALANCE_WINDOW / 2 {
                let longer = self.reference(element, run, MEAN_WINDOW);
                let sides = [(&longer[..], false), (&longer, true), (inner, true)];
                match mean_balance(
                    &sides.map(|(side, is_silent)| errors(side, is_silent, MEAN_WINDOW)),
                    usual,
                ) {
                    Sign::For => sign = Sign::For,
                    Sign::Against => return Sign::Against,
                    Sign::Unclear => {}
                }
            }
        }
        sign
    }
}

/// What a node's mean imbalance during a silence says, beside that of the times around it with and
/// without the silent rows. One imbalance has this `deviation`.
fn mean_balance(sides: &[Vec<f64>; 3], deviation: f64) -> Sign {
    let [usual, if_running, without] =
        sides.each_ref().map(|side| vector::sum(side) / side.len() as f64);
    let error =
        deviation * sides[1..].iter().map(|side| (side.len() as f64).recip()).sum::<f64>().sqrt();
    let gap = if_running - usual;
    match (without - usual) / gap {
        _ if gap.abs() < 4.0 * error => Sign::Unclear,
        -0.35..0.35 => Sign::For,
        0.65..2.0 => Sign::Against,
        _ => Sign::Unclear,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_of_one_deviation_shows_in_a_long_mean_and_not_in_a_short_one() {
        let side =
            |mean: f64, count: usize| (0..count).map(|k| mean + [1.0, -1.0][k % 2]).collect();
        let sign =
            |without, count| mean_balance(&[0.2, 1.2, without].map(|mean| side(mean, count)), 1.0);
        assert!(sign(0.3, 200) == Sign::For && sign(1.1, 200) == Sign::Against);
        assert!(sign(0.7, 200) == Sign::Unclear && sign(0.2, 12) == Sign::Unclear);
    }
}

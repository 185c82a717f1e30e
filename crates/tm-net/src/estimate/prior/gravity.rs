//! The gravity model: a demand is proportional to what its source sends and its target receives.

use tm_core::{Sweeper, vector};
use tm_dual::Limits;

use crate::estimate::prior::{PriorMatrix, Shape, Support};
use crate::measure::Readings;
use crate::network::Row;

/// Rounds of fitting, of three passes each. The fit is stopped early on purpose: it keeps the
/// factors that the loads say little about near their uniform start.
const ROUNDS: usize = 30;

/// The gravity matrix of one interval, and the passes that it took.
pub(crate) fn gravity<'a>(support: Support<'a>, readings: &Readings) -> (PriorMatrix<'a>, u64) {
    gravity_until(support, readings, &Limits::default())
}

/// [`gravity`], which makes do with one round of fitting in a process that is out of time.
pub(crate) fn gravity_until<'a>(
    support: Support<'a>,
    readings: &Readings,
    limits: &Limits,
) -> (PriorMatrix<'a>, u64) {
    let network = support.network;
    let (links, n) = (network.layout().links(), network.nodes().len());
    if readings.present[links..].contains(&0.0) {
        return fitted(support, readings, limits);
    }
    let (sources, targets) = readings.loads[links..].split_at(n);
    let total = vector::sum(targets);
    let targets =
        targets.iter().map(|egress| if total > 0.0 { egress / total } else { 0.0 }).collect();
    (PriorMatrix::new(support, Shape::RankOne { sources: sources.to_vec(), targets }), 0)
}

/// The gravity matrix whose loads best explain those that were measured.
///
/// Each round is a step of expectation–maximisation for Poisson loads: a node's
/// factor is multiplied by the mean of measured ÷ modelled load along its demands.
fn fitted<'a>(
    support: Support<'a>,
    readings: &Readings,
    limits: &Limits,
) -> (PriorMatrix<'a>, u64) {
    let network = support.network;
    let layout = network.layout();
    let mut sweeper = Sweeper::new(network.operator());
    let mut prior = PriorMatrix::uniform(support);
    let (mut above, mut below) = (vec![0.0; layout.rows()], vec![0.0; layout.rows()]);
    let is_in_time =
        |round: &usize| *round == 0 || !(network.cluster().is_alone() && limits.is_cut_off());
    for _ in (0..ROUNDS).take_while(is_in_time) {
        let mut ratios = prior.scale_to(readings, &mut sweeper);
        for (ratio, load) in ratios.iter_mut().zip(&readings.loads) {
            *ratio = if ratio.is_normal() { load / *ratio } else { 0.0 };
        }
        // The total rows of A·(x ∘ Aᵀv) are the sums by source and by target.
        for (per_row, sums) in [(&ratios, &mut above), (&readings.present, &mut below)] {
            sweeper.sweep(Some(sums), |block| {
                block.gather(per_row);
                std::mem::swap(&mut block.values, &mut block.spare);
                block.load(&prior);
                block.values.iter_mut().zip(&*block.spare).for_each(|(x, along)| *x *= along);
                []
            });
        }
        let Shape::RankOne { sources, targets } = &mut prior.shape else { break };
        for (factors, row) in [(sources, Row::Ingress(0)), (targets, Row::Egress(0))] {
            let means = above.iter().zip(&below).skip(layout.index(row));
            for (factor, (above, below)) in
                factors.iter_mut().zip(means).filter(|(_, (_, b))| b.is_normal())
            {
                *factor *= above / below;
            }
        }
    }
    prior.scale_to(readings, &mut sweeper);
    (prior, sweeper.passes())
}

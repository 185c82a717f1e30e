//! How much of the traffic the likely ranges hold, on measured and on generated traffic.

use anyhow::Result;
use tm_net::{EstimateOptions, Estimator};

use super::case::{Case, DataSet, cover_cell, held, tomogravity};
use crate::table;

/// A short series is tried at so many places, and ranges are scored in at most so many intervals of each.
const PLACES: usize = 12;
const SCORED: usize = 336;

/// The series of each column: its length, and the noise that is added to its loads.
const SERIES: [(usize, f64); 6] = [
    (usize::MAX, 0.0),
    (usize::MAX, 0.005),
    (usize::MAX, 0.02),
    (48, 0.005),
    (12, 0.005),
    (1, 0.0),
];

pub(super) fn run(sets: &[DataSet]) -> Result<()> {
    let title =
        "Traffic in flows inside their 90% range (Σ widths ÷ traffic): demands; sums by site";
    let columns = [
        "Traffic",
        "Whole",
        "0.5% noise",
        "2% noise",
        "48 intervals",
        "12 intervals",
        "1 interval",
    ];
    table::header(title, &columns);
    for set in sets {
        let cell =
            |(length, noise)| cover(set, &set.whole()?.noisy(noise)?, &set.options(), length, 0.9);
        let cells = std::iter::once(Ok(set.name.clone())).chain(SERIES.map(cell));
        table::row(&cells.collect::<Result<Vec<_>>>()?);
    }
    table::header(
        "The same on whole series",
        &["Traffic", "50% range", "90%, with history", "90%, tomogravity"],
    );
    for set in sets {
        let (whole, (second, mut informed), mut classical) =
            (set.whole()?, set.with_history()?, tomogravity());
        (informed.roles, classical.roles) = (set.options().roles, set.options().roles);
        table::row(&[
            set.name.clone(),
            cover(set, &whole, &set.options(), usize::MAX, 0.5)?,
            cover(set, &second, &informed, usize::MAX, 0.9)?,
            cover(set, &whole, &classical, usize::MAX, 0.9)?,
        ]);
    }
    Ok(())
}

/// The cell for stretches of `case` of this `length`, each estimated alone.
fn cover(
    set: &DataSet,
    case: &Case,
    options: &EstimateOptions,
    length: usize,
    level: f64,
) -> Result<String> {
    let (all, sites) = (case.truth.len(), set.sites());
    let (length, n) = (length.min(all), sites.len());
    let (places, count) = (PLACES.min(all / length), sites.iter().max().map_or(0, |last| last + 1));
    let (mut demands, mut sums, mut traffic) = ([0.0; 2], [0.0; 2], 0.0);
    for first in (0..places).map(|place| place * (all - length) / (places - 1).max(1)) {
        let part = case.part(first..first + length)?;
        Estimator::new(part.network, &part.loads, options)?.for_each(|k, estimate| {
            if k % length.div_ceil(SCORED) == 0 {
                let (truth, mut by_site) = (&part.truth[k], vec![0.0; count * count]);
                for (pair, x) in truth.iter().enumerate() {
                    by_site[sites[pair / n] * count + sites[pair % n]] += x;
                }
                let range = estimate.range(level)?;
                let [low, high] = estimate.range_of_sums(level, &sites)?;
                tm_core::vector::add(&mut demands, &held(&range.low(), &range.high(), truth));
                tm_core::vector::add(&mut sums, &held(&low, &high, &by_site));
                traffic += tm_core::vector::sum(truth);
            }
            anyhow::Ok(())
        })?;
    }
    Ok([demands, sums].map(|own| cover_cell(own.map(|sum| sum / traffic))).join("; "))
}

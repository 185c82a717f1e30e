//! A series estimated one poll at a time, against one run over all of it.

use anyhow::Result;
use tm_net::{Estimator, RollingState, Timeline, TimelineOptions};

use super::case::{DataSet, distance};
use crate::table;

/// So many polls are set against a run that ends with them.
const SAMPLE: usize = 32;

pub(super) fn run(sets: &[DataSet]) -> Result<()> {
    let columns = [
        "Traffic",
        "One run",
        "From an empty state",
        "After the first quarter",
        "After the first half",
        "÷ a run over the loads so far",
        "Polls with an event",
    ];
    table::header(
        "NMAE of one run, and that of single polls ÷ its own in the same intervals",
        &columns,
    );
    for set in sets.iter().filter(|set| set.topology.is_some()) {
        let (case, options) = (set.whole()?.noisy(set.noise)?, set.options());
        let (network, all) = ((case.network, set.topology.as_ref()), case.truth.len());
        let (search, mut errors) = (TimelineOptions::for_estimate(&options), [vec![], vec![]]);
        let mut score = |side: usize, estimator: Estimator| {
            estimator.for_each(|_, estimate| {
                errors[side].push(distance(&estimate, &case.truth[errors[side].len()]));
                anyhow::Ok(())
            })
        };
        let timeline = Timeline::new(network.0, network.1, &case.loads, &search)?;
        score(0, Estimator::on_timeline(&timeline, &case.loads, &options)?)?;
        let (mut state, mut alarms) = (RollingState::default(), 0);
        for k in 0..all {
            let poll = case.loads.select([k]);
            let run = state.advance(network, (&poll, Some(&[k as i64])), &search, &options)?;
            score(1, run.estimator(&poll, &options)?)?;
            alarms += usize::from(!run.timeline().events(&[]).is_empty());
            state = run.into_state();
        }
        let sum = |side: usize, first: usize| errors[side][first..].iter().sum::<f64>();
        let nmae = sum(0, 0) / case.truth.iter().flatten().sum::<f64>();
        let ratios =
            [0, all / 4, all / 2].map(|first| format!("{:.3}", sum(1, first) / sum(0, first)));
        let mut so_far = [0.0; 2];
        for k in (0..SAMPLE).map(|place| (2 * place + 1) * all / (2 * SAMPLE)) {
            let loads = case.loads.select(0..k + 1);
            let estimate = Estimator::new(case.network, &loads, &options)?.interval(k)?;
            tm_core::vector::add(&mut so_far, &[errors[1][k], distance(&estimate, &case.truth[k])]);
        }
        let so_far = format!("{:.3}", so_far[0] / so_far[1]);
        let cells = [set.name.clone(), format!("{nmae:.3}")].into_iter().chain(ratios);
        table::row(&cells.chain([so_far, alarms.to_string()]).collect::<Vec<_>>());
    }
    Ok(())
}

//! The tables on measured traffic.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_net::{Audit, EstimateOptions, Learning, Noise, Prior};

use super::case::{Case, DataSet, header, row, tomogravity};

pub(super) const WINDOWS: [usize; 3] = [12, 48, 288];
/// The links that are spoiled in turn, spread evenly from the least loaded to the most.
const SPOILED_LINKS: usize = 5;

fn figure(nmae: Result<f64>) -> Result<String> {
    Ok(format!("{:.3}", nmae?))
}

pub(super) fn clean(sets: &[DataSet]) -> Result<()> {
    header("NMAE on exact loads", "Estimator", sets);
    let (default, mut uniform) = (EstimateOptions::default(), tomogravity());
    uniform.prior = Prior::Uniform;
    row("Tomogravity", sets, |set| figure(set.whole()?.nmae(&tomogravity())))?;
    row("Default, loads alone", sets, |set| figure(set.whole()?.nmae(&default)))?;
    row("Second half: tomogravity", sets, |set| {
        figure(set.with_history()?.0.nmae(&tomogravity()))
    })?;
    row("Second half: default, first half as history", sets, |set| {
        let (case, options) = set.with_history()?;
        figure(case.nmae(&options))
    })?;
    let without_totals =
        [("uniform prior", &uniform), ("tomogravity", &tomogravity()), ("default", &default)];
    without_totals.iter().try_for_each(|(name, options)| {
        row(&format!("No node totals: {name}"), sets, |set| {
            let links = set.network.layout().links();
            figure(set.whole()?.changed(|row, load| (row < links).then_some(load))?.nmae(options))
        })
    })
}

pub(super) fn windows(sets: &[DataSet]) -> Result<()> {
    header("Mean NMAE over all windows: default / tomogravity", "Intervals", sets);
    WINDOWS.iter().try_for_each(|&length| {
        row(&length.to_string(), sets, |set| {
            let [default, classical] = set.whole()?.windows(length)?;
            Ok(format!("{default:.3} / {classical:.3}"))
        })
    })
}

/// What came of spoiling one data set.
struct Spoiled {
    clean: f64,
    false_alarms: usize,
    /// For each spoiled link, the NMAE, the noise that was read, and whether it alone was named.
    runs: Vec<(f64, f64, bool)>,
    classical: f64,
}

impl Spoiled {
    fn of(set: &DataSet) -> Result<Self> {
        let (case, default) = (set.whole()?, EstimateOptions::default());
        let audit = |case: &Case| Audit::new(case.network, &case.loads, Noise::Auto, &[]);
        let spoil = |link: Option<usize>| {
            let mut random = Random::seed_from_u64(link.map_or(0, |link| 1 + link as u64));
            case.changed(|row, load| {
                let factor = if Some(row) == link { 8.0 } else { 1.0 };
                let error: f64 = random.sample(StandardNormal);
                random.random_bool(0.9).then_some(load * factor * (1.0 + 0.02 * error))
            })
        };
        let traffic = |link| (0..case.truth.len()).filter_map(|k| case.loads.get(k, link)).sum();
        let mut links: Vec<(f64, _)> =
            (0..case.network.layout().links()).map(|link| (traffic(link), link)).collect();
        links.retain(|&(traffic, _)| traffic > 0.0);
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        let rank = |k: usize| links[k * (links.len() - 1) / (SPOILED_LINKS - 1)].1;
        let mut chosen: Vec<_> = (0..SPOILED_LINKS).map(rank).collect();
        chosen.dedup();

        let run = |&link: &usize| {
            let spoiled = spoil(Some(link))?;
            let audit = audit(&spoiled)?;
            let named = audit.suspects().iter().flat_map(|suspect| &suspect.candidates);
            let is_named = named.map(|candidate| candidate.row).eq([link]);
            Ok((spoiled.nmae(&default)?, audit.noise().unwrap_or(0.0), is_named))
        };
        Ok(Self {
            clean: case.nmae(&default)?,
            false_alarms: audit(&case)?.suspects().len() + audit(&spoil(None)?)?.suspects().len(),
            runs: chosen.iter().map(run).collect::<Result<_>>()?,
            classical: spoil(Some(chosen[chosen.len() / 2]))?.nmae(&tomogravity())?,
        })
    }
}

pub(super) fn spoiled(sets: &[DataSet]) -> Result<()> {
    let all = sets.iter().map(Spoiled::of).collect::<Result<Vec<_>>>()?;
    header("2% noise, 10% of the readings missing, and one link at 8×", "", sets);
    row("Tomogravity, the median link spoiled", &all, |one| figure(Ok(one.classical)))?;
    row("Default, the worst of the links (÷ clean)", &all, |one| {
        let worst = one.runs.iter().map(|run| run.0).fold(0.0, f64::max);
        Ok(format!("{worst:.3} ({:.2})", worst / one.clean))
    })?;
    row("That link named, and no other", &all, |one| {
        Ok(format!("{} of {}", one.runs.iter().filter(|run| run.2).count(), one.runs.len()))
    })?;
    row("Noise read, the mean", &all, |one| {
        let sum: f64 = one.runs.iter().map(|run| run.1).sum();
        Ok(format!("{:.2}%", 100.0 * sum / one.runs.len() as f64))
    })?;
    row("Suspects with no link spoiled, clean and noisy", &all, |one| {
        Ok(one.false_alarms.to_string())
    })
}

/// For each data set, the settings that do best on the others, by the mean of ln NMAE.
pub(super) fn held_out(sets: &[DataSet]) -> Result<()> {
    let mut grid = Vec::new();
    for cell in 0..27 {
        let mut options = EstimateOptions::default();
        options.learning.span = [6, 12, 48][cell % 3];
        options.learning.mobility = [0.3, 0.6, 0.9][cell / 3 % 3];
        options.learning.doubt = [0.0, 0.5, 1.0][cell / 9];
        let errors = sets.iter().map(|set| set.whole()?.nmae(&options));
        grid.push((options.learning, errors.collect::<Result<Vec<_>>>()?));
    }
    let choose = |left_out: usize| {
        let loss =
            |errors: &[f64]| errors.iter().map(|e| e.ln()).sum::<f64>() - errors[left_out].ln();
        let best = grid.iter().min_by(|a, b| loss(&a.1).total_cmp(&loss(&b.1)));
        best.map_or((Learning::default(), f64::NAN), |best| (best.0, best.1[left_out]))
    };
    let places: Vec<_> = (0..sets.len()).collect();
    header("NMAE with the best of 27 settings on the other data sets", "", sets);
    row("Span, mobility, doubt", &places, |&set| {
        let Learning { span, mobility, doubt, .. } = choose(set).0;
        Ok(format!("{span}, {mobility}, {doubt}"))
    })?;
    row("Held out", &places, |&set| figure(Ok(choose(set).1)))?;
    row("The worst of the 27", &places, |&set| {
        figure(Ok(grid.iter().map(|cell| cell.1[set]).fold(0.0, f64::max)))
    })
}

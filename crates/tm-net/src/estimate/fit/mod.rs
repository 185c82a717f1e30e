//! One prior fitted to one set of loads.

mod batch;
mod omitted;
mod other_models;
mod restricted;
mod sampled;

use std::sync::Arc;

use tm_core::{ColumnValues, Sweeper, vector};
use tm_dual::{Form, Model, Problem, Settings, Solution, method, solve};
use tm_prox::{Bound, Entropy, WeightedEntropy};

pub(crate) use self::batch::{BatchSolver, Fit};
use crate::Error;
use crate::estimate::prior::PriorMatrix;
use crate::estimate::{DemandModel, EstimateOptions};
use crate::measure::{LEAST_NOISE, Readings};

/// No row is weighted above this over its load. It then gives way by some 10⁻⁵ of that load, and
/// loads that were merely rounded take a tenth of the passes.
const STIFFEST: f64 = 1e4;
/// The prior's variance for a typical flow is taken to lie within these multiples of its square.
const DISPERSIONS: [f64; 2] = [0.01, 100.0];

/// What an estimate stays close to: the g(x) of its problem.
#[derive(Clone)]
pub(crate) struct PriorTerm<'a> {
    pub(crate) prior: PriorMatrix<'a>,
    /// How freely each demand leaves the prior; see [`WeightedEntropy`].
    pub(crate) mobility: Option<Arc<[f64]>>,
    /// Those of this rank's columns, and whether any rank has some.
    pub(crate) bounds: Vec<Bound>,
    is_bounded: bool,
    pub(crate) model: DemandModel,
}

/// How closely loads are to be met.
#[derive(Clone, Copy)]
pub(crate) enum FitTolerance<'w> {
    Exact,
    /// Plain least squares beside λ g(x).
    Lambda(f64),
    /// Least squares with these weights beside g(x).
    Weighted(&'w [f64]),
}

impl<'w> FitTolerance<'w> {
    /// `problem` with this tolerance. Beside weights, g counts `unit` times.
    pub(crate) fn apply(
        self,
        problem: Problem<'w>,
        readings: &'w Readings,
        unit: f64,
    ) -> Result<Problem<'w>, tm_dual::Error> {
        match self {
            Self::Exact => problem.with_row_weights(&readings.present),
            Self::Lambda(lambda) => {
                problem.with_lambda(lambda)?.with_row_weights(&readings.present)
            }
            Self::Weighted(weights) => problem.with_lambda(unit)?.with_row_weights(weights),
        }
    }
}

impl<'a> PriorTerm<'a> {
    pub(crate) fn new(prior: PriorMatrix<'a>) -> Self {
        Self {
            prior,
            mobility: None,
            bounds: Vec::new(),
            is_bounded: false,
            model: DemandModel::Mmi,
        }
    }

    /// Takes the model of `options`. A method that knows only the plain entropy gets that.
    pub(crate) fn preferring(self, options: &EstimateOptions) -> Self {
        Self {
            model: options.model,
            mobility: self.mobility.filter(|_| options.allows_mobility()),
            ..self
        }
    }

    /// Holds the demands within `bounds`, whose columns are those of a whole matrix.
    pub(crate) fn bounded(mut self, mut bounds: Vec<Bound>) -> Self {
        let (own, is_bounded) = (self.prior.support.network.pairs(), !bounds.is_empty());
        bounds.retain(|bound| own.contains(&bound.column));
        bounds.iter_mut().for_each(|bound| bound.column -= own.start);
        self.prior.bounds.clone_from(&bounds);
        Self { bounds, is_bounded, ..self }
    }

    /// The mobility of this rank's columns.
    fn own_mobility(&self) -> Option<&[f64]> {
        Some(&self.mobility.as_ref()?[self.prior.support.network.pairs()])
    }

    fn weighted_entropy(&self) -> WeightedEntropy<'_> {
        let entropy = WeightedEntropy::new(&self.prior).with_bounds(&self.bounds);
        self.own_mobility().map_or(entropy, |mobility| entropy.with_mobility(mobility))
    }

    /// The plain entropy where it will do, and else `weighted`, which is this term's.
    fn entropy_model<'s>(&'s self, weighted: &'s WeightedEntropy) -> Model<'s> {
        let is_plain = self.mobility.is_none() && !self.is_bounded;
        if is_plain { Model::Mmi(Entropy::new(&self.prior)) } else { Model::Custom(weighted) }
    }

    fn with_model<T>(&self, act: impl FnOnce(Model) -> T) -> T {
        act(self.entropy_model(&self.weighted_entropy()))
    }

    pub(crate) fn solve(
        &self,
        readings: &Readings,
        tolerance: FitTolerance,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        if self.model != DemandModel::Mmi {
            return self.solve_restricted(readings, tolerance, settings);
        }
        self.with_model(|model| {
            let problem = Problem::new(self.prior.operator(), &readings.loads, model)?;
            Ok(solve(&tolerance.apply(problem, readings, 1.0)?, settings)?)
        })
    }

    /// The most likely demands if each counter has a relative error of `noise`.
    pub(crate) fn solve_noisy(
        &self,
        readings: &Readings,
        noise: f64,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let weights = self.weights(readings, noise);
        let mut solution = self.solve(readings, FitTolerance::Weighted(&weights), settings)?;
        solution.passes += 1 + u64::from(self.mobility.is_some());
        Ok(solution)
    }

    /// The row weights φ/(noise·load)², where a demand's variance about the prior is φ·w·p.
    ///
    /// φ, which is 1/λ, is what makes the prior miss the loads by as much as it does.
    pub(crate) fn weights(&self, readings: &Readings, noise: f64) -> Vec<f64> {
        self.weights_by_row(readings, [noise; 2], |_| false)
    }

    /// [`weights`](Self::weights) where the rows that are loose have the second of two noise `levels`.
    pub(crate) fn weights_by_row(
        &self,
        readings: &Readings,
        levels: [f64; 2],
        is_loose: impl Fn(usize) -> bool,
    ) -> Vec<f64> {
        let dispersion = self.dispersion(readings);
        let weight = |(row, (size, present)): (usize, (&f64, &f64))| {
            let noise = levels[usize::from(is_loose(row))];
            present * (dispersion / (noise.max(LEAST_NOISE) * size).powi(2)).min(STIFFEST / size)
        };
        readings.sizes().iter().zip(&readings.present).enumerate().map(weight).collect()
    }

    /// The φ of [`weights`](Self::weights).
    fn dispersion(&self, readings: &Readings) -> f64 {
        let mut sweeper = Sweeper::new(self.prior.operator());
        let mut modeled = vec![0.0; readings.loads.len()];
        sweeper.apply(&self.prior, &mut modeled);
        // A row that no demand crosses says nothing of the prior.
        let misses = modeled.iter().zip(&readings.loads).zip(&readings.present);
        let missed: f64 = misses
            .filter(|((modeled, _), _)| **modeled > 0.0)
            .map(|((modeled, load), present)| present * (modeled - load).powi(2))
            .sum();
        if let Some(mobility) = self.own_mobility() {
            sweeper.sweep(Some(&mut modeled), |block| {
                block.load(&self.prior);
                let mobility = &mobility[block.start()..];
                block.values.iter_mut().zip(mobility).for_each(|(p, w)| *p *= w);
                []
            });
        }
        let typical_flow = readings.unit() / self.prior.support.network.nodes().len() as f64;
        Some(missed / vector::dot(&modeled, &readings.present))
            .filter(|dispersion| dispersion.is_finite())
            .unwrap_or(0.0)
            .clamp(DISPERSIONS[0] * typical_flow, DISPERSIONS[1] * typical_flow)
    }

    /// Reads the demands of a `solution` that this prior gave.
    pub(crate) fn read(&self, solution: &Solution, start: usize, out: &mut [f64]) {
        if self.model != DemandModel::Mmi {
            return self.read_restricted(solution, start, out);
        }
        self.with_model(|model| solution.x(self.prior.operator(), model).read(start, out));
    }

    /// Whether a lower bound forces traffic onto a row whose load is zero.
    pub(crate) fn overfills_empty_row(&self, readings: &Readings) -> bool {
        let has_floor = self.bounds.iter().any(|bound| bound.lower > 0.0);
        if !(self.is_bounded && self.prior.operator().cluster().any(has_floor)) {
            return false;
        }
        let is_empty = |row| f64::from(readings.get(row) == Some(0.0));
        let empty: Vec<_> = (0..readings.loads.len()).map(is_empty).collect();
        let model = WeightedEntropy::new(&self.prior).with_bounds(&self.bounds);
        let [forced] = Sweeper::new(self.prior.operator()).sweep(None, |block| {
            block.gather(&empty);
            block.values.iter_mut().for_each(|crossings| *crossings = -*crossings);
            [tm_prox::Regularizer::reach(&model, block.start(), block.values)]
        });
        forced < 0.0
    }
}

/// The settings for loads that contradict each other, which a method for exact fits cannot weigh.
pub(crate) fn for_best_fit(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    if method(&settings.method).is_some_and(|method| !method.forms.contains(&Form::Regularized)) {
        (settings.method, settings.dual_norm) = ("auto".into(), 2.0);
    }
    settings
}

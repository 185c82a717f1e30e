//! Chooses how to solve a run of problems, and what to do with those that resist.

use tm_core::{Exponent, GramFactor, LANES, Operator, vector};
use tm_methods::Status;

use super::cost::Costs;
use super::forced::ForcedZeros;
use super::hessian::{MeanHessian, Preconditioner};
use super::lanes::{METHOD, Start, solve_in_lanes};
use super::records::Record;
use crate::error::Error;
use crate::oracle::MOST_DENSE_ROWS;
use crate::problem::{Goal, Problem};
use crate::run::{Settings, Solution};
use crate::solve::solve;

/// Fewer problems than this are solved one by one.
const FEWEST: usize = 4;
/// Up to this many rows `dual-newton` factors at every step, which nothing here improves on for one problem.
const FEW_ROWS: usize = 180;
/// No problem is expected to take fewer steps of `dual-newton`, so below this no trial is made.
const FEWEST_STEPS: u64 = 12;
/// Priors that miss the loads by less than this on average are good enough for a first factor.
const CLOSE_MISFIT: f64 = 0.03;
/// A factor is kept once the samples' Hessian is within this [distance](MeanHessian::distance) of it.
const SETTLED: f64 = 0.05;
const MOST_FACTORS: usize = 4;
/// The samples are solved no further than this, and for this many passes with each factor. Less
/// would miss the demands that the loads drive toward zero.
const SAMPLE_TOLERANCE: f64 = 1e-6;
const SAMPLE_PASSES: u64 = 12;
/// The passes with the shared factor, after which a problem gets factors of its own if they are small.
const SHARED_PASSES: [u64; 2] = [50, 400];
/// The passes with each of those, and the most that there are.
const OWN_PASSES: u64 = 25;
const OWN_FACTORS: usize = 8;

/// Solves many entropy problems over one operator whose b and priors are alike, such as the intervals
/// of a day.
///
/// It factors the dual's Hessian once, as it is on average, and runs L-BFGS from that factor on
/// eight problems at a time. Each has its own prior, mobility, bounds, row weights and missing rows.
/// A problem that does not converge so goes to [`solve()`], as do all if a factor would not pay or
/// not fit, on a cluster, or under another model or method. Statuses and certificates mean the same
/// either way.
///
/// A solution depends on the samples, and not on the threads or on which problems are solved together.
pub struct SeriesSolver<'a> {
    operator: &'a dyn Operator,
    /// With the y from which every problem starts.
    shared: Option<(Preconditioner, Vec<f64>)>,
    forced: ForcedZeros,
    /// The bytes for a factor.
    memory: u64,
    passes: u64,
}

impl<'a> SeriesSolver<'a> {
    /// The places among `count` problems of those that [`new`](Self::new) should see: up to eight,
    /// evenly spread, and none if no factor would be shared anyhow.
    pub fn samples(
        operator: &dyn Operator,
        count: usize,
        settings: &Settings,
        memory: u64,
    ) -> Vec<usize> {
        let is_wanted = count >= FEWEST && may_factor(operator, settings, memory);
        let samples = if is_wanted && !settings.limits.is_cut_off() { count.min(LANES) } else { 0 };
        (0..samples).map(|k| (2 * k + 1) * count / (2 * samples)).collect()
    }

    /// About how many problems that follow each other in time should share a solver.
    pub fn run_length(operator: &dyn Operator) -> usize {
        Costs::of(operator).run_length()
    }

    /// Prepares for `count` problems over `operator`, of which `samples` are typical. A factor may take
    /// `memory` bytes. It uses all cores.
    ///
    /// # Errors
    /// Those of [`solve()`].
    pub fn new(
        operator: &'a dyn Operator,
        samples: &[Problem],
        count: usize,
        settings: &Settings,
        memory: u64,
    ) -> Result<Self, Error> {
        let forced = if may_factor(operator, settings, memory) {
            ForcedZeros::of(operator)
        } else {
            ForcedZeros::default()
        };
        let mut solver = Self { operator, shared: None, forced, memory, passes: 0 };
        let fitting = samples.iter().filter(|problem| solver.takes(problem, settings));
        let samples: Vec<_> = fitting.take(LANES).copied().collect();
        if !samples.is_empty() {
            solver.shared = solver.prepare(&samples, count, settings)?;
        }
        Ok(solver)
    }

    /// The passes that [`new`](Self::new) took, with a sweep counted once for each of its lanes.
    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// Whether problems share a factor, so that it pays to [solve](Self::solve) many at a time.
    pub fn is_shared(&self) -> bool {
        self.shared.is_some()
    }

    /// Solves `problems`. A journal knows them by their numbers, which count from `first`.
    ///
    /// With a shared factor this runs on the calling thread, so give each thread some tens of problems.
    ///
    /// # Errors
    /// The first of [`solve()`].
    pub fn solve(
        &self,
        first: usize,
        problems: &[Problem],
        settings: &Settings,
    ) -> Result<Vec<Solution>, Error> {
        let Some((shared, y)) = &self.shared else {
            return problems.iter().map(|problem| self.solve_alone(problem, settings)).collect();
        };
        let mut solutions: Vec<_> = problems.iter().map(|_| None).collect();
        let mut open = Vec::new();
        for (place, problem) in problems.iter().enumerate() {
            if self.takes(problem, settings) {
                open.push((place, problem.with_tolerances(settings)?));
            }
        }

        let recall = |&(place, problem): &(usize, Problem<'_>)| {
            Record::recall(first + place, &problem, settings)
        };
        let records: Vec<_> = open.iter().filter_map(|at| Some((*at, recall(at)?))).collect();
        let starts = records.iter().map(|((_, problem), record)| record.start(*problem));
        for (((place, _), _), solution) in
            records.iter().zip(solve_in_lanes(shared, starts, settings, 1))
        {
            solutions[*place] = (solution.status == Status::Optimal).then_some(solution);
        }

        open.retain(|(place, _)| solutions[*place].is_none() && !settings.limits.is_cut_off());
        let starts = open.iter().map(|(_, problem)| {
            Start::at(*problem, self.forced.moved(y, 1.0, problem, settings.tolerance))
        });
        let most_passes = SHARED_PASSES[usize::from(self.operator.rows() > MOST_DENSE_ROWS)];
        for ((place, problem), mut solution) in
            open.iter().zip(solve_in_lanes(shared, starts, settings, most_passes))
        {
            if (FEW_ROWS..=MOST_DENSE_ROWS).contains(&self.operator.rows()) {
                solution = with_own_factors(problem, solution, settings);
            }
            if solution.status == Status::Optimal {
                Record::keep(first + place, problem, settings, &solution);
            }
            solutions[*place] = Some(solution);
        }
        let finish = |(problem, solution)| unless_stalled(problem, solution, settings);
        problems.iter().zip(solutions).map(finish).collect()
    }

    fn takes(&self, problem: &Problem, settings: &Settings) -> bool {
        let regularizer = problem.model.regularizer();
        std::ptr::addr_eq(problem.operator, self.operator)
            && may_factor(self.operator, settings, self.memory)
            && (regularizer.is_exponential() && regularizer.is_separable())
            && (problem.goal == Goal::Equal && problem.has_quadratic_loss())
            && (problem.side.is_empty() && problem.model.total().is_none())
    }

    fn prepare(
        &mut self,
        samples: &[Problem],
        count: usize,
        settings: &Settings,
    ) -> Result<Option<(Preconditioner, Vec<f64>)>, Error> {
        let mut settings = Settings { observer: None, journal: None, ..settings.clone() };
        let costs = Costs::of(self.operator);
        let break_even = costs.break_even(count.max(1));
        let (tolerance, zero) = (settings.tolerance, vec![0.0; self.operator.rows()]);
        let forced = &self.forced;
        let starts = |y: &[f64]| -> Vec<_> {
            samples.iter().map(|problem| forced.moved(y, 1.0, problem, tolerance)).collect()
        };
        let (middle, mut points) = (samples.len() / 2, starts(&zero));
        let mut plain = |steps: u64| {
            settings.limits.max_iterations = Some(steps);
            solve(&starting_at(&samples[middle], &points[middle]), &settings)
                .inspect(|trial| self.passes += trial.passes)
        };
        let trial = (break_even >= FEWEST_STEPS).then(|| plain(break_even)).transpose()?;
        if trial.as_ref().is_some_and(|trial| trial.status == Status::Optimal) {
            return Ok(None);
        }
        let at = |points: &[Vec<f64>]| MeanHessian::at(samples, points);
        let mut hessian = at(&points);
        if hessian.misfit() > CLOSE_MISFIT {
            let steps = costs.warm_up();
            let trial = trial.filter(|_| break_even >= steps).map_or_else(|| plain(steps), Ok)?;
            // The y of a contradiction runs off along its ray.
            if trial.status != Status::Infeasible {
                points = starts(&self.mean_point(&samples[middle..], &[trial.dual], tolerance));
                hessian = at(&points);
                self.passes += samples.len() as u64;
            }
        }
        self.passes += samples.len() as u64;

        (settings.tolerance, settings.limits.max_iterations) =
            (settings.tolerance.max(SAMPLE_TOLERANCE), None);
        for factors in 1.. {
            let Some(shared) = hessian.factor(&samples[0], &settings.limits) else { break };
            let starts = samples.iter().zip(points).map(|(problem, y)| Start::at(*problem, y));
            let solved = solve_in_lanes(&shared, starts, &settings, SAMPLE_PASSES);
            self.passes += solved.iter().map(|solution| solution.passes + 1).sum::<u64>();
            points = solved.iter().map(|solution| solution.dual.clone()).collect();
            let moved = at(&points);
            if factors == MOST_FACTORS || moved.distance(&hessian) < SETTLED {
                return Ok(Some((shared, self.mean_point(samples, &points, tolerance))));
            }
            hessian = moved;
        }
        Ok(None)
    }

    /// The mean of the problems' points, without what is special to each: its rays and closed rows.
    fn mean_point(&self, problems: &[Problem], points: &[Vec<f64>], tolerance: f64) -> Vec<f64> {
        let mut mean = vec![0.0; self.operator.rows()];
        for (problem, y) in problems.iter().zip(points) {
            let mut y = self.forced.moved(y, -1.0, problem, tolerance);
            y.iter_mut().filter(|y| **y <= Exponent::CLOSED).for_each(|y| *y = 0.0);
            vector::add_scaled(&mut mean, 1.0 / points.len() as f64, &y);
        }
        mean
    }

    /// `dual-newton` for as long as a factor would take, and then factors.
    fn solve_alone(&self, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
        let steps = Costs::of(self.operator).break_even(1) / 4;
        if !self.takes(problem, settings)
            || self.operator.rows() < FEW_ROWS
            || settings.limits.max_iterations.is_some_and(|most| most <= steps)
        {
            return solve(problem, settings);
        }
        let mut brief = settings.clone();
        brief.limits.max_iterations = Some(steps);
        let start =
            self.forced.moved(&vec![0.0; self.operator.rows()], 1.0, problem, settings.tolerance);
        let mut first = solve(&starting_at(problem, &start), &brief)?;
        if first.status != Status::IterationLimit {
            return Ok(first);
        }
        first.status = Status::Stalled;
        let solution = with_own_factors(&problem.with_tolerances(settings)?, first, settings);
        unless_stalled(problem, Some(solution), settings)
    }
}

fn may_factor(operator: &dyn Operator, settings: &Settings, memory: u64) -> bool {
    ["auto", METHOD].contains(&settings.method.as_str())
        && settings.dual_norm == 2.0
        && !settings.journal.as_ref().is_some_and(|journal| journal.predates_series())
        && operator.cluster().is_alone()
        && operator.is_nonnegative()
        && GramFactor::memory(operator.rows()) <= memory
}

/// Goes on from a stalled `solution`, with a new factor every few passes as long as that helps.
fn with_own_factors(problem: &Problem, mut solution: Solution, settings: &Settings) -> Solution {
    let error = |solution: &Solution| solution.certificate.error(problem.form());
    for _ in 0..OWN_FACTORS {
        if solution.status != Status::Stalled {
            break;
        }
        let hessian = MeanHessian::at(&[*problem], std::slice::from_ref(&solution.dual));
        let Some(own) = hessian.factor(problem, &settings.limits) else {
            solution.status =
                settings.limits.reached(solution.iterations).unwrap_or(Status::Stalled);
            break;
        };
        let start = Start::after(*problem, &solution);
        let Some(next) = solve_in_lanes(&own, [start], settings, OWN_PASSES).pop() else { break };
        let has_helped = error(&next) < 0.5 * error(&solution);
        solution = Solution { passes: next.passes + 1, ..next };
        if !has_helped {
            break;
        }
    }
    solution
}

/// `solution`, or if there is none or it has stalled, that of [`solve()`], which can also prove
/// that there is none.
fn unless_stalled(
    problem: &Problem,
    solution: Option<Solution>,
    settings: &Settings,
) -> Result<Solution, Error> {
    match solution {
        Some(solution) if solution.status != Status::Stalled => Ok(solution),
        stalled => {
            let anew = solve(problem, settings)?;
            Ok(Solution {
                passes: anew.passes + stalled.map_or(0, |stalled| stalled.passes),
                ..anew
            })
        }
    }
}

fn starting_at<'a>(problem: &Problem<'a>, y: &'a [f64]) -> Problem<'a> {
    let mut problem = *problem;
    problem.dual_start = Some(y);
    problem
}

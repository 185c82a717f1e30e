//! Chooses how to solve a run of problems, and what to do with those that resist.

use tm_core::{Exponent, GramFactor, LANES, Operator, vector};
use tm_methods::Status;

use super::cost::Costs;
use super::forced::ForcedZeros;
use super::hessian::{MeanHessian, Preconditioner};
use super::lanes::{METHOD, Start, solve_in_lanes};
use super::records::{Record, apart};
use crate::error::Error;
use crate::oracle::MOST_DENSE_ROWS;
use crate::problem::{Goal, Problem};
use crate::run::{Settings, Solution};
use crate::solve::{review, solve};

/// Fewer problems than this are solved one by one; with few rows, fewer than the second.
const FEWEST: [usize; 2] = [4, 16];
/// Up to this many rows `dual-newton` factors at every step, which nothing here improves on for one problem.
const FEW_ROWS: usize = 180;
/// Beyond this many a factor takes minutes, and no series is long enough to repay that.
const MOST_ROWS: usize = 30_000;
/// No problem is expected to take fewer steps of `dual-newton`, so below this no trial is made.
const FEWEST_STEPS: u64 = 12;
/// Priors that miss the loads by less than this on average are good enough for a first factor.
const CLOSE_MISFIT: f64 = 0.03;
/// A factor is kept once the samples' Hessian is within this [distance](MeanHessian::distance) of it.
const SETTLED: f64 = 0.05;
const MOST_FACTORS: usize = 4;
/// The samples are solved to this share of the tolerance, or of the least that counts for them, and for
/// so many passes with each factor. That takes the demands which the loads drive toward zero far
/// enough for every problem that starts from them.
const SAMPLE_MARGIN: f64 = 0.01;
const LEAST_SAMPLE_TOLERANCE: f64 = 1e-6;
const SAMPLE_PASSES: u64 = 12;
/// The passes with the shared factor, after which a problem gets factors of its own if they are small.
const SHARED_PASSES: [u64; 2] = [50, 400];
/// With few rows, so many passes cost as much as Newton's method takes in all.
const NEWTON_PASSES: u64 = 40;
/// The passes with each of those, and the most that there are.
const OWN_PASSES: u64 = 25;
const OWN_FACTORS: usize = 8;

/// Solves many entropy problems over one operator whose b and priors are alike, such as the intervals
/// of a day.
///
/// It factors the dual's Hessian once, as it is on average, and runs L-BFGS from that factor on
/// eight problems at a time. Each has its own prior, mobility, bounds, row weights and missing rows.
/// A problem that does not converge so goes to [`solve()`], as do all if a factor would not pay or
/// not fit, or under another model or method. Statuses and certificates mean the same
/// either way.
///
/// A solution depends on the samples, and not on the threads or on which problems are solved together.
/// On a cluster all that takes an operator or a problem is collective, and every rank holds the factor.
pub struct SeriesSolver {
    /// The operator's rows and columns.
    size: (usize, usize),
    costs: Costs,
    /// With the y from which every problem starts.
    shared: Option<(Preconditioner, Vec<f64>)>,
    forced: ForcedZeros,
    /// The bytes for a factor.
    memory: u64,
    passes: u64,
}

/// Where the first try has taken a problem.
enum Attempt {
    /// To the end of a run of [`solve()`].
    Finished(Solution),
    /// To the end of a lane, or to a point from which one can go on.
    InLanes(Solution),
}

impl SeriesSolver {
    /// The places among `count` problems of those that [`new`](Self::new) should see: up to eight,
    /// evenly spread, and none if no factor would be shared anyhow.
    pub fn samples(
        operator: &dyn Operator,
        count: usize,
        settings: &Settings,
        memory: u64,
    ) -> Vec<usize> {
        let is_wanted = count >= FEWEST[usize::from(operator.rows() < FEW_ROWS)]
            && may_factor(operator, settings, memory);
        let samples = if is_wanted && !operator.cluster().any(settings.limits.is_cut_off()) {
            count.min(LANES)
        } else {
            0
        };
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
        operator: &dyn Operator,
        samples: &[Problem],
        count: usize,
        settings: &Settings,
        memory: u64,
    ) -> Result<Self, Error> {
        let settings = &on_cluster_of(operator, settings);
        let memory = -operator.cluster().max(-(memory as f64)) as u64;
        let forced = if may_factor(operator, settings, memory) {
            ForcedZeros::of(operator)
        } else {
            ForcedZeros::default()
        };
        let mut solver = Self {
            size: (operator.rows(), operator.cols()),
            costs: Costs::of(operator),
            shared: None,
            forced,
            memory,
            passes: 0,
        };
        let fitting = samples.iter().filter(|problem| solver.takes(problem, operator, settings));
        let samples = fitting
            .take(LANES)
            .map(|problem| problem.with_tolerances(settings))
            .collect::<Result<Vec<_>, _>>()?;
        if !samples.is_empty() {
            solver.shared = solver.prepare(&samples, count, settings)?;
        }
        Ok(solver)
    }

    /// The passes that [`new`](Self::new) took, with a sweep counted once for each of its lanes.
    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> u64 {
        u64::from(self.is_shared()) * 2 * (self.size.0 as u64).pow(2)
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
        let Some(operator) = problems.first().map(|problem| problem.operator) else {
            return Ok(Vec::new());
        };
        let (settings, mut open) = (&on_cluster_of(operator, settings), Vec::new());
        for (place, problem) in problems.iter().enumerate() {
            if self.takes(problem, operator, settings) {
                open.push((place, problem.with_tolerances(settings)?));
            }
        }
        let mut solutions = vec![None; problems.len()];
        let recall = |&(place, problem): &(usize, Problem<'_>)| {
            Record::recall(first + place, &problem, settings)
        };
        let records: Vec<_> = open.iter().filter_map(|at| Some((*at, recall(at)?))).collect();
        let starts = records.iter().map(|((_, problem), record)| record.start(*problem));
        for (((place, problem), _), solution) in
            records.iter().zip(solve_in_lanes(None, starts, settings, 1))
        {
            solutions[*place] =
                (solution.status == Status::Optimal).then(|| review(problem, settings, solution));
        }

        open.retain(|(place, _)| solutions[*place].is_none());
        let (places, open): (Vec<_>, Vec<_>) = open.into_iter().unzip();
        for ((place, problem), attempt) in
            places.into_iter().zip(&open).zip(self.attempt(&open, settings)?)
        {
            solutions[place] = attempt.map(|solution| match solution {
                Attempt::Finished(solution) => solution,
                Attempt::InLanes(solution) => {
                    self.conclude(first + place, problem, solution, settings)
                }
            });
        }
        // Only `solve` can prove that there is no solution, or change to another method.
        let finish = |(problem, solution): (&Problem, Option<Solution>)| match solution {
            Some(solution) if solution.status != Status::Stalled => Ok(solution),
            stalled => {
                let anew = solve(problem, settings)?;
                Ok(Solution {
                    passes: anew.passes + stalled.map_or(0, |stalled| stalled.passes),
                    ..anew
                })
            }
        };
        problems.iter().zip(solutions).map(finish).collect()
    }

    /// The first try at each problem, or `None` for one that is better left to [`solve()`].
    fn attempt(
        &self,
        problems: &[Problem],
        settings: &Settings,
    ) -> Result<Vec<Option<Attempt>>, Error> {
        let zero = vec![0.0; self.size.0];
        let solutions = match &self.shared {
            // Once the time is up a problem keeps its prior, which one pass certifies.
            _ if settings.limits.cluster.any(settings.limits.is_cut_off()) => solve_in_lanes(
                None,
                problems.iter().map(|problem| Start::at(*problem, zero.clone())),
                settings,
                1,
            ),
            Some((shared, y)) => {
                let start = |problem: &_| self.forced.moved(y, 1.0, problem, settings.tolerance);
                let starts = problems.iter().map(|problem| Start::at(*problem, start(problem)));
                solve_in_lanes(
                    Some(shared),
                    starts,
                    settings,
                    SHARED_PASSES[usize::from(self.size.0 > MOST_DENSE_ROWS)],
                )
            }
            None => {
                return problems
                    .iter()
                    .map(|problem| self.attempt_alone(problem, settings))
                    .collect();
            }
        };
        Ok(solutions.into_iter().map(|solution| Some(Attempt::InLanes(solution))).collect())
    }

    /// `dual-newton` for a part of the time that a factor would take.
    fn attempt_alone(
        &self,
        problem: &Problem,
        settings: &Settings,
    ) -> Result<Option<Attempt>, Error> {
        if self.size.0 < FEW_ROWS {
            return Ok(None);
        }
        let steps = self.costs.steps_before_own_factor();
        let mut brief =
            Settings { method: METHOD.into(), journal: apart(settings), ..settings.clone() };
        brief.limits.max_iterations =
            Some(settings.limits.max_iterations.map_or(steps, |most| most.min(steps)));
        let start = self.forced.moved(&vec![0.0; self.size.0], 1.0, problem, settings.tolerance);
        let first = solve(&starting_at(problem, &start), &brief)?;
        Ok(match first.status {
            Status::IterationLimit if settings.limits.reached(first.iterations).is_none() => {
                Some(Attempt::InLanes(Solution { status: Status::Stalled, ..first }))
            }
            Status::Stalled | Status::Infeasible => None,
            _ => Some(Attempt::Finished(first)),
        })
    }

    /// Takes a solution as far as lanes can, keeps it in the journal, and checks it.
    fn conclude(
        &self,
        number: usize,
        problem: &Problem,
        mut solution: Solution,
        settings: &Settings,
    ) -> Solution {
        // Beside a shared factor, several threads may make their own at once.
        let has_room =
            self.size.0 <= MOST_DENSE_ROWS && GramFactor::memory(self.size.0) <= self.memory / 8;
        if self.size.0 >= FEW_ROWS && (has_room || !self.is_shared()) {
            solution = with_own_factors(problem, solution, settings);
        }
        tracing::debug!(solution.passes, solution.iterations, "left its lane");
        if solution.status == Status::Optimal {
            Record::keep(number, problem, settings, &solution);
        }
        let has_moved = solution.status != Status::Stalled && solution.iterations > 0;
        if solution.status == Status::Optimal || has_moved {
            review(problem, settings, solution)
        } else {
            solution
        }
    }

    fn takes(&self, problem: &Problem, operator: &dyn Operator, settings: &Settings) -> bool {
        let regularizer = problem.model.regularizer();
        std::ptr::addr_eq(problem.operator, operator)
            && (operator.rows(), operator.cols()) == self.size
            && may_factor(operator, settings, self.memory)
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
        let mut settings =
            Settings { method: METHOD.into(), observer: None, journal: None, ..settings.clone() };
        let costs = self.costs;
        let break_even = costs.break_even(count.max(1));
        let (tolerance, zero) = (settings.tolerance, vec![0.0; self.size.0]);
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
            (SAMPLE_MARGIN * settings.tolerance.max(LEAST_SAMPLE_TOLERANCE), None);
        for factors in 1.. {
            let Some(shared) = hessian.factor(&samples[0], &settings.limits) else { break };
            let starts = samples.iter().zip(points).map(|(problem, y)| Start::at(*problem, y));
            let solved = solve_in_lanes(Some(&shared), starts, &settings, SAMPLE_PASSES);
            self.passes += 2 + solved.iter().map(|solution| solution.passes + 1).sum::<u64>();
            points = solved.iter().map(|solution| solution.dual.clone()).collect();
            let moved = at(&points);
            let distance = moved.distance(&hessian, samples[0].cluster());
            tracing::debug!(factors, distance, passes = self.passes, "solved the samples");
            if factors == MOST_FACTORS || distance < SETTLED {
                let start = self.mean_point(samples, &points, tolerance);
                settings.tolerance = tolerance;
                let pays = self.size.0 >= FEW_ROWS
                    || self.beats_newton(&shared, &start, samples, &settings);
                return Ok(pays.then_some((shared, start)));
            }
            hessian = moved;
        }
        Ok(None)
    }

    /// Whether the factor solves a good part of the samples. With traffic that is unlike itself from
    /// hour to hour it does not, and only delays Newton's method.
    fn beats_newton(
        &mut self,
        shared: &Preconditioner,
        start: &[f64],
        samples: &[Problem],
        settings: &Settings,
    ) -> bool {
        let start = |problem: &_| self.forced.moved(start, 1.0, problem, settings.tolerance);
        let starts = samples.iter().map(|problem| Start::at(*problem, start(problem)));
        let solved = solve_in_lanes(Some(shared), starts, settings, NEWTON_PASSES);
        self.passes += solved.iter().map(|solution| solution.passes).sum::<u64>();
        let is_solved = |solution: &&Solution| solution.status == Status::Optimal;
        2 * solved.iter().filter(is_solved).count() >= solved.len()
    }

    /// The mean of the problems' points, without what is special to each: its rays and closed rows.
    fn mean_point(&self, problems: &[Problem], points: &[Vec<f64>], tolerance: f64) -> Vec<f64> {
        let mut mean = vec![0.0; self.size.0];
        for (problem, y) in problems.iter().zip(points) {
            let mut y = self.forced.moved(y, -1.0, problem, tolerance);
            y.iter_mut().filter(|y| **y <= Exponent::CLOSED).for_each(|y| *y = 0.0);
            vector::add_scaled(&mut mean, 1.0 / points.len() as f64, &y);
        }
        mean
    }
}

fn on_cluster_of(operator: &dyn Operator, settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    settings.limits.cluster = operator.cluster().clone();
    settings
}

fn may_factor(operator: &dyn Operator, settings: &Settings, memory: u64) -> bool {
    ["auto", METHOD].contains(&settings.method.as_str())
        && settings.dual_norm == 2.0
        && !settings.journal.as_ref().is_some_and(|journal| journal.predates_series())
        && operator.is_nonnegative()
        && operator.rows() <= MOST_ROWS
        && !operator.cluster().any(GramFactor::memory(operator.rows()) > memory)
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
        let Some(next) = solve_in_lanes(Some(&own), [start], settings, OWN_PASSES).pop() else {
            break;
        };
        let has_helped = error(&next) < 0.5 * error(&solution);
        solution = Solution { passes: next.passes + 3, ..next };
        if !has_helped {
            break;
        }
    }
    solution
}

fn starting_at<'a>(problem: &Problem<'a>, y: &'a [f64]) -> Problem<'a> {
    let mut problem = *problem;
    problem.dual_start = Some(y);
    problem
}

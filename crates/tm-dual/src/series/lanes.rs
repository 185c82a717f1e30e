//! L-BFGS on the duals of eight problems at a time, with one sweep and one product for all.
//!
//! A lane that ends takes the next problem. Nothing passes between lanes, so a solution does not
//! depend on which problems it was solved beside.

use tm_core::{FactorLanes, LANES, LaneSweeper, LeftOut, Reduction, vector};
use tm_methods::{Request, Status, StepwiseQuasiNewton};

use super::diagonal::RowState;
use super::hessian::Preconditioner;
use crate::oracle::{Recovery, add_row_terms, fix_rows};
use crate::problem::{PrimalValues, Problem};
use crate::proof::Certificate;
use crate::run::{Primal, Settings, Solution};

/// The method that a solution names: this is its L-BFGS, with another preconditioner.
pub(super) const METHOD: &str = "dual-newton";
/// The factor is corrected exactly for up to this many of its rows that a problem lacks. The cost
/// grows with their square, so beyond that L-BFGS is left to make up for them.
const MOST_LEFT_OUT: usize = 256;

/// A problem, and where its solve stands.
pub(super) struct Start<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) y: Vec<f64>,
    pub(super) iterations: u64,
    pub(super) passes: u64,
}

impl<'a> Start<'a> {
    pub(super) fn at(problem: Problem<'a>, y: Vec<f64>) -> Self {
        Self { problem, y, iterations: 0, passes: 0 }
    }

    pub(super) fn after(problem: Problem<'a>, solution: &Solution) -> Self {
        Self {
            problem,
            y: solution.dual.clone(),
            iterations: solution.iterations,
            passes: solution.passes,
        }
    }
}

struct Lane<'a> {
    /// Its place among the problems.
    number: usize,
    problem: Problem<'a>,
    softness: Vec<f64>,
    method: StepwiseQuasiNewton,
    request: Request,
    /// x at the trial point, and at the method's point with its certificate.
    trial: PrimalValues,
    primal: PrimalValues,
    certificate: Option<Certificate>,
    /// Made when the first step needs it.
    left_out: Option<LeftOut>,
    /// By row, the curvature over the load. Under the plain entropy that is 1, and else it takes a pass.
    mobility: Option<Vec<f64>>,
    /// The factor's traffic over this problem's.
    scale: f64,
    iterations: u64,
    passes: u64,
    last_pass: u64,
}

/// Solves each problem from its start. One that takes more than `most_passes` ends as stalled.
/// With no preconditioner the starts are only certified.
pub(super) fn solve_in_lanes<'a>(
    preconditioner: Option<&Preconditioner>,
    starts: impl IntoIterator<Item = Start<'a>>,
    settings: &Settings,
    most_passes: u64,
) -> Vec<Solution> {
    let mut waiting = starts.into_iter().enumerate().peekable();
    let Some((_, first)) = waiting.peek() else { return Vec::new() };
    let mut sweeper = LaneSweeper::new(first.problem.operator);
    let mut corrections = vec![0.0; first.problem.operator.rows()];
    let mut products = preconditioner.map(|own| (own, own.factor.lanes()));
    let most_passes = if products.is_some() { most_passes } else { 1 };
    let (mut lanes, mut solutions) = (Vec::with_capacity(LANES), Vec::new());
    loop {
        let more = waiting.by_ref().take(LANES - lanes.len());
        lanes.extend(more.map(|(number, start)| Lane::new(number, start, most_passes)));
        if lanes.is_empty() {
            solutions.sort_by_key(|&(number, _)| number);
            return solutions.into_iter().map(|(_, solution)| solution).collect();
        }
        evaluate(&mut lanes, &mut sweeper, settings);
        for place in (0..lanes.len()).rev() {
            if let Some(status) = lanes[place].ending(settings) {
                solutions.extend(lanes.swap_remove(place).finish(status));
            }
        }
        if let Some((preconditioner, products)) = &mut products {
            step(&mut lanes, preconditioner, products, &mut corrections);
        }
    }
}

/// One pass, at every lane's trial point. A lane that lacks its mobility for a step finds that instead.
fn evaluate(lanes: &mut [Lane], sweeper: &mut LaneSweeper, settings: &Settings) {
    for (place, lane) in lanes.iter_mut().enumerate() {
        let point = if lane.lacks_mobility() { lane.method.point() } else { lane.method.trial().0 };
        sweeper.point(place).copy_from_slice(point);
    }
    let mut sums = [[0.0; 3]; LANES];
    sweeper.sweep(lanes.len(), |place, start, values, spare| {
        let regularizer = lanes[place].problem.model.regularizer();
        let parts = Recovery::maximize(regularizer, start, values, spare);
        sums[place].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        if lanes[place].lacks_mobility() {
            regularizer.curvature(start, values, spare);
        }
    });
    lanes[0].problem.cluster().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
    for (place, lane) in lanes.iter_mut().enumerate() {
        lane.passes += 1;
        if lane.lacks_mobility() {
            let ratios = sweeper.product(place).iter().zip(&lane.primal.product);
            lane.mobility = Some(ratios.map(|(curvature, load)| curvature / load).collect());
            continue;
        } else if lane.request != Request::Gradient {
            continue;
        }
        lane.trial.product.copy_from_slice(sweeper.product(place));
        let (y, gradient) = lane.method.trial();
        let dual = add_row_terms(
            &lane.problem,
            [&lane.softness, &[]],
            y,
            sums[place],
            &mut lane.trial,
            Some(gradient),
        );
        lane.request = lane.method.evaluated(dual.value, dual.rounding);
        if lane.request == Request::Preconditioner {
            std::mem::swap(&mut lane.primal, &mut lane.trial);
            let certificate = Certificate::new(&lane.problem, &lane.primal, dual);
            lane.iterations += u64::from(lane.certificate.replace(certificate).is_some());
            settings.report(lane.iterations, lane.passes, certificate, lane.problem.form());
        }
    }
}

/// Gives the lanes that have moved their next direction.
fn step(
    lanes: &mut [Lane],
    preconditioner: &Preconditioner,
    products: &mut FactorLanes,
    corrections: &mut [f64],
) {
    let Preconditioner { factor, diagonal, loads } = preconditioner;
    let has_moved = |lane: &Lane| lane.request == Request::Preconditioner && !lane.lacks_mobility();
    if !lanes.iter().any(has_moved) {
        return;
    }
    for lane in lanes.iter_mut().filter(|lane| lane.left_out.is_none()) {
        let is_lacking = |&row: &usize| lane.softness[row].is_infinite() && factor.has(row);
        let lacking: Vec<_> = (0..loads.len()).filter(is_lacking).collect();
        lane.left_out =
            Some(products.leave_out(if lacking.len() > MOST_LEFT_OUT { &[] } else { &lacking }));
        // The Hessian of an entropy grows with the traffic.
        let shared =
            (0..loads.len()).filter(|&row| lane.softness[row].is_finite() && factor.has(row));
        let (usual, own) = shared.fold((0.0, 0.0), |sums, row| {
            (sums.0 + loads[row], sums.1 + lane.problem.rhs[row].abs())
        });
        lane.scale = Some(usual / own).filter(|scale| scale.is_normal()).unwrap_or(1.0);
    }
    for (place, lane) in lanes.iter_mut().enumerate().filter(|(_, lane)| has_moved(lane)) {
        products.load(place, lane.method.begin_step());
    }
    products.apply(lanes.iter().flat_map(|lane| &lane.left_out));
    for (place, lane) in lanes.iter_mut().enumerate().filter(|(_, lane)| has_moved(lane)) {
        let mobility = lane.mobility.iter().flatten();
        for (row, (correction, &mobility)) in corrections.iter_mut().zip(mobility).enumerate() {
            let (product, softness) = (lane.primal.product[row], lane.softness[row]);
            let gradient = product - lane.problem.rhs[row] + softness * lane.method.point()[row];
            let state = RowState { product, gradient, softness, mobility };
            *correction = diagonal.correction(row, lane.scale, state);
        }
        lane.request = lane.method.preconditioned(|direction| {
            vector::multiply(corrections, direction);
            products.unload(place, lane.scale, direction);
            for (row, (entry, softness)) in direction.iter_mut().zip(&lane.softness).enumerate() {
                if softness.is_infinite() {
                    *entry = 0.0;
                } else if !factor.has(row) {
                    *entry /= (lane.problem.rhs[row].abs() + softness).max(f64::MIN_POSITIVE);
                } else {
                    *entry += corrections[row];
                }
            }
        });
    }
}

impl<'a> Lane<'a> {
    fn new(number: usize, start: Start<'a>, most_passes: u64) -> Self {
        let Start { problem, y, iterations, passes } = start;
        let (softness, y) = fix_rows(&problem, true, Some(&y));
        let primal = PrimalValues { product: vec![0.0; y.len()], ..PrimalValues::default() };
        let mobility = problem.model.regularizer().is_entropy().then(|| vec![1.0; y.len()]);
        Self {
            number,
            problem,
            softness,
            method: StepwiseQuasiNewton::new(y),
            request: Request::Gradient,
            trial: primal.clone(),
            primal,
            certificate: None,
            left_out: None,
            mobility,
            scale: 1.0,
            iterations,
            passes,
            last_pass: passes + most_passes,
        }
    }

    fn lacks_mobility(&self) -> bool {
        self.request == Request::Preconditioner && self.mobility.is_none()
    }

    fn ending(&self, settings: &Settings) -> Option<Status> {
        if self.certificate?.is_optimal(self.problem.form(), settings.tolerance) {
            return Some(Status::Optimal);
        }
        let is_stuck = self.request == Request::Nothing || self.passes >= self.last_pass;
        settings.limits.reached(self.iterations).or(is_stuck.then_some(Status::Stalled))
    }

    fn finish(self, status: Status) -> Option<(usize, Solution)> {
        let y = self.method.point().to_vec();
        let solution = Solution {
            status,
            method: METHOD,
            iterations: self.iterations,
            passes: self.passes,
            certificate: self.certificate?,
            dual: y.clone(),
            product: self.primal.product,
            ray: None,
            lambda: self.problem.lambda,
            multipliers: Vec::new(),
            primal: Primal::Implied(Recovery::General(y)),
        };
        Some((self.number, solution))
    }
}

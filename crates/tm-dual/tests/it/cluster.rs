//! Columns shared among ranks, against Clarabel and against one rank.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use tm_core::{
    Cluster, ClusterShard, ColumnValues, Explicit, Operator, Pattern, Reduction, Sweeper, Transport,
};
use tm_dual::{Goal, Limits, Model, Problem, Settings, Solution, Status, solve, verify};
use tm_prox::{Entropy, Norm};

use crate::cases::{Case, VARIANTS, Variant, settings};
use crate::instance::{Instance, distance};

/// Runs `job` on each rank's part of the problem.
fn on_ranks<T: Send>(
    ranks: usize,
    case: &Case,
    job: impl Fn(&Problem, &dyn Operator) -> T + Sync,
) -> Vec<T> {
    let Instance { matrix, prior, .. } = &case.instance;
    Cluster::on_threads(ranks, |cluster| {
        let own = cluster.part(matrix.cols());
        let columns = own.clone().map(|j| matrix.column(j).iter());
        let part = Pattern::from_entries(matrix.rows(), columns).unwrap();
        let shard = ClusterShard::new(&part, cluster);
        job(&case.problem_of(&shard, &&prior[own.clone()], own.start), &shard)
    })
}

/// The solution, which every rank must agree on, and the whole x.
fn run(ranks: usize, case: &Case, settings: &Settings) -> (Solution, Vec<f64>) {
    let (mut solutions, parts): (Vec<_>, Vec<_>) = on_ranks(ranks, case, |problem, shard| {
        let solution = solve(problem, settings).unwrap();
        let x = solution.x(shard, problem.model()).to_dense();
        let verdict = verify(problem, settings, &x, &solution.dual, &[]).unwrap();
        assert!(verdict.is_optimal || solution.status != Status::Optimal);
        (solution, x)
    })
    .into_iter()
    .unzip();
    let account = |s: &Solution| (s.status, s.iterations, s.certificate, s.dual.clone());
    assert!(solutions.iter().all(|solution| account(solution) == account(&solutions[0])));
    (solutions.remove(0), parts.concat())
}

#[test]
fn every_full_gradient_method_takes_the_steps_that_it_takes_alone() {
    for (variant, lambda) in VARIANTS.into_iter().flat_map(|v| [(v, Some(0.5)), (v, None)]) {
        let case = Case::new(Instance::new(12, 40, 3), variant, lambda);
        for method in case.methods().filter(|method| method.on_cluster) {
            let mut settings = settings(method.name, 1e-9);
            settings.limits = Limits::iterations(6);
            let ((alone, x), (shared, parts)) = (case.run(&settings), run(3, &case, &settings));
            // For the LASSO these two use working sets, which one rank alone can choose.
            if alone.method == shared.method
                && (method.name, case.kind().name()) != ("penalty", "lasso")
            {
                let apart = distance(&x, &parts) / distance(&x, &vec![0.0; 40]).max(1.0);
                assert!(apart < 1e-6, "{} on {variant:?}, λ = {lambda:?}: {apart}", method.name);
            }
        }
    }
}

#[test]
fn every_model_and_goal_agrees_with_clarabel() {
    let penalty = Goal::ExactPenalty { norm: Norm::EUCLIDEAN, radius: 2.0 };
    let fits = [
        ("auto", Some(0.5), Goal::Equal),
        ("admm", Some(0.5), Goal::Equal),
        ("auto", None, Goal::Equal),
    ];
    let goals = [Goal::AtMost, Goal::Within(0.7), penalty].map(|goal| ("auto", None, goal));
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::WeightedLasso] {
        for (method, lambda, goal) in fits.into_iter().chain(goals) {
            let case = Case::new(Instance::new(12, 40, 1), variant, lambda).with_goal(goal);
            let (solution, x) = run(2, &case, &settings(method, 1e-7));
            let (found, best) = (solution.certificate.objective, case.optimum());
            assert_eq!(solution.status, Status::Optimal, "{method} on {variant:?}, {goal:?}");
            assert!((found - best).abs() <= 1e-5 * (1.0 + best.abs()), "{variant:?}, {goal:?}");
            assert!(case.verify(&solution, &x, 2e-7).is_optimal);
        }
    }
}

#[test]
fn a_rank_may_have_no_column() {
    for method in ["dual-newton", "dual-universal", "admm", "cg", "fgm"] {
        let case = Case::new(Instance::new(6, 3, 2), Variant::Ridge, Some(1.0));
        let (solution, x) = run(5, &case, &settings(method, 1e-8));
        assert_eq!(solution.status, Status::Optimal, "{method}");
        assert!((case.objective(&x) - case.optimum()).abs() < 1e-6);
    }
}

#[test]
fn a_contradiction_is_proved_by_all_ranks_together() {
    let mut case = Case::new(Instance::new(12, 40, 1), Variant::Mmi, None);
    case.instance.rhs[1] *= 1.1;
    let (solution, _) = run(3, &case, &Settings::default());
    assert!(tm_dual::verify_ray(&case.problem(), &solution.ray.unwrap()).unwrap());
}

#[test]
fn the_deadline_of_one_rank_stops_all() {
    let case = Case::new(Instance::new(12, 40, 1), Variant::Mmi, None);
    let statuses = on_ranks(3, &case, |problem, shard| {
        let mut settings = Settings::default();
        settings.limits.deadline = (shard.cluster().rank() == 1).then(Instant::now);
        solve(problem, &settings).unwrap().status
    });
    assert_eq!(statuses, [Status::TimeLimit; 3]);
}

#[test]
fn what_one_rank_refuses_all_refuse_in_the_same_words() {
    let matrix = Pattern::from_columns(1, [[0], [0]]).unwrap();
    let messages = Cluster::on_threads(3, |cluster| {
        let (shard, prior) =
            (ClusterShard::new(&matrix, cluster), vec![1.0, 1.5 - cluster.rank() as f64]);
        Problem::new(&shard, &[1.0], Model::Mmi(Entropy::new(&prior))).err().unwrap().to_string()
    });
    assert!(messages.iter().all(|message| message.starts_with("entry 6 of the prior is -0.5")));

    let case = Case::new(Instance::new(12, 40, 1), Variant::Ridge, Some(1.0));
    let refusals =
        on_ranks(2, &case, |problem, _| solve(problem, &settings("rcd", 1e-6)).unwrap_err());
    assert!(refusals[1].to_string().contains("rcd does not fit several ranks"), "{}", refusals[1]);
}

/// The first of two ranks, which notes the length of each all-reduce.
#[derive(Default)]
struct Counter {
    calls: AtomicUsize,
    numbers: AtomicUsize,
}

impl Transport for Counter {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        2
    }

    fn all_reduce(&self, values: &mut [f64], _: Reduction) {
        self.calls.fetch_add(1, Relaxed);
        self.numbers.fetch_add(values.len(), Relaxed);
    }
}

#[test]
fn a_pass_is_one_all_reduce_of_the_rows_and_its_totals() {
    let (instance, counter) = (Instance::new(12, 40, 1), std::sync::Arc::new(Counter::default()));
    let shard = ClusterShard::new(&instance.matrix, &Cluster::new(counter.clone()));
    let before = [&counter.calls, &counter.numbers].map(|count| count.load(Relaxed));
    Sweeper::new(&shard).sweep(Some(&mut [0.0; 12]), |_| [1.0; 3]);
    let after = [&counter.calls, &counter.numbers].map(|count| count.load(Relaxed));
    assert_eq!(after, [before[0] + 1, before[1] + 12 + 3]);
}

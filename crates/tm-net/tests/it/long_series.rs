//! Series that share a factor, and those too long to learn from at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::synthetic::Family;
use tm_net::{Basis, Error, EstimateOptions, Estimator, Loads, Network, Shortfall, Simulator};

/// A sparse map with stub nodes and exact loads. The traffic changes for another after each `era`.
fn series(nodes: usize, intervals: usize, era: usize) -> (Network, Loads, Vec<Vec<f64>>) {
    let generate = |seed| Family::GeoHeavy.generate_sparse(nodes, 3 * nodes / 2, seed).unwrap();
    let network = Network::from_topology(&generate(1).0).unwrap();
    let eras: Vec<_> = (0..intervals.div_ceil(era)).map(|k| generate(1 + k as u64).1).collect();
    let truth: Vec<_> =
        (0..intervals).map(|k| eras[k / era].varied(k as u64, 0.2).to_dense()).collect();
    let mut simulator = Simulator::new(&network);
    truth.iter().for_each(|demands| simulator.add(None, demands).unwrap());
    let loads = simulator.finish();
    (network, loads, truth)
}

/// The demands, and the passes.
fn estimate(estimator: &Estimator, status: Status) -> (Vec<Vec<f64>>, u64) {
    let (mut all, mut passes) = (Vec::new(), 0);
    let take = |_, estimate: tm_net::Estimate| {
        assert_eq!(estimate.solution().status, status);
        passes += estimate.solution().passes;
        all.push(estimate.to_dense());
        Ok::<_, Error>(())
    };
    estimator.for_each(take).unwrap();
    (all, passes)
}

fn error(found: &[Vec<f64>], truth: &[Vec<f64>]) -> f64 {
    let pairs = found.iter().flatten().zip(truth.iter().flatten());
    pairs.map(|(a, b)| (a - b).abs()).sum::<f64>() / truth.iter().flatten().sum::<f64>()
}

#[test]
fn a_shared_factor_saves_passes_and_its_bits_depend_on_no_thread_or_batch() {
    let (network, mut loads, _) = series(40, 60, 60);
    (0..60).step_by(7).for_each(|k| loads.set(k, 3 * k, None).unwrap());
    let mut options = crate::series::tomogravity();
    options.self_traffic = Some(true);
    let on = |threads, options: &EstimateOptions| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            estimate(&Estimator::new(&network, &loads, options).unwrap(), Status::Optimal)
        })
    };
    let (shared, passes) = on(1, &options);
    assert_eq!((shared.clone(), passes), on(3, &options));
    assert_eq!(
        shared[14],
        Estimator::new(&network, &loads, &options).unwrap().interval(14).unwrap().to_dense()
    );

    options.memory = Some(0);
    let (alone, more) = on(2, &options);
    assert!(error(&shared, &alone) < 1e-4 && 2 * passes < more, "{passes} against {more}");
}

#[test]
fn each_window_of_a_long_series_has_the_prior_that_it_would_have_alone() {
    let (network, loads, truth) = series(6, 2400, 1200);
    let options = EstimateOptions::default();
    let estimator = Estimator::new(&network, &loads, &options).unwrap();
    let (whole, _) = estimate(&estimator, Status::Optimal);
    assert!(estimator.bases().iter().map(|basis| basis.name()).eq(["series"; 2]));

    let mut simulator = Simulator::new(&network);
    truth[1200..].iter().for_each(|demands| simulator.add(None, demands).unwrap());
    let later = simulator.finish();
    let (alone, _) =
        estimate(&Estimator::new(&network, &later, &options).unwrap(), Status::Optimal);
    assert!(error(&whole[1200..], &alone) < 1e-4);
}

#[test]
fn learning_gives_way_to_an_interrupt_in_each_step_and_to_a_lack_of_memory() {
    let (network, loads, _) = series(10, 48, 48);
    for step in ["variances", "means", "spans", "trial"] {
        let (flag, heard) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(Vec::new())));
        let (mut options, steps) = (EstimateOptions::default(), heard.clone());
        options.solver.limits.interrupt = Some(flag.clone());
        options.progress = Some(Arc::new(move |now, _| {
            steps.lock().unwrap().push(now);
            flag.fetch_or(now == step, Ordering::Relaxed);
        }));
        let estimator = Estimator::new(&network, &loads, &options).unwrap();
        assert_eq!(estimator.basis(), Basis::Gravity(Some(Shortfall::CutShort)));
        assert_eq!(heard.lock().unwrap().last(), Some(&step));
        assert_eq!(estimate(&estimator, Status::Interrupted).0.len(), 48);
        assert_eq!(estimator.interval(47).unwrap().solution().passes, 1);
    }
    let mut options = EstimateOptions::default();
    options.memory = Some(Estimator::learning_memory(&network, 48, &options) - 1);
    let basis = Estimator::new(&network, &loads, &options).unwrap().basis();
    assert_eq!(basis, Basis::Gravity(Some(Shortfall::Memory)));
}

//! The default prior, histories, and ranges.

use tm_core::ColumnValues;
use tm_net::{Basis, Demands, EstimateOptions, Estimator, Prior, Shortfall};

use crate::series::{NODES, Series, tomogravity};

#[test]
fn a_series_whose_variance_follows_its_mean_beats_tomogravity() {
    for seed in 0..3 {
        let series = Series::usual(120, seed);
        let (learned, classical) =
            (series.nmae(&EstimateOptions::default()), series.nmae(&tomogravity()));
        assert!(learned < 0.65 * classical, "seed {seed}: {learned} against {classical}");
        // The deviation is in proportion to the mean, so the true exponent is ½.
        let basis = series.estimator(&EstimateOptions::default()).basis();
        assert!(matches!(basis, Basis::Series { exponent: 0.35..0.65, .. }), "{basis}");
    }
}

#[test]
fn neither_the_time_of_day_nor_lasting_errors_of_the_counters_hide_the_variances() {
    let mut errors = [0.0; 3];
    for seed in 0..4 {
        let mut series = Series::new(144, seed, |_| 0.03);
        let day = |k: usize| 1.0 + 0.5 * (k as f64 / 15.0).sin();
        let scaled =
            |(k, demands): (usize, &Vec<f64>)| demands.iter().map(|x| x * day(k)).collect();
        let daily = Series::of(
            series.topology.clone(),
            series.truth.iter().enumerate().map(scaled).collect(),
        );
        errors[0] += series.nmae(&EstimateOptions::default());
        errors[1] += daily.nmae(&EstimateOptions::default());
        series = Series::usual(144, seed);
        let classical = series.nmae(&tomogravity());
        series.change(|_, row, load| Some(load * (1.0 + 0.02 * (row as f64).sin())));
        errors[2] += series.nmae(&EstimateOptions::default()) / classical;
    }
    assert!(errors[1] < 1.5 * errors[0] && errors[2] < 4.0 * 0.6, "{errors:?}");
}

#[test]
fn one_whose_variance_does_not_is_no_worse() {
    for (seed, intervals) in [(0, 12), (1, 48), (2, 120)] {
        let series = Series::new(intervals, seed, |mean| (0.05 / mean).min(1.0));
        let (learned, classical) =
            (series.nmae(&EstimateOptions::default()), series.nmae(&tomogravity()));
        assert!(learned < 1.02 * classical, "seed {seed}: {learned} against {classical}");
    }
}

#[test]
fn with_nothing_to_learn_it_is_tomogravity_and_says_why() {
    let size = |k: usize, node: usize| 1.0 + ((k + 1) * (node + 3) % 7) as f64;
    let gravity = |k| (0..NODES * NODES).map(move |j| size(k, j % NODES) * size(k + 2, j / NODES));
    let exact = (0..24).map(|k| gravity(k).collect()).collect();
    for (series, why) in [
        (Series::usual(3, 1), Shortfall::FewIntervals),
        (Series::new(12, 1, |_| 0.0), Shortfall::SteadyLoads),
        (Series::of(Series::usual(1, 1).topology, exact), Shortfall::GravityFits),
    ] {
        assert_eq!(
            series.estimator(&EstimateOptions::default()).basis(),
            Basis::Gravity(Some(why))
        );
        assert_eq!(series.estimates(&EstimateOptions::default()), series.estimates(&tomogravity()));
    }
}

#[test]
fn neither_the_unit_nor_the_threads_change_the_estimate() {
    let mut series = Series::usual(30, 4);
    series.spoil(0.02, 0.1);
    let on = |threads, series: &Series| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| series.estimates(&EstimateOptions::default()).concat())
    };
    let plain = on(1, &series);
    assert_eq!(plain, on(3, &series));
    series.change(|_, _, load| Some(1e12 * load));
    let differences = on(1, &series).into_iter().zip(&plain).map(|(a, b)| (1e-12 * a - b).abs());
    assert!(differences.sum::<f64>() < 1e-3 * plain.iter().sum::<f64>());
}

#[test]
fn silent_nodes_repeated_polls_and_absent_totals_are_survived() {
    let Series { topology, mut truth, .. } = Series::usual(40, 5);
    for (k, demands) in truth.iter_mut().enumerate() {
        let is_silent = |node| node == 0 || (node == 1 && k < 38) || k == 7;
        (0..NODES * NODES)
            .filter(|pair| is_silent(pair % NODES) || is_silent(pair / NODES))
            .for_each(|pair| demands[pair] = 0.0);
    }
    (10..25).for_each(|k| truth[k] = truth[9].clone());
    let mut series = Series::of(topology, truth);
    assert!(series.nmae(&EstimateOptions::default()) < series.nmae(&tomogravity()));
    let links = series.network.layout().links();
    series.change(|_, row, load| (row < links).then_some(load));
    assert!(series.nmae(&EstimateOptions::default()) < 1.05 * series.nmae(&tomogravity()));
}

#[test]
fn a_history_helps_even_a_single_interval_and_rules_out_no_new_demand() {
    let Series { topology, network, mut truth, .. } = Series::usual(80, 6);
    let mut history = Demands::new(network.nodes().clone());
    for mut past in truth.drain(..50) {
        // In another unit, and from before node 0 received anything.
        past.iter_mut().enumerate().for_each(|(pair, x)| *x *= 8.0 * f64::from(pair >= NODES));
        history.push(None, past).unwrap();
    }
    let mut options = EstimateOptions::default();
    options.history = Some(history);
    for intervals in [1, 30] {
        let series = Series::of(topology.clone(), truth[..intervals].to_vec());
        assert_eq!(series.estimator(&options).basis(), Basis::History { intervals: 50 });
        let (informed, classical) = (series.nmae(&options), series.nmae(&tomogravity()));
        assert!(informed < 0.5 * classical, "{informed} against {classical}");
    }
    let series = Series::of(topology, truth);
    options.prior = Prior::Gravity;
    assert!(Estimator::new(&series.network, &series.loads, &options).is_err());
}

#[test]
fn ranges_hold_the_estimate_and_most_of_the_truth() {
    let (series, options) = (Series::usual(60, 0), EstimateOptions::default());
    let estimator = series.estimator(&options);
    let (mut inside, mut traffic) = ([0.0; 2], 0.0);
    for (k, truth) in series.truth.iter().enumerate() {
        let estimate = estimator.interval(k).unwrap();
        for (inside, level) in inside.iter_mut().zip([0.5, 0.9]) {
            let range = estimate.range(level).unwrap();
            let (low, high) = (range.low().to_dense(), range.high().to_dense());
            for (pair, x) in estimate.to_dense().into_iter().enumerate() {
                assert!(0.0 <= low[pair] && low[pair] <= x && x <= high[pair]);
                *inside += truth[pair] * f64::from((low[pair]..=high[pair]).contains(&truth[pair]));
            }
        }
        traffic += truth.iter().sum::<f64>();
        assert!([0.0, 1.0, f64::NAN].iter().all(|&level| estimate.range(level).is_err()));
    }
    let [half, most] = inside.map(|inside| inside / traffic);
    assert!((0.25..0.75).contains(&half) && (0.7..0.99).contains(&most), "{half}, {most}");
}

/// The share of the traffic inside the 90% ranges of demands and of sums, and the widths of both.
fn coverage(series: &Series, groups: &[usize]) -> [f64; 4] {
    let (options, count) = (EstimateOptions::default(), groups.iter().max().unwrap() + 1);
    let (estimator, mut sums) = (series.estimator(&options), [0.0; 4]);
    for (k, truth) in series.truth.iter().enumerate() {
        let (estimate, mut by_group) = (estimator.interval(k).unwrap(), vec![0.0; count * count]);
        for (pair, x) in truth.iter().enumerate() {
            by_group[groups[pair / NODES] * count + groups[pair % NODES]] += x;
        }
        let range = estimate.range(0.9).unwrap();
        let ends = [
            [range.low().to_dense(), range.high().to_dense()],
            estimate.range_of_sums(0.9, groups).unwrap(),
        ];
        for (side, ([low, high], truth)) in ends.iter().zip([truth, &by_group]).enumerate() {
            for ((&low, &high), x) in low.iter().zip(high).zip(truth) {
                sums[side] += x * f64::from((low..=high).contains(x));
                sums[2 + side] += high - low;
            }
        }
    }
    sums.map(|sum| sum / series.truth.iter().flatten().sum::<f64>())
}

#[test]
fn ranges_hold_their_share_and_narrow_from_short_to_long_series_with_and_without_noise() {
    let pairs: Vec<_> = (0..NODES).map(|node| node / 2).collect();
    for (intervals, noise, widest) in
        [(12, 0.0, 1.5), (12, 0.005, 1.5), (48, 0.0, 1.1), (48, 0.005, 1.1)]
    {
        let mut mean = [0.0; 4];
        for seed in 0..4 {
            let mut series = Series::usual(intervals, seed);
            series.spoil(noise, 0.0);
            tm_core::vector::add_scaled(&mut mean, 0.25, &coverage(&series, &pairs));
        }
        let holds = (0.85..0.99).contains(&mean[0]) && mean[1] > 0.85 && mean[2] < widest;
        assert!(holds && mean[3] < 0.75 * mean[2], "{intervals}, {noise}: {mean:?}");
    }
}

#[test]
fn a_sum_of_one_demand_has_its_range_and_that_of_all_is_known() {
    let mut series = Series::usual(12, 3);
    let [inside, inside_sums, width, width_of_sums] = coverage(&series, &Vec::from_iter(0..NODES));
    assert!((inside - inside_sums).abs() < 1e-9 && (width - width_of_sums).abs() < 1e-9);
    // It is then as good as the counters, and those may read low.
    series.spoil(0.01, 0.0);
    let [_, inside, _, width] = coverage(&series, &[0; NODES]);
    assert!(inside > 0.85 && width < 0.05, "{inside}, {width}");
}

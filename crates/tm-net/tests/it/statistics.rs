//! Statistics over time, sums by site and growth, against what sorting and plain loops give.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::Cluster;
use tm_net::{Growth, NodeInfo, Nodes, Role, SeriesStatistic, Sites, Statistic};

const MINUTE: i64 = 60_000_000;

/// `statistic` over intervals that are 20 minutes apart.
pub(crate) fn reduction(statistic: Statistic, intervals: usize) -> SeriesStatistic {
    let instants: Vec<_> = (0..intervals as i64).map(|k| 20 * MINUTE * k).collect();
    SeriesStatistic::at(statistic, &instants).unwrap()
}

/// The same of a series that is held whole.
pub(crate) fn plainly(statistic: Statistic, series: &[f64], totals: &[f64]) -> f64 {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    match statistic {
        Statistic::Mean => mean(series),
        Statistic::Max => series.iter().copied().fold(0.0, f64::max),
        Statistic::Percentile(level) => {
            let (mut sorted, place) = (series.to_vec(), level / 100.0 * (series.len() - 1) as f64);
            sorted.sort_by(f64::total_cmp);
            let [low, high] = [place.floor(), place.ceil()].map(|place| sorted[place as usize]);
            low + place.fract() * (high - low)
        }
        _ => {
            let length = series.len().min(3);
            let hours = totals.windows(length).map(mean).zip(series.windows(length).map(mean));
            hours.rev().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
        }
    }
}

fn reduced(reduction: &SeriesStatistic, series: &[f64]) -> f64 {
    let mut reducer = reduction.reducer(1);
    series.iter().for_each(|&value| reducer.add(&[value]).unwrap());
    reducer.finish().unwrap()[0]
}

#[test]
fn a_streamed_statistic_is_that_of_the_whole_series_and_so_are_its_weights() {
    for seed in 0..200 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let count = random.random_range(1..60);
        let mut values =
            |_| [random.random::<f64>().powi(4), random.random_range(0..3).into(), 0.0, -0.0];
        let rows: Vec<_> = (0..count).map(&mut values).collect();
        let totals: Vec<f64> = rows.iter().map(|row| row.iter().sum()).collect();
        let levels = [0.0, 5.0, 50.0, 95.0, 100.0, random.random_range(0.0..100.0)];
        let others = [Statistic::Mean, Statistic::Max, Statistic::BusyHour];
        for statistic in levels.map(Statistic::Percentile).into_iter().chain(others) {
            let reduction = reduction(statistic, count);
            let mut reducer = reduction.reducer(4);
            rows.iter().for_each(|row| reducer.add(row).unwrap());
            for (column, found) in reducer.finish().unwrap().into_iter().enumerate() {
                let series: Vec<_> = rows.iter().map(|row| row[column]).collect();
                let weights = reduction.weights(&series, &totals).unwrap();
                let weighted: f64 = weights.iter().zip(&series).map(|(w, x)| w * x).sum();
                let expected = plainly(statistic, &series, &totals);
                assert!((found - expected).abs() < 1e-13, "seed {seed}, {statistic}");
                assert!((weighted - expected).abs() < 1e-13, "seed {seed}, {statistic}");
            }
        }
    }
}

#[test]
fn a_percentile_of_a_year_keeps_only_its_tail() {
    for level in [5.0, 95.0] {
        let reduction = SeriesStatistic::new(Statistic::Percentile(level), 105_120).unwrap();
        assert!(reduction.memory(1) < 8 * 5_300);
        let series: Vec<_> = (0..105_120_u64).map(|k| (k * 7_919 % 105_120) as f64).collect();
        assert!((reduced(&reduction, &series) - 1051.19 * level).abs() < 1e-9);
    }
}

#[test]
fn the_busy_hour_allows_for_late_polls_and_gaps_and_either_order() {
    let busy = |minutes: &[i64], series: &[f64]| {
        let instants: Vec<_> = minutes.iter().map(|minute| minute * MINUTE).collect();
        SeriesStatistic::at(Statistic::BusyHour, &instants).map(|hour| reduced(&hour, series))
    };
    assert_eq!(busy(&[0, 16, 30, 44, 59, 75], &[1.0, 2.0, 4.0, 4.0, 6.0, 1.0]), Ok(4.0));
    assert_eq!(busy(&[75, 59, 44, 30, 16, 0], &[1.0, 6.0, 4.0, 4.0, 2.0, 1.0]), Ok(4.0));
    assert_eq!(busy(&[0, 15, 30, 45, 300], &[2.0, 2.0, 2.0, 2.0, 9.0]), Ok(2.0));
    assert_eq!(busy(&[0, 15, 30, 45, 300, 315], &[2.0, 2.0, 2.0, 2.0, 9.0, 1.0]), Ok(5.0));
    assert_eq!(busy(&[0, 120, 240], &[1.0, 7.0, 2.0]), Ok(7.0));
    assert!(busy(&[0, 30, 15], &[1.0; 3]).is_err());
    assert!(SeriesStatistic::new(Statistic::BusyHour, 2).is_err());
}

#[test]
fn a_statistic_reads_as_it_prints_and_refuses_what_is_none() {
    for name in ["mean", "max", "p0", "p95", "p99.9", "p100", "busy-hour"] {
        assert_eq!(name.parse::<Statistic>().unwrap().to_string(), name);
    }
    assert!(["", "p", "p101", "p-1", "pnan", "95"].iter().all(|s| s.parse::<Statistic>().is_err()));
    let mut reducer = SeriesStatistic::new(Statistic::Mean, 2).unwrap().reducer(1);
    assert!(reducer.add(&[f64::NAN]).is_err() && reducer.add(&[1.0, 2.0]).is_err());
    assert!(reducer.add(&[1.0]).is_ok() && reducer.finish().is_err());
}

#[test]
fn sites_add_up_their_nodes_on_any_number_of_ranks() {
    let (mut nodes, mut stated) = (Nodes::new(), vec![NodeInfo::default(); 4]);
    ["a1", "b", "a2", "core"].iter().for_each(|name| _ = nodes.insert(name));
    (stated[0].site, stated[2].site) = (Some("a".into()), Some("a".into()));
    stated[3].role = Some(Role::Transit);
    let sites = Sites::new(&nodes, &stated).unwrap();
    assert_eq!(sites.nodes().names(), ["a", "b"]);
    let mut matrix =
        [[1.0, 2.0, 3.0, 0.0], [4.0, 5.0, 6.0, 0.0], [7.0, 8.0, 9.0, 0.0], [0.0; 4]].concat();
    for ranks in [1, 3] {
        let own = |cluster: &Cluster| {
            let targets = cluster.part(4);
            sites.add_up_on(cluster, &&matrix[4 * targets.start..4 * targets.end]).unwrap()
        };
        assert_eq!(Cluster::on_threads(ranks, own), vec![[20.0, 10.0, 10.0, 5.0]; ranks]);
    }
    matrix[3] = 1.0;
    assert!(sites.add_up(&matrix).unwrap_err().to_string().contains("core->a1"));
}

#[test]
fn a_demand_grows_as_those_of_its_ends_that_have_a_growth() {
    let mut matrix = [1.0; 9];
    Growth::new(0.5, &[Some(3.0), Some(0.0), None]).unwrap().apply(&mut matrix).unwrap();
    assert_eq!(matrix, [4.0, 2.0, 4.0, 2.0, 1.0, 1.0, 4.0, 1.0, 1.5]);
    assert!(Growth::new(0.0, &[Some(-1.5)]).is_err());
}

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Counter, Meter, Reading, Repairs, Resampler, SECOND, Span};

/// A counter polled each minute from time 0; `None` is a poll that is not in the file.
fn polled(counts: impl IntoIterator<Item = impl Into<Option<u64>>>) -> Counter {
    let polls = (0..).zip(counts);
    let readings =
        polls.filter_map(|(minute, n)| Some(Reading::new(minute * 60 * SECOND, n.into()?)));
    Counter::cumulative(readings.collect())
}

/// A counter that gains `steps` octets, minute by minute.
fn gaining(steps: &[u64]) -> Counter {
    let sums = steps.iter().scan(1 << 40, |count, step| {
        *count += step;
        Some(*count)
    });
    polled([1 << 40].into_iter().chain(sums))
}

/// Octets in each of the first `minutes`, and the repairs.
fn octets(meters: &[Meter], minutes: i64) -> (Vec<Option<f64>>, Repairs) {
    let rates = Resampler::new().with_interval(Duration::from_secs(60)).rates(meters).unwrap();
    let octets = (1..=minutes).map(|minute| {
        let label = Some((60 * minute).to_string());
        let interval = rates.loads.times().iter().position(|time| *time == label)?;
        Some((rates.loads.get(interval, 0)? * 60.0 / 8.0).round())
    });
    (octets.collect(), rates.repairs)
}

fn alone(counter: Counter, minutes: i64) -> (Vec<Option<f64>>, Repairs) {
    octets(&[Meter::new("A->B").sending(counter)], minutes)
}

/// The values, with a negative one standing for a gap.
fn expect<const N: usize>(values: [i64; N]) -> Vec<Option<f64>> {
    values.map(|value| (value >= 0).then_some(value as f64)).to_vec()
}

#[test]
fn wraps_at_each_width_lose_no_octet() {
    for modulus in [1u128 << 32, 1 << 53, 1 << 64] {
        let counts = (0..5).map(|k| ((modulus - 1500 + 601 * k) % modulus) as u64);
        let (rates, repairs) = alone(polled(counts), 4);
        assert_eq!(
            (rates, repairs),
            (expect([601; 4]), Repairs { wraps: 1, ..Repairs::default() })
        );
        assert_eq!(alone(polled([(modulus - 10) as u64, 590]), 1).0, expect([600]));
    }
}

#[test]
fn integers_above_two_to_the_53_are_exact() {
    assert_eq!(alone(polled([1, 4, 5].map(|k| (1u64 << 62) + k)), 2).0, expect([3, 1]));
}

#[test]
fn a_reboot_is_a_gap_at_any_height() {
    for height in [5_000, 3_000_000_000, 1 << 40, (1 << 53) - (1 << 40), 1 << 63] {
        let (rates, repairs) = alone(polled([height, height + 600, 200, 800, 1400]), 4);
        assert_eq!((rates, repairs.resets, repairs.wraps), (expect([600, -1, 600, 600]), 1, 0));
    }
    // A young counter that passes its old value soon after.
    assert_eq!(alone(polled([0, 600, 100, 700, 1300]), 4).0, expect([600, -1, 600, 600]));
}

#[test]
fn a_reboot_that_looks_like_a_wrap_is_told_by_the_uptime_or_by_another_port() {
    let counts = [1_900_000_000, 2_900_000_000, 3_900_000_000, 500_000_000, 1_500_000_000];
    let gap = expect([1_000_000_000, 1_000_000_000, -1, 1_000_000_000]);
    assert_eq!(alone(polled(counts), 4).1.wraps, 1);

    let mut marked = polled(counts);
    marked.restarted.push(3);
    assert_eq!(alone(marked, 4).0, gap);

    let meters = [polled(counts), polled([7000, 7600, 8200, 300, 900])].map(|mut counter| {
        counter.device = Some("A".into());
        Meter::new("port").sending(counter)
    });
    let (rates, repairs) = octets(&meters, 4);
    assert_eq!((rates, repairs.wraps, repairs.resets), (gap, 0, 2));
}

#[test]
fn a_port_that_vanishes_leaves_a_gap_and_one_missed_poll_does_not() {
    let without = |lost: &[u64]| polled((0..9).map(|k| (!lost.contains(&k)).then_some(600 * k)));
    let (rates, repairs) = alone(without(&[3, 4, 5]), 8);
    assert_eq!((rates, repairs.gaps), (expect([600, 600, -1, -1, -1, -1, 600, 600]), 1));
    assert_eq!(alone(without(&[3]), 8).0, expect([600; 8]));
}

#[test]
fn a_port_that_reads_zero_while_away_makes_no_spike() {
    let count = |k: u64, away: &[u64]| if away.contains(&k) { 0 } else { (1 << 40) + 600 * k };
    let (rates, repairs) = alone(polled((0..6).map(|k| count(k, &[2]))), 5);
    assert_eq!((rates, repairs.false_readings), (expect([600; 5]), 1));
    let (rates, _) = alone(polled((0..7).map(|k| count(k, &[2, 3, 4]))), 6);
    assert_eq!(rates, expect([600, -1, -1, -1, -1, 600]));
    assert_eq!(alone(polled((0..4).map(|k| count(k, &[0]))), 3).0, expect([-1, 600, 600]));
}

#[test]
fn a_cached_value_is_spread_and_an_idle_link_is_not() {
    let (rates, repairs) = alone(gaining(&[600, 0, 0, 1800, 600, 0]), 6);
    assert_eq!((rates, repairs.cached_readings), (expect([600, 600, 600, 600, 600, -1]), 3));
    assert_eq!(alone(gaining(&[0, 1200, 0, 1200, 0, 1200]), 6).0, expect([600; 6]));
    let (rates, repairs) = alone(gaining(&[600, 0, 0, 600, 600, 0]), 6);
    assert_eq!((rates, repairs.cached_readings), (expect([600, 0, 0, 600, 600, 0]), 0));
    assert_eq!(alone(gaining(&[0, 0]), 2).0, expect([0, 0]));
}

#[test]
fn bits_are_not_multiplied_by_eight() {
    let mut bits = gaining(&[4800]);
    bits.counts_bits = true;
    assert_eq!(alone(bits, 1).0, expect([600]));
}

#[test]
fn two_ends_are_averaged_if_they_agree_and_flagged_if_not() {
    let sent = gaining(&[1000, 1000, 8000, 1000]);
    let meter = Meter::new("A->B").sending(sent).receiving(gaining(&[1020, 500, 1000, 1000, 700]));
    let (rates, repairs) = octets(&[meter], 5);
    assert_eq!((rates, repairs.disagreements), (expect([1010, 1000, 1000, 1000, 700]), 2));
    let dead = Meter::new("A->B").sending(gaining(&[0, 0])).receiving(gaining(&[5, 6]));
    assert_eq!(octets(&[dead], 2).0, expect([5, 6]));
}

#[test]
fn a_bundle_beside_its_members_counts_once() {
    let members = Meter::new("A->B").sending(gaining(&[100, 150])).sending(gaining(&[200, 170]));
    let (rates, repairs) = octets(std::slice::from_ref(&members), 2);
    assert_eq!((rates, repairs.bundle_members), (expect([300, 320]), 0));
    for is_bundle in [true, false] {
        let bundle = Counter { is_bundle, ..gaining(&[300, 320]) };
        let (rates, repairs) = octets(&[members.clone().sending(bundle)], 2);
        assert_eq!((rates, repairs.bundle_members), (expect([300, 320]), 2));
    }
}

#[test]
fn a_rate_above_capacity_is_flagged_and_kept() {
    let mut meter = Meter::new("A->B").sending(gaining(&[600, 6000, 750]));
    meter.capacity = Some(100.0);
    let (rates, repairs) = octets(std::slice::from_ref(&meter), 3);
    assert_eq!((rates, repairs.above_capacity), (expect([600, 6000, 750]), 1));
    assert!(Resampler::new().rates(&[meter]).unwrap().warnings[0].contains("A->B (1)"));
}

/// Against the exact mean of a known traffic curve, through jitter, wraps and a reboot.
#[test]
fn irregular_polls_recover_a_known_curve() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    for _ in 0..200 {
        let level = 10f64.powf(random.random_range(2.0..6.5));
        let total = |t: f64| level * (t - 0.3 * 3000.0 * ((t / 3000.0).cos() - 1.0));
        let (first, reboot) = (random.random::<u32>(), random.random_range(2000.0..18000.0));
        let readings = (0..350).map(|poll| {
            let t = f64::from(poll) * 60.0 + random.random_range(0.0..25.0);
            let count =
                if t < reboot { total(t) + f64::from(first) } else { total(t) - total(reboot) };
            Reading::new((t * 1e6) as i64, count as u64 % (1 << 32))
        });
        let meter = Meter::new("A->B").sending(Counter::cumulative(readings.collect()));
        let rates =
            Resampler::new().with_interval(Duration::from_secs(300)).rates(&[meter]).unwrap();
        assert!(rates.loads.intervals() >= 66);
        for (interval, label) in rates.loads.times().iter().enumerate() {
            let end: f64 = label.as_ref().unwrap().parse().unwrap();
            let truth = 8.0 * (total(end) - total(end - 300.0)) / 300.0;
            // A reboot within one poll's traffic of the top cannot be told from a wrap.
            let mimics = rates.repairs.resets == 0 && (end - 150.0 - reboot).abs() < 240.0;
            let error = (rates.loads.get(interval, 0).unwrap() / truth - 1.0).abs();
            assert!(error < if mimics { 0.3 } else { 0.003 }, "{error} at {end}");
        }
    }
}

#[test]
fn the_default_grid_follows_the_polls() {
    let grid = |seconds: &[i64]| {
        let readings = seconds.iter().map(|&s| Reading::new(s * SECOND, s as u64)).collect();
        let rates =
            Resampler::new().rates(&[Meter::new("x").sending(Counter::cumulative(readings))]);
        rates.map(|rates| rates.loads.times().iter().flatten().cloned().collect::<Vec<_>>())
    };
    assert_eq!(grid(&[17, 257, 497]).unwrap(), ["257", "497"]);
    assert_eq!(grid(&[2, 303, 598, 904]).unwrap(), ["300", "600", "900"]);
    assert!(grid(&[5]).is_err());
}

fn warnings(meter: Meter) -> String {
    Resampler::new().rates(&[meter]).unwrap().warnings.join("\n")
}

#[test]
fn a_counter_of_64_bits_does_not_wrap_at_32() {
    let counts = [2_900_000_000, 3_900_000_000, 500_000_000, 1_500_000_000];
    let (rates, repairs) = alone(Counter { width: Some(64), ..polled(counts) }, 3);
    assert_eq!((rates, repairs.resets), (expect([1_000_000_000, -1, 1_000_000_000]), 1));
}

#[test]
fn a_counter_of_32_bits_is_flagged_unless_its_port_is_too_slow_to_wrap_it() {
    let flagged = |counter| alone(counter, 1).1.narrow_counters;
    let stated = Counter { width: Some(32), ..polled([5, 605]) };
    assert_eq!(flagged(stated.clone()), 1);
    assert_eq!(flagged(Counter { speed: Some(1e8), ..stated }), 0);
    assert_eq!(flagged(polled([2_900_000_000, 3_900_000_000, 600_000_000])), 1);
    assert_eq!(flagged(polled([2_900_000_000, 3_900_000_000])), 0);
}

#[test]
fn a_jump_is_a_gap_and_a_burst_is_kept() {
    let with = |step| gaining(&[600, 600, step, 600]);
    assert_eq!(alone(with(1 << 46), 4).0, expect([600, 600, -1, 600]));
    assert!(warnings(Meter::new("x").sending(with(1 << 46))).starts_with("counts jump"));
    assert_eq!(alone(with(1 << 36), 4).0, expect([600, 600, 1 << 36, 600]));
    assert!(warnings(Meter::new("x").sending(with(1 << 36))).contains("100 times"));
    let at = |speed| Counter { speed: Some(speed), ..with(1 << 36) };
    assert_eq!(alone(at(1e8), 4).0, expect([600, 600, -1, 600]));
    assert_eq!(warnings(Meter::new("x").sending(at(1e10))), "");
}

#[test]
fn a_first_value_of_unknown_age_makes_no_spike() {
    let (rates, _) = alone(gaining(&[0, 1800, 0, 0, 1800, 0, 0, 1800]), 8);
    assert_eq!(rates, expect([-1, -1, 600, 600, 600, 600, 600, 600]));
}

#[test]
fn a_link_that_is_down_and_still_polled_carries_nothing() {
    let (rates, _) = alone(gaining(&[600, 600, 0, 0, 0, 600, 600, 0, 0]), 9);
    assert_eq!(rates, expect([600, 600, 0, 0, 0, 600, 600, 0, 0]));
}

/// Bundles, their members and lone ports at one edge, with no word on which are members.
#[test]
fn members_are_told_from_lone_ports_by_their_traffic() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for _ in 0..100 {
        let ports: Vec<Vec<u64>> = (0..random.random_range(1..12))
            .map(|_| (0..24).map(|_| random.random_range(1000..9000)).collect())
            .collect();
        let owners: Vec<u32> = ports.iter().map(|_| random.random_range(0..3)).collect();
        let sum = |owner: Option<u32>| -> Vec<u64> {
            let own = ports.iter().zip(&owners).filter(|p| owner.is_none_or(|owner| *p.1 == owner));
            (0..24).map(|k| own.clone().map(|(port, _)| port[k]).sum()).collect()
        };
        let bundles = [1, 2].map(|k| Counter { is_bundle: true, ..gaining(&sum(Some(k))) });
        let counters = ports.iter().map(|port| gaining(port)).chain(bundles);
        let (rates, _) = octets(&[counters.fold(Meter::new("A->*"), Meter::sending)], 24);
        assert_eq!(rates, sum(None).iter().map(|&n| Some(n as f64)).collect::<Vec<_>>());
    }
}

#[test]
fn a_port_that_keeps_its_share_of_a_bundle_is_a_member() {
    let bundle = Counter { is_bundle: true, ..gaining(&[200, 400, 300, 800, 200, 600]) };
    let meter = |port: &[u64]| Meter::new("A->*").sending(bundle.clone()).sending(gaining(port));
    assert_eq!(octets(&[meter(&[100, 200, 150, 400, 100, 300])], 2).0, expect([200, 400]));
    assert_eq!(octets(&[meter(&[100; 6])], 2).0, expect([300, 500]));
    assert!(warnings(meter(&[100; 6])).contains("were added to it"));
}

#[test]
fn rates_that_do_not_fit_in_memory_are_refused() {
    let meters = [Meter::new("x").sending(gaining(&[600]))];
    let fine = Resampler::new().with_interval(Duration::from_micros(1)).with_memory_limit(1 << 30);
    assert!(fine.rates(&meters).unwrap_err().to_string().contains("GB of memory"));
}

#[test]
fn an_average_that_no_link_could_carry_is_a_gap() {
    let averaged = |odd: f64| {
        let span = |(k, rate): (i64, f64)| Span {
            start: 60 * k * SECOND,
            end: 60 * (k + 1) * SECOND,
            rate,
        };
        Counter::averaged((0..).zip([10.0, 10.0, odd, 10.0, 10.0]).map(span).collect())
    };
    let (rates, repairs) = alone(averaged(6e16), 5);
    assert_eq!((rates, repairs.resets), (expect([600, 600, -1, 600, 600]), 1));
    let burst = Resampler::new().rates(&[Meter::new("A->B").sending(averaged(1e9))]).unwrap();
    assert_eq!(burst.loads.get(2, 0), Some(8e9));
    assert!(burst.warnings[0].contains("over 100 times"));
}

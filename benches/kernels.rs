//! The cost of the vector kernels on each instruction set, and of a pass over each operator.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use tm_core::vector::InstructionSet;
use tm_core::{Exponent, Operator, Sweeper};
use tm_net::Network;
use tm_net::synthetic::Family;

const LENGTH: usize = 1000;

fn vector_kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("vector");
    group.throughput(Throughput::Elements(LENGTH as u64));
    let x: Vec<f64> = (0..LENGTH).map(|k| 1e-12 * k as f64).collect();
    let mut y = vec![1.0; LENGTH];
    for set in InstructionSet::available() {
        let name = set.name();
        group.bench_function(format!("dot/{name}"), |b| b.iter(|| set.dot(black_box(&x), &y)));
        group.bench_function(format!("add_scaled/{name}"), |b| {
            b.iter(|| set.add_scaled(&mut y, 0.5, black_box(&x)))
        });
        group.bench_function(format!("scale_by_exp/{name}"), |b| {
            b.iter(|| set.scale_by_exp(&mut y, black_box(&x)))
        });
    }
}

fn entropy_passes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("pass");
    for family in [Family::FlatHeavy, Family::GeoHeavy, Family::EcmpHeavy] {
        let (topology, _) = family.generate(1000, 1).expect("a valid size");
        let network = Network::from_topology(&topology).expect("a valid topology");
        let explicit: &dyn Operator = network.operator().explicit().expect("a small matrix");
        for (kind, operator) in [("routes", network.operator()), ("explicit", explicit)] {
            let (mut sweeper, mut y) = (Sweeper::new(operator), Exponent::new(operator.rows()));
            let mut loads = vec![0.01; operator.rows()];
            y.set(operator, &loads);
            group.throughput(Throughput::Elements(operator.cols() as u64));
            group.bench_function(format!("{}/{kind}", family.name()), |b| {
                b.iter(|| {
                    sweeper.sweep(Some(&mut loads), |block| {
                        block.values.fill(1.0);
                        block.scale_by_exp(&y);
                        []
                    })
                });
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    vector_kernels(&mut criterion);
    entropy_passes(&mut criterion);
    criterion.final_summary();
}

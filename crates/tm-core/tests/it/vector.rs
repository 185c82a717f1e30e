//! The vector kernels, on every instruction set that this processor has.

use tm_core::vector::InstructionSet;

use crate::twins::{assert_close, numbers};

#[test]
fn every_instruction_set_gives_the_same_right_bits() {
    for length in [0, 1, 15, 16, 17, 100, 1003] {
        let (x, y) = (numbers(length, -3.0..3.0, 1), numbers(length, -3.0..3.0, 2));
        let results = |set: InstructionSet| {
            let mut z = [(); 4].map(|()| y.clone());
            set.add(&mut z[0], &x);
            set.add_scaled(&mut z[1], 0.3, &x);
            set.assign_scaled(&mut z[2], 0.3, &x);
            set.scale_by_exp(&mut z[3], &x);
            [z.concat(), vec![set.sum(&x), set.dot(&x, &y)]].concat()
        };
        let twins: [fn(f64, f64) -> f64; 4] =
            [|x, y| y + x, |x, y| y + 0.3 * x, |x, _| 0.3 * x, |x, y| y * x.exp()];
        let pairs = || x.iter().zip(&y);
        let mut expected: Vec<_> =
            twins.iter().flat_map(|twin| pairs().map(|(&x, &y)| twin(x, y))).collect();
        expected.extend([x.iter().sum::<f64>(), pairs().map(|(x, y)| x * y).sum()]);

        let sets = InstructionSet::available();
        assert_close(&results(sets[0]), &expected, 1e-13);
        sets.iter().for_each(|&set| assert_eq!(results(set), results(sets[0]), "{}", set.name()));
    }
}

#[test]
fn the_exponential_is_right_to_two_units_in_the_last_place() {
    let z = [numbers(20_000, -708.0..709.0, 3), numbers(20_000, -1.0..1.0, 4)].concat();
    for set in InstructionSet::available() {
        let mut x = vec![1.0; z.len()];
        set.scale_by_exp(&mut x, &z);
        assert!(x.iter().zip(&z).all(|(x, z)| x.to_bits().abs_diff(z.exp().to_bits()) <= 2));

        let mut edges = [1.0, 1.0, 1.0, 1.0, 0.0];
        set.scale_by_exp(&mut edges, &[0.0, -1e100, f64::NEG_INFINITY, 1e100, 1e100]);
        assert_eq!(edges, [1.0, 0.0, 0.0, f64::INFINITY, 0.0]);
    }
}

//! The inverses of A·diag(x)·Aᵀ.

use tm_core::{
    Block, Cholesky, DenseGram, DiagonalGram, GramInverse, Operator, Routes, RoutingOperator,
    vector,
};

use crate::twins::{Dense, all, assert_close, numbers, routing, times, transposed_times};

pub(crate) fn gram_times(dense: &Dense, x: &[f64], v: &[f64]) -> Vec<f64> {
    let weighted: Vec<_> = transposed_times(dense, v).iter().zip(x).map(|(z, x)| z * x).collect();
    times(dense, v.len(), &weighted)
}

fn applied(inverse: &mut dyn GramInverse, r: &[f64]) -> Vec<f64> {
    let mut out = vec![9.0; r.len()];
    inverse.apply(r, &mut out);
    out
}

#[test]
fn the_dense_inverse_is_exact_and_the_diagonal_is_its_diagonal() {
    for (operator, dense) in all() {
        let (m, x) = (operator.rows(), numbers(operator.cols(), 0.1..2.0, 1));
        let (mut shift, mut v) = (vec![0.5; m], numbers(m, -1.0..1.0, 2));
        (shift[2], v[2]) = (f64::INFINITY, 0.0);
        let mut r = gram_times(&dense, &x, &v);
        vector::add_scaled(&mut r, 0.5, &v);

        let mut exact = DenseGram::new(operator.as_ref()).unwrap();
        exact.rebuild(&|block: &mut Block| block.load(&x), &shift, 0.0);
        assert_close(&applied(&mut exact, &r), &v, 1e-9);

        let mut diagonal = DiagonalGram::new(operator.explicit().unwrap());
        diagonal.rebuild(&|block: &mut Block| block.load(&x), &shift, 0.0);
        let entry = |i: usize| {
            shift[i] + dense.iter().zip(&x).map(|(column, x)| x * column[i].powi(2)).sum::<f64>()
        };
        assert_close(
            &applied(&mut diagonal, &r),
            &(0..m).map(|i| r[i] / entry(i)).collect::<Vec<_>>(),
            1e-9,
        );
    }
}

#[test]
fn the_turns_invert_traffic_that_forgets_where_it_came_from() {
    // On a line with equal demands, what a flow does next depends on its last link alone.
    let (operator, dense) = routing(8, 1, 1, false);
    let (m, x) = (operator.rows(), vec![1.0; dense.len()]);
    let mut turns = operator.structured_gram(tm_core::Cluster::ALONE).unwrap();
    turns.rebuild(&|block: &mut Block| block.load(&x), &vec![0.0; m], 0.0);
    let r = gram_times(&dense, &x, &numbers(m, -1.0..1.0, 3));
    assert_close(&gram_times(&dense, &x, &applied(turns.as_mut(), &r)), &r, 0.03);
}

#[test]
fn the_turns_are_symmetric_and_positive_with_splits_hubs_and_rows_left_out() {
    let spokes = 1..300_u32;
    let ends: tm_core::LinkEnds = spokes.clone().flat_map(|node| [(0, node), (node, 0)]).collect();
    let toward = |target: u32| {
        let inward = spokes.clone().filter(|&node| node != target).map(|node| 2 * node - 1);
        let used: Vec<_> = (target > 0).then(|| 2 * target - 2).into_iter().chain(inward).collect();
        Routes::new(300, &ends, target as usize, &used).unwrap()
    };
    let star = RoutingOperator::new(300, ends.clone(), (0..300).map(toward).collect()).unwrap();

    for operator in [star, routing(11, 3, 3, true).0] {
        let (m, x) = (operator.rows(), numbers(operator.cols(), 0.1..2.0, 1));
        let shift: Vec<_> =
            (0..m).map(|row| if row % 7 == 0 { f64::INFINITY } else { 0.0 }).collect();
        let mut turns = operator.structured_gram(tm_core::Cluster::ALONE).unwrap();
        turns.rebuild(&|block: &mut Block| block.load(&x), &shift, 1e-6);
        let (u, v) = (numbers(m, -1.0..1.0, 4), numbers(m, -1.0..1.0, 5));
        let (pu, pv) = (applied(turns.as_mut(), &u), applied(turns.as_mut(), &v));
        assert_close(&[vector::dot(&pu, &v)], &[vector::dot(&pv, &u)], 1e-5);
        assert!(vector::dot(&pu, &u) > 0.0);
        assert!(pu.iter().enumerate().all(|(row, &value)| (value == 0.0) == (row % 7 == 0)));
    }
}

#[test]
fn a_dependent_row_is_left_out_of_a_factorisation() {
    let mut cholesky = Cholesky::new(3);
    cholesky
        .factor(|matrix| matrix.copy_from_slice(&[4.0, 0.0, 0.0, 4.0, 4.0, 0.0, 2.0, 2.0, 2.0]));
    let mut x = [10.0, 10.0, 8.0];
    cholesky.solve(&mut x);
    assert_close(&x, &[1.0, 0.0, 3.0], 1e-15);
}

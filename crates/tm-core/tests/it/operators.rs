//! Every operator is the matrix that it stands for.

use tm_core::{
    Error, Explicit, Exponent, Operator, Pattern, Routes, RoutingOperator, Sweeper, WeightedMatrix,
};

use crate::twins::{all, assert_close, numbers, routing, sparse, times, transposed_times};

fn exp_of(operator: &dyn Operator, y: &[f64]) -> (Vec<f64>, bool) {
    let (mut exponent, mut x) = (Exponent::new(y.len()), vec![0.0; operator.cols()]);
    exponent.set(operator, y);
    Sweeper::new(operator).sweep_stored(&mut x, None, |block| {
        block.values.fill(1.0);
        block.scale_by_exp(&exponent);
        block.stored.copy_from_slice(block.values);
        []
    });
    (x, exponent.factors().is_some())
}

#[test]
fn products_match_the_dense_matrix() {
    for (operator, dense) in all() {
        let (m, n) = (operator.rows(), operator.cols());
        let (x, mut y) = (numbers(n, 0.0..5.0, 1), numbers(m, -1.0..1.0, 2));
        let (mut ax, mut z) = (vec![9.0; m], vec![9.0; n]);
        for form in [operator.as_ref(), operator.explicit().unwrap()] {
            let mut sweeper = Sweeper::new(form);
            sweeper.apply(&x, &mut ax);
            sweeper.apply_transpose(&y, &mut z);
            assert_close(&ax, &times(&dense, m, &x), 1e-11);
            assert_close(&z, &transposed_times(&dense, &y), 1e-13);
            assert_eq!(sweeper.passes(), 2);
        }
        y[1] = if operator.is_nonnegative() { Exponent::CLOSED } else { 0.0 };
        let expected: Vec<_> = transposed_times(&dense, &y).into_iter().map(f64::exp).collect();
        assert_close(&exp_of(operator.as_ref(), &y).0, &expected, 1e-13);
    }
}

#[test]
fn running_products_give_way_before_they_overflow() {
    let (operator, dense) = routing(12, 1, 1, false);
    let mut y = vec![0.0; operator.rows()];
    assert!(exp_of(&operator, &y).1);
    // Every demand enters once and leaves once, so these cancel.
    y[22..34].fill(-900.0);
    y[34..].fill(901.0);
    let (x, multiplied) = exp_of(&operator, &y);
    assert!(!multiplied);
    assert_close(&x, &vec![1.0_f64.exp(); dense.len()], 1e-13);
}

#[test]
fn a_pass_has_the_same_bits_on_any_number_of_threads() {
    let (operator, _) = sparse(30, 40_000, false);
    let y = numbers(30, -1.0..1.0, 3);
    let [one, two, seven] = [1, 2, 7].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut out = vec![0.0; 30];
            let sum = Sweeper::new(operator.as_ref()).sweep(Some(&mut out), |block| {
                block.gather(&y);
                [block.values.iter().sum()]
            });
            (sum, out)
        })
    });
    assert!(one == two && one == seven);
}

#[test]
fn rows_and_columns_update_a_product_in_place() {
    for (operator, dense) in all().into_iter().filter(|(operator, _)| operator.cols() > 0) {
        let (matrix, m) = (operator.explicit().unwrap(), operator.rows());
        let mut x = numbers(matrix.cols(), 0.0..1.0, 4);
        let mut ax = times(&dense, m, &x);
        for (j, step) in [(5, 0.5), (77, -2.0), (5, 1.0)] {
            x[j] += step;
            matrix.column(j).add_to(step, &mut ax);
        }
        assert_close(&ax, &times(&dense, m, &x), 1e-11);
        assert_close(&(0..m).map(|i| matrix.row(i).dot(&x)).collect::<Vec<_>>(), &ax, 1e-11);
    }
}

#[test]
fn sprs_matrices_go_in_and_out() {
    let mut triplets = sprs::TriMat::new((2, 3));
    [(1, 0), (0, 2), (1, 2)].into_iter().for_each(|(i, j)| triplets.add_triplet(i, j, 1.0));
    for matrix in [triplets.to_csr(), triplets.to_csc()] {
        assert_eq!(Pattern::from_sprs(matrix.view()).unwrap().to_sprs(), triplets.to_csc());
    }
    triplets.add_triplet(1, 2, 1.0);
    let doubled = triplets.to_csc();
    assert!(matches!(
        Pattern::from_sprs(doubled.view()),
        Err(Error::Entry { row: 1, column: 2, .. })
    ));
    assert_eq!(WeightedMatrix::from_sprs(doubled.view()).unwrap().column(2).squared_norm(), 5.0);
}

#[test]
fn nodes_past_65_535_keep_their_numbers() {
    let ends: tm_core::LinkEnds = [(69_999, 65_536), (3, 69_999), (3, 65_536)].into();
    for (used, sum, loads) in
        [(&[0, 1][..], 3.0, [5.0, 4.0, 0.0]), (&[0, 1, 2], 3.5, [3.0, 2.0, 2.0])]
    {
        let routes = Routes::new(70_000, &ends, 65_536, used).unwrap();
        let (mut per_node, mut found) = (vec![0.0; 70_000], [0.0; 3]);
        routes.path_sums(0.0, &[1.0, 2.0, 4.0], &mut per_node);
        assert_eq!((per_node[69_999], per_node[3]), (1.0, sum));
        per_node[3] = 4.0;
        routes.carry(&mut per_node, &mut found);
        assert_eq!((found, per_node[65_536]), (loads, 5.0));
    }
}

#[test]
fn bad_data_is_refused() {
    assert!(Pattern::from_columns(2, [[0, 2]]).is_err());
    assert!(Pattern::from_columns(2, [[1, 1]]).is_err());
    assert!(WeightedMatrix::from_entries(2, [[(0, f64::NAN)]]).is_err());

    let ends: tm_core::LinkEnds = [(1, 0), (2, 1), (0, 1), (2, 0), (9, 0), (1, 1)].into();
    let routes = |target, used: &[u32]| Routes::new(3, &ends, target, used);
    assert!(routes(0, &[0, 1, 3]).is_ok());
    for used in [&[1, 0][..], &[0, 2], &[3, 0, 1], &[4], &[0, 5], &[6]] {
        assert!(routes(0, used).is_err(), "{used:?}");
    }
    assert!(routes(3, &[]).is_err());
    assert!(RoutingOperator::new(3, ends[..4].into(), vec![routes(0, &[0]).unwrap()]).is_err());
}

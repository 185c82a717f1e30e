//! Passes with several points, Gram matrices on the routes, and the shared factor.

use tm_core::{GramFactor, LANES, LaneSweeper, Operator, RowSubset, Sweeper, vector};

use crate::gram::gram_times;
use crate::twins::{all, assert_close, numbers, routing, times, transposed_times};

#[test]
fn a_lane_gets_the_dense_products_and_the_same_bits_in_any_company() {
    for (operator, dense) in all() {
        let point = |lane: usize| numbers(operator.rows(), -1.0..1.0, lane as u64);
        let mut sweeper = LaneSweeper::new(operator.as_ref());
        let mut first = Vec::new();
        for count in [LANES, 3, 1] {
            (0..count).for_each(|lane| sweeper.point(lane).copy_from_slice(&point(lane)));
            sweeper
                .sweep(count, |_, _, values, _| values.iter_mut().for_each(|z| *z = *z * *z + 1.0));
            for lane in 0..count {
                let x: Vec<_> =
                    transposed_times(&dense, &point(lane)).iter().map(|z| z * z + 1.0).collect();
                assert_close(sweeper.product(lane), &times(&dense, operator.rows(), &x), 1e-12);
            }
            first.push(sweeper.product(0).to_vec());
        }
        assert!(first.iter().all(|product| *product == first[0]));
    }
}

#[test]
fn gram_matrices_and_quadratic_forms_are_exact_with_splits_and_rows_left_out() {
    for ((operator, dense), every) in all().iter().flat_map(|case| [(case, 1000), (case, 3)]) {
        let subset = RowSubset::new(operator.as_ref(), |row| row % every != 1).unwrap();
        let (rows, x) = (subset.rows(), numbers(operator.cols(), 0.1..2.0, 1));
        let pairs = || rows.iter().flat_map(|&i| rows.iter().map(move |&j| (i, j)));
        let entry = |(i, j): (usize, usize)| {
            f64::from(j <= i) * dense.iter().zip(&x).map(|(a, x)| x * a[i] * a[j]).sum::<f64>()
        };
        assert_close(
            &subset.gram(&x, &|| false).unwrap(),
            &pairs().map(entry).collect::<Vec<_>>(),
            1e-12,
        );

        let matrix: Vec<_> = pairs().map(|(i, j)| ((i * j + i + j) as f64).sin()).collect();
        let form =
            |a: &Vec<f64>| pairs().zip(&matrix).map(|((i, j), m)| m * a[i] * a[j]).sum::<f64>();
        let forms = subset.quadratic_forms(&matrix, &|| false).unwrap();
        assert_close(&forms, &dense.iter().map(form).collect::<Vec<_>>(), 1e-11);
        assert!(subset.gram(&x, &|| true).is_none());
    }
}

#[test]
fn the_factor_inverts_a_singular_gram_matrix_with_or_without_some_rows() {
    let (operator, dense) = routing(24, 3, 3, true);
    let (m, x) = (operator.rows(), numbers(operator.cols(), 0.1..2.0, 1));
    let mut shift = vec![0.0; m];
    shift[7] = f64::INFINITY;
    let factor = GramFactor::new(&operator, &x, &shift, &|| false).unwrap();
    assert!(!factor.has(7) && GramFactor::new(&operator, &x, &shift, &|| true).is_none());
    let mut lanes = factor.lanes();
    let lacking = [vec![], vec![3, 40, 41, m - 2]];
    let left_out = lacking.each_ref().map(|rows| lanes.leave_out(rows));
    let clear = |lane: usize, mut v: Vec<f64>| {
        lacking[lane].iter().chain(&[7]).for_each(|&row| v[row] = 0.0);
        v
    };
    let right = [0, 1]
        .map(|lane| clear(lane, gram_times(&dense, &x, &clear(lane, numbers(m, -1.0..1.0, 2)))));
    (0..2).for_each(|lane| lanes.load(lane, &right[lane]));
    lanes.apply(&left_out);
    for (lane, right) in right.iter().enumerate() {
        let mut found = vec![0.0; m];
        lanes.unload(lane, 1.0, &mut found);
        let mut miss = clear(lane, gram_times(&dense, &x, &clear(lane, found)));
        vector::add_scaled(&mut miss, -1.0, right);
        assert!(vector::norm(&miss) < 1e-3 * vector::norm(right), "{}", vector::norm(&miss));
    }
}

#[test]
fn a_stub_nodes_rows_pick_out_its_demand_to_itself() {
    let (operator, _) = routing(6, 1, 1, false);
    let stubs = operator.stub_nodes(operator.cluster());
    assert_eq!(stubs.iter().map(|stub| stub.column).collect::<Vec<_>>(), [Some(0), Some(35)]);
    for stub in stubs {
        let (mut y, mut z) = (vec![0.0; operator.rows()], vec![0.0; 36]);
        y[stub.ingress] = 1.0;
        stub.links.iter().for_each(|&link| y[link] = -1.0);
        Sweeper::new(&operator).apply_transpose(&y, &mut z);
        assert!(
            z.iter().enumerate().all(|(column, &z)| z == f64::from(Some(column) == stub.column))
        );
    }
}

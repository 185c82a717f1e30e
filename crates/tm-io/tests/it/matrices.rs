//! Sparse matrices and vectors.

use tm_io::{Error, Reader};

use crate::support::*;

fn dense(matrix: &sprs::CsMat<f64>) -> Vec<f64> {
    matrix.to_dense().iter().copied().collect()
}

fn market(rest: &str) -> Result<Vec<f64>, Error> {
    let text = format!("%%MatrixMarket matrix {rest}");
    Reader::new().matrix(&Files::new().with("a.mtx", text)).map(|matrix| dense(&matrix))
}

#[test]
fn every_layout_that_scipy_writes_is_the_same_matrix() {
    let names = "csr.npz csc.npz coo.npz bsr.npz dia.npz sparse.mtx dense.mtx dense.npy";
    for name in names.split(' ') {
        let matrix = Reader::new().matrix(&fixture(name)).unwrap();
        assert_eq!((matrix.shape(), matrix.nnz()), ((2, 4), 3), "{name}");
        assert_eq!(dense(&matrix), [1., 0., 2., 0., 0., 0., 0., -3.], "{name}");
    }
}

#[test]
fn symmetry_and_patterns_are_expanded() {
    assert_eq!(
        market("coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n").unwrap(),
        [0., 1., 1., 1.]
    );
    assert_eq!(market("array real symmetric\n2 2\n1\n2\n3D0\n").unwrap(), [1., 2., 2., 3.]);
    let skew = market("array real skew-symmetric\n3 3\n1\n2\n3\n").unwrap();
    assert_eq!(skew, [0., -1., -2., 1., 0., -3., 2., 3., 0.]);
}

#[test]
fn faulty_matrices_are_refused_at_once() {
    for (rest, line, cause) in [
        ("2 2 99999999999999\n1 1 1\n", 2, "the file holds 1"),
        ("2 2 1\n1 1 1\n2 2 1\n", 4, "holds more"),
        ("99999999999 99999999999 1\n1 1 1\n", 2, "the limit is"),
        ("2 2 2\n1 1 1\n1 1 1\n", 4, "given twice"),
        ("2 2 1\n0 1 1\n", 3, "row 0 is outside"),
        ("2 2 1\n1 1 nan\n", 3, "not a finite number"),
        ("2 2 1\n1 1\n", 3, "row column value"),
    ] {
        assert_refused(market(&format!("coordinate real general\n{rest}")), line, cause);
    }
    assert_refused(market("coordinate complex general\n1 1 0\n"), 1, "must be real");
}

#[test]
fn vectors_hold_finite_numbers() {
    let read = |text: &str| Reader::new().vector(&Files::new().with("b", text));
    assert_eq!(read("# b\n1\n\n-2.5e0\n").unwrap(), [1.0, -2.5]);
    assert_eq!(read("%%MatrixMarket matrix array real general\n2 1\n0\n4\n").unwrap(), [0.0, 4.0]);
    assert_refused(read("1\nNaN\n"), 2, "not a finite number");
    assert_refused(read("1 2\n"), 1, "one a line");
}

//! Inputs in memory, and loads as an array.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_io::sprs::CsMat;
use tm_io::{Content, ContentColumn, DecimalMark, Error, Reader};
use tm_net::Loads;

use crate::support::*;

const NAME: &str = "<given>";

fn holding(content: Content) -> Reader {
    Reader::new().with_decimal(DecimalMark::Comma).with_content(NAME, content)
}

fn loads_of(content: Content) -> Result<Loads, Error> {
    holding(content).loads(Path::new(NAME), &layout("source,target\nA,B\nB,A\n"))
}

fn array(shape: &str, fortran: bool, values: &[f64]) -> Content {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let mut bytes = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    Content::bytes(bytes)
}

#[test]
fn a_table_keeps_the_bits_of_its_numbers_whatever_the_files_decimal_mark() {
    let mut random = Random::seed_from_u64(1);
    // Any bits up to the largest load.
    let any: Vec<f64> =
        (0..300).map(|_| f64::from_bits(random.random_range(0..1e100_f64.to_bits()))).collect();
    for values in [vec![1.234, 12.345, f64::NAN], any] {
        let times: Vec<i64> = (0..values.len() as i64).collect();
        let columns =
            [("time", ContentColumn::Signed(&times)), ("A->B", ContentColumn::Numbers(&values))];
        let loads = loads_of(Content::table(&columns)).unwrap();
        for (interval, value) in values.into_iter().enumerate() {
            assert_eq!(loads.get(interval, 0), Some(value).filter(|value| !value.is_nan()));
        }
    }
}

#[test]
fn an_array_of_loads_has_the_links_and_then_the_totals() {
    let rows = |loads: &Loads, interval| loads.interval(interval).collect::<Vec<_>>();
    let series = loads_of(array("2, 2", true, &[1.0, 2.0, f64::NAN, 4.0])).unwrap();
    assert_eq!(rows(&series, 0), [Some(1.0), None, None, None, None, None]);
    assert_eq!(rows(&series, 1)[..3], [Some(2.0), Some(4.0), None]);
    let all = [1.0, 2.0, 3.0, 4.0, 5.0, 0.0];
    let single = loads_of(array("6,", false, &all)).unwrap();
    assert_eq!((single.times(), rows(&single, 0)), (&[None][..], all.map(Some).to_vec()));

    for (shape, values, cause) in [
        ("3,", &all[..3], "those of the 2 links, or 6 with the node totals"),
        ("0, 2", &[], "shape [0, 2]"),
        ("2,", &[f64::NAN; 2], "every load is missing"),
        ("2, 2", &[1.0, 1.0, 1.0, -1.0], "<given>: B->A in interval 1: the load is negative"),
    ] {
        let message = loads_of(array(shape, false, values)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_matrix_comes_by_columns_and_without_its_zeros() {
    let by_rows = CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 0], vec![0.0, 2.0, 3.0]);
    let matrix = holding(Content::matrix(by_rows)).matrix(Path::new(NAME)).unwrap();
    assert_eq!(matrix, CsMat::new_csc((2, 2), vec![0, 1, 2], vec![1, 0], vec![3.0, 2.0]));
}

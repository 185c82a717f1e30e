//! Bad input gets exit code 2 and its place, and changes no file.

use crate::harness::Folder;
use crate::main_job::LINE;

const LOADS: &str = "source,target,load\nA,B,1\n";
const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv -o out.csv";

#[test]
fn a_bad_file_is_named_with_its_line_and_cause() {
    let cases = [
        ("loads.csv", "source,target,load\nA,B,1\nA,X,1\n", ["line 3", "X"]),
        ("loads.csv", "source,target,load\nA,C,1\n", ["line 2", "A->C"]),
        ("loads.csv", "source,target,load\nA,B,-1\n", ["line 2", "negative"]),
        ("loads.csv", "source,target,load\nA,B,NaN\n", ["line 2", "NaN"]),
        ("loads.csv", "source,target,load\nA,B,1\nA,B,1\n", ["line 3", "A->B"]),
        ("loads.csv", "", ["empty", ""]),
        ("topology.csv", "", ["empty", ""]),
        ("topology.csv", "source,target,weight\nA,B,1\nB,A,0\n", ["line 3", "weight"]),
        ("topology.csv", "source,target,weight\nA,B,-2\n", ["line 2", "weight"]),
    ];
    for (file, content, [first, second]) in cases {
        let folder =
            Folder::with(&[("topology.csv", LINE), ("loads.csv", LOADS), ("out.csv", "kept")]);
        folder.write(file, content);
        folder.refused(ESTIMATE, &[file, first, second]);
        assert_eq!(folder.read("out.csv"), "kept");
    }
}

#[test]
fn a_bad_option_is_named() {
    let folder = Folder::with(&[("topology.csv", LINE), ("loads.csv", LOADS), ("out.csv", "kept")]);
    let cases = [
        ("--method simplex", "dual-universal"),
        ("--lambda -1", "above zero"),
        ("--tol 0", "above zero"),
        ("--noise 2", "2%"),
        ("--threads 0", "--threads"),
        ("--prior nowhere.csv", "nowhere.csv"),
    ];
    for (option, word) in cases {
        folder.refused(&format!("{ESTIMATE} {option}"), &[word]);
        assert_eq!(folder.read("out.csv"), "kept");
    }
}

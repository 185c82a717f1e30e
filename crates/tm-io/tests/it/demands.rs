//! Demands in the formats of others, and folders of them.

use tm_io::Reader;

use crate::support::*;

const GRAPH: &str = "NODES 3\nlabel x y\nC 0 0\nB 0 0\nA 0 0\n\n\
    EDGES 1\nlabel src dest weight bw delay\nl 0 1 1 1 1\n";

#[test]
fn a_square_table_has_sources_as_rows_unless_its_corner_says_otherwise() {
    for text in [
        ",A,B\nA,-,1.5\nB,2,\n",
        "Matrix of March\n\nsource;A;B;Total\nB;2;0;2\nA;0;1,5;1,5\nTotal;2;1,5;3,5\n",
        "\"A\" \"B\"\n\"A\" 0 1.5\n\"B\" 2 0\n",
        ",A,B\na,0,1.5\nb,2,0\n",
        "to\\from,A,B\nA,0,2\nB,1.5,0\n",
    ] {
        assert_eq!(flows(&demands(text).unwrap()), ["A->B 1.5", "B->A 2"], "{text}");
    }
    assert_eq!(flows(&demands(",0,1\n0,0,1\n1,2,0\n").unwrap()), ["0->1 1", "1->0 2"]);
    assert_refused(demands(",A,B\nA,0,1\nA,0,2\n"), 3, "twice");
}

#[test]
fn arrays_read_alike_in_either_order_and_any_type() {
    for name in ["series-c.npy", "series-f.npy"] {
        let read = Reader::new().demands(&fixture(name), None).unwrap();
        assert_eq!(read.matrices(), [[0., 2., 1., 3.], [4., 6., 5., 7.]]);
        let triangle = layout(TRIANGLE);
        let refusal = Reader::new().demands(&fixture(name), Some(triangle.nodes()));
        assert_refused(refusal, None, "for 2 nodes, and the network has 3");
    }
    let bytes = std::fs::read(fixture("series-c.npy")).unwrap();
    assert_refused(demands(&bytes[..bytes.len() - 4]), None, "holds 7 values");
}

#[test]
fn repetita_takes_names_from_the_graph_beside_it_or_else_the_order_of_the_network() {
    let (files, triangle) = (Files::new(), layout(TRIANGLE));
    let path = files.with("net.0000.demands", "DEMANDS 2\nlabel src dest bw\nd 0 1 5\ne 0 1 2\n");
    let read = |nodes| flows(&Reader::new().demands(&path, nodes).unwrap());
    assert_eq!([read(None), read(Some(triangle.nodes()))], [["0->1 7"], ["A->B 7"]]);
    assert!(!tm_io::names_nodes(&path));
    files.with("net.graph", GRAPH);
    assert_eq!([read(None), read(Some(triangle.nodes()))], [["C->B 7"], ["C->B 7"]]);
    assert!(tm_io::names_nodes(&path));
    let huge = demands("DEMANDS 1\nlabel src dest bw\nd 0 4000000000 5\n");
    assert_refused(huge, None, "the limit is");
}

#[test]
fn a_folder_is_a_series_in_order_of_time_or_of_name() {
    let files = Files::new();
    for (name, value) in [("tm10.csv", 3), ("tm9.csv.gz", 2)] {
        files.with(name, gzipped(format!("A->B\n{value}\n")));
    }
    files.with("README.md", "About these files");
    files.with("net.graph", GRAPH);
    let read = Reader::new().demands(&files.path(""), None).unwrap();
    assert_eq!(flows(&read), ["tm9 A->B 2", "tm10 A->B 3"]);

    let files = Files::new();
    for (name, day) in [("a", 2), ("b", 1), ("c", 3)] {
        files.with(name, format!("time,A->B\n2026-01-0{day},{day}\n"));
    }
    let read = Reader::new().demands(&files.path(""), None).unwrap();
    assert_eq!(flows(&read), ["2026-01-01 A->B 1", "2026-01-02 A->B 2", "2026-01-03 A->B 3"]);
    files.with("d", "time,B->A\n2026-01-01,1\n");
    assert_refused(Reader::new().demands(&files.path(""), None), None, "d: an earlier file");
}

#[test]
fn sndlib_and_repetita_read_back() {
    let series = demands("time,New York->B,B->New York\nt1,0.1,0\nt2,3,1e20\n").unwrap();
    let single = demands("New York->B,B->B\n0.1,7\n").unwrap();
    for original in [single, series] {
        let files = Files::new();
        tm_io::write_sndlib(Some(&files.path("s")), &original).unwrap();
        tm_io::write_repetita(Some(&files.path("r")), &original).unwrap();
        let read = |name| Reader::new().demands(&files.path(name), Some(original.nodes())).unwrap();
        assert_eq!(read("s"), original);
        assert_eq!(read("r").matrices(), original.matrices());
        let again = tm_io::write_sndlib(Some(&files.path("s")), &original);
        assert_eq!(again.is_err(), original.intervals() > 1);
    }
}

#[test]
fn sndlib_multiplies_by_the_routing_unit_and_skips_paths() {
    let text = "?SNDlib native format; type: network; version: 1.0\nNODES (\n A\n B (1 2)\n)\n\
        ADMISSIBLE_PATHS (\n d (\n  P_0 ( L )\n )\n)\nDEMANDS (\n d (A B) 4 2.5 3 # note\n)\n";
    assert_eq!(flows(&demands(text).unwrap()), ["A->B 10"]);
    assert_refused(demands(text.replace("(A B)", "(A C)")), 12, "not among the nodes");
}

#[test]
fn a_small_file_cannot_claim_a_vast_matrix() {
    let rows: String = (0..10_000).map(|k| format!("a{k},b{k},1\n")).collect();
    assert_refused(demands(format!("source,target,demand\n{rows}")), None, "20000 nodes");
}

//! The native files, clean and faulty.

use tm_io::Reader;
use tm_net::Layout;

use crate::support::*;

#[test]
fn a_topology_without_reverse_rows_is_undirected_and_says_so() {
    let (files, mut reader) = (Files::new(), Reader::new());
    let read = reader.topology(&files.with("t.csv", "source,target,capacity\nA,B,5\nB,C,\n"));
    assert_eq!(links(&read.unwrap()), ["A->B 1 5", "B->A 1 5", "B->C 1", "C->B 1"]);
    assert!(reader.take_notes()[0].contains("t.csv: no row has its reverse"));
    let directed = topology("source,target\nA,B\nB,A\nB,C\n").unwrap();
    assert_eq!(links(&directed), ["A->B 1", "B->A 1", "B->C 1"]);
}

#[test]
fn faulty_topologies_are_refused_on_their_line() {
    for (text, line, cause) in [
        ("", 1, "empty"),
        ("source,target\n", 1, "no rows"),
        ("A,B,1\nB,C,2\n", 1, "no `source` column"),
        ("source,target,weight\nA,B,1\n\nB,C,0\n", 4, "above zero"),
        ("source,target,weight\r\nA,B,-1\r\n", 2, "above zero"),
        ("source,target,weight\nA,B,\n", 2, "has no value"),
        ("source,target,weight\nA,B,1,5\n", 2, "this row has 4"),
        ("source,target\nA,A\n", 2, "itself"),
        ("source,target\nA,\"B\nB,C\n", 2, "never closed"),
        ("source,target,link\nA,B,x\nA,B,x\n", 3, "listed twice"),
    ] {
        assert_refused(topology(text), line, cause);
    }
}

#[test]
fn long_and_wide_loads_agree() {
    let names = layout(TRIANGLE).names().to_vec();
    for text in [
        "time,source,target,load\nt1,A,B,5\nt1,*,C,0\nt2,A,B,NA\nt2,*,C,1e-6\n",
        "time,link,load\nt1,A->B,5\nt2,*->C,1e-6\nt1,*->C,0\n",
        "time,*->C,A->B\nt1,0,5\nt2,0.000001,\n",
    ] {
        let expected = ["t1 A->B 5", "t1 *->C 0", "t2 *->C 0.000001"];
        assert_eq!(measured(&names, &loads(text).unwrap()), expected);
    }
    assert_eq!(loads("link,load\nA->B,1\n").unwrap().times(), [None]);
}

#[test]
fn faulty_loads_are_refused_on_their_line() {
    for (text, line, cause) in [
        ("link,load\nA->B,1\nA->Bx,2\n", 3, "did you mean A->B?"),
        ("source,target,load\nA,Z,1\n", 2, "no node `Z`"),
        ("time,A->B,A->Z\n1,2,3\n", 1, "no link A->Z"),
        ("link,load\nA->B,-1\n", 2, "negative"),
        ("link,load\nA->B,NaN\n", 2, "not a number"),
        ("link,load\nA->B,inf\n", 2, "not finite"),
        ("link,load\nA->B,1e999\n", 2, "not finite"),
        ("link,load\nA->B,1\nA->B,1\n", 3, "repeated"),
        ("time,A->B\n1,2\n1,3\n", 3, "repeated at 1"),
        ("time,A->B,B->A\n1,2,3\n2,4\n", 3, "this row has 2"),
        ("time,link,load\n,A->B,1\n", 2, "time is empty"),
    ] {
        assert_refused(loads(text), line, cause);
    }
    assert_refused(loads("link,load\nA->B,\n"), None, "every load is missing");
}

#[test]
fn parallel_links_are_told_apart_by_name() {
    let (files, layout) = (Files::new(), layout("source,target,link\nA,B,x\nA,B,y\n"));
    let read = |text: &str| Reader::new().loads(&files.with("l.csv", text), &layout);
    let loads = read("source,target,link,load\nB,A,x,1\nA,B,y,2\n").unwrap();
    assert_eq!(measured(layout.names(), &loads), ["B->A#x 1", "A->B#y 2"]);
    assert_refused(read("source,target,load\nA,B,1\n"), 2, "A->B#x, A->B#y");
}

#[test]
fn a_routing_names_the_links_of_its_loads() {
    let (files, mut reader) = (Files::new(), Reader::new());
    let text = "link,source,target,fraction\nup,A,B,\nup,A,C,0.5\ndown,A,C,0.5\n";
    let layout = Layout::of_table(&reader.routing(&files.with("r.csv", text)).unwrap());
    let loads = reader.loads(&files.with("l.csv", "time,down,up\n0,1,2\n"), &layout).unwrap();
    assert_eq!(measured(layout.names(), &loads), ["0 up 2", "0 down 1"]);
    let twice = files.with("r.csv", "link,source,target\nup,A,B\nup,A,B\n");
    assert_refused(reader.routing(&twice), 3, "twice");
}

#[test]
fn demands_take_the_numbering_of_a_network() {
    let (files, layout) = (Files::new(), layout(TRIANGLE));
    let read = |text: &str| Reader::new().demands(&files.with("d.csv", text), Some(layout.nodes()));
    for text in ["source,target,demand\nC,A,7\n", "C->A\n7\n"] {
        assert_eq!(read(text).unwrap().matrices(), [[0., 0., 7., 0., 0., 0., 0., 0., 0.]]);
    }
    assert_refused(read("source,target,demand\nC,D,7\n"), 2, "no node `D`");
    assert_refused(read("source,target,demand\nC,A,7\nC,A,7\n"), 3, "twice");
    assert_refused(read("source,target,demand\nC,A,-7\n"), 2, "negative");
}

#[test]
fn demands_without_a_network_bring_their_own_nodes() {
    let read = demands("time,source,target,demand\n1,X,Y,2\n2,Z,X,3\n").unwrap();
    assert_eq!(flows(&read), ["1 X->Y 2", "2 Z->X 3"]);
}

#[test]
fn a_number_under_status_is_no_weight() {
    let (files, times) = (Files::new(), [Some("1".to_owned())]);
    let changes = |heading: &str| {
        let path = files.with("changes", format!("time,source,target,{heading}\n1,A,B,2\n"));
        Reader::new().changes(&path, &topology(TRIANGLE).unwrap(), &times)
    };
    assert_refused(changes("status"), 2, "--column weight=status");
    assert!(changes("weight").unwrap().iter().eq([(0, tm_net::Change::Weight(0, 2.0))]));
}

#[test]
fn loads_of_many_blocks_are_read_to_their_last_row() {
    let padding = " ".repeat(2000);
    let rows: String = (0..17_000).map(|k| format!("{k},{padding}{k},7\n")).collect();
    let found = loads(format!("time,A->B,B->A\n{rows}")).unwrap();
    assert_eq!(found.intervals(), 17_000);
    assert!((0..17_000).all(|k| [found.get(k, 0), found.get(k, 1)] == [Some(k as f64), Some(7.0)]));
}

//! `tm bounds`, `tm failures` and `tm simulate --fail`, on networks small enough to work out by hand.

use crate::harness::{Folder, values};

/// A triangle A, B, C, and D hanging from C.
fn kite() -> Folder {
    let folder = Folder::with(&[
        ("topology.csv", "source,target,capacity\nA,B,20\nB,C,20\nA,C,10\nC,D,20\n"),
        ("demands.csv", "source,target,demand\nA,B,8\nA,C,3\nB,D,2\n"),
        ("groups.csv", "SRLG,from,to,node\nduct,B,A,\nduct,a,c,\npower,,,C\n"),
    ]);
    folder.ok("simulate --topology topology.csv --demands demands.csv -o loads.csv");
    folder
}

const KITE: &str = "--topology topology.csv --demands demands.csv";

/// The cells of the row that starts with `start`.
fn row<'a>(csv: &'a str, start: &str) -> Vec<&'a str> {
    csv.lines().find(|line| line.starts_with(start)).expect(start).split(',').collect()
}

fn assert_near(cell: &str, expected: f64) {
    assert!((cell.parse::<f64>().unwrap() - expected).abs() < 1e-6, "{cell} for {expected}");
}

#[test]
fn each_link_gets_its_worst_circuit() {
    let ran = kite().ok(&format!("failures {KITE}"));
    let header = "source,target,normal,worst,failure,capacity,utilisation,cut_off\n";
    assert!(ran.stdout.starts_with(header));
    assert_eq!(row(&ran.stdout, "A,C,")[2..], ["3", "11", "A<->B", "10", "1.1", "0"]);
    assert_eq!(row(&ran.stdout, "C,D,")[2..5], ["2", "2", ""]);
    assert!(ran.stderr.contains("A->C, reaches 110% when A<->B fails; 1 link over capacity"));
    assert!(ran.stderr.contains("cut off by 1 failure, most of all by C<->D: 2"));
}

#[test]
fn nodes_and_groups_fail_and_traffic_grows() {
    let folder = kite();
    folder.ok(&format!(
        "failures {KITE} --each node --groups groups.csv --growth 100% --by-failure f.csv"
    ));
    let table = folder.read("f.csv");
    assert_eq!(table.lines().count(), 1 + 4 + 2);
    assert_eq!(row(&table, "node C")[1..3], ["10", "4"]);
    assert_eq!(row(&table, "group power")[1..3], ["10", "4"]);
    assert_eq!(row(&table, "group duct")[1..3], ["22", "22"]);
}

#[test]
fn a_simulation_takes_failures_by_any_name() {
    let folder = kite();
    for name in ["A<->B", "B<->A", "a->b"] {
        let loads =
            values(&folder.ok(&format!("simulate {KITE} --fail {name} --growth 50%")).stdout);
        assert_eq!([loads["A,B"], loads["A,C"], loads["C,B"]], [0.0, 16.5, 12.0]);
    }
    let both = folder.ok(&format!("simulate {KITE} --fail A<->B --fail A<->C"));
    assert_eq!(
        both.stdout,
        folder.ok(&format!("simulate {KITE} --groups groups.csv --fail duct")).stdout
    );
    assert_eq!(both.stdout, folder.ok(&format!("simulate {KITE} --fail A")).stdout);
    assert!(both.stderr.contains("demands of 11.00 in all have no route"));
}

#[test]
fn the_guarantee_covers_a_matrix_that_the_loads_cannot_rule_out() {
    // Without totals, what crosses B→C may be for C alone, and then A→C takes it all.
    let folder = kite();
    folder.write(
        "links.csv",
        "link,load\nA->B,8\nA->C,3\nB->C,2\nB->A,0\nC->A,0\nC->B,0\nC->D,2\nD->C,0\n",
    );
    let alone = folder.ok("failures --topology topology.csv --loads links.csv --noise 10%").stdout;
    assert_near(row(&alone, "A,C,")[3], 12.1);
    let both = folder.ok(&format!("failures {KITE} --loads loads.csv --growth 10%")).stdout;
    assert_eq!(row(&both, "source")[8..], ["bound", "bound_failure", "bound_utilisation", "exact"]);
    assert_near(row(&both, "A,C,")[8], 12.1);
}

#[test]
fn the_guarantee_takes_loads_by_interface_as_an_estimate_does() {
    let folder = Folder::with(&[
        (
            "topology.csv",
            "source,target,source_interface,target_interface\nA,B,e1,e1\nB,C,e2,e1\nA,C,e2,e2\n",
        ),
        (
            "loads.csv",
            "time,device,interface,in_bps,out_bps\n\
             2026-03-02T10:00:00Z,A,e1,0,8\n\
             2026-03-02T10:00:00Z,B,e2,0,2\n\
             2026-03-02T10:00:00Z,A,e2,0,3\n",
        ),
    ]);
    let worst = folder.ok("failures --topology topology.csv --loads loads.csv").stdout;
    assert_near(row(&worst, "A,C,")[2], 3.0);
    assert_near(row(&worst, "A,C,")[3], 11.0);
}

#[test]
fn bounds_widen_with_noise_and_say_when_nothing_fits() {
    let folder = Folder::with(&[
        ("routing.csv", "link,source,target\nx,A,B\nx,A,C\ny,A,C\ny,B,C\n"),
        ("loads.csv", "time,link,load\n9:00,x,10\n9:00,y,7\n"),
        ("wrong.csv", "link,load\nx,10\n*->A,11\n*->B,0\n*->C,0\nA->*,0\n"),
    ]);
    let exact = folder.ok("bounds --routing routing.csv --loads loads.csv").stdout;
    assert!(exact.starts_with("time,source,target,lower,upper\n"));
    assert_near(row(&exact, "9:00,A,B,")[3], 3.0);
    assert_eq!(row(&exact, "9:00,C,A,")[3..], ["0", "inf"]);
    let noisy =
        folder.ok("bounds --routing routing.csv --loads loads.csv --noise 10% --top all").stdout;
    assert_near(row(&noisy, "9:00,A,B,")[3], 9.0 - 7.7);
    assert_near(row(&noisy, "9:00,A,B,")[4], 11.0);
    assert_eq!(row(&noisy, "9:00,A,B,")[5], "yes");

    let ran = folder.run("bounds --routing routing.csv --loads wrong.csv --summary run.json");
    assert_eq!((ran.code, folder.json("run.json")["status"].as_str()), (3, Some("infeasible")));
    assert!(ran.stderr.contains("they need --noise 5% or more"), "{}", ran.stderr);
}

#[test]
fn mistakes_are_named() {
    let folder = kite();
    folder.write("bad.csv", "group,link\nduct,A->B\nduct,A->D\n");
    folder.refused(&format!("failures {KITE} --groups bad.csv"), &["bad.csv, line 3", "A->D"]);
    folder.refused(&format!("failures {KITE} --each group"), &["--groups"]);
    folder.refused(&format!("failures {KITE} --noise 2%"), &["--loads"]);
    folder.refused("failures --topology topology.csv", &["--demands", "--loads"]);
    folder
        .refused(&format!("simulate {KITE} --fail A<->E"), &["cannot fail A<->E", "did you mean"]);
    folder.refused(&format!("simulate {KITE} --growth 30"), &["30%"]);
    folder.write("topology.csv", "source,target,link\nA,B,red\nA,B,blue\nB,C,\nC,D,\n");
    folder.refused(&format!("simulate {KITE} --fail A<->B"), &["A<->B#red", "A<->B#blue"]);
    let loads = folder.ok(&format!("simulate {KITE} --fail red")).stdout;
    assert_eq!(loads, folder.ok(&format!("simulate {KITE} --fail A<->B#red")).stdout);
}

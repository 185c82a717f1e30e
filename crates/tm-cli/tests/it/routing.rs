//! LANs, overload, tunnels, routers' dumps and pyNTM's models, through the commands.

use std::collections::BTreeMap;

use crate::harness::{Folder, values};

/// A square A–B–D–C with a dear diagonal, and E behind D.
const SQUARE: &str = "source,target,weight,capacity\nA,B,1,100\nB,D,1,100\nA,C,1,100\nC,D,2,100\nB,C,5,100\nD,E,1,100\n";
const DEMANDS: &str = "source,target,demand\nA,D,12\nA,E,6\n";

fn square(files: &[(&str, &str)]) -> Folder {
    Folder::with(&[&[("t.csv", SQUARE), ("d.csv", DEMANDS)], files].concat())
}

/// The loads above zero, without the node totals, as `A->B 12`.
fn simulated(folder: &Folder, arguments: &str) -> Vec<String> {
    let loads = values(&folder.ok(&format!("simulate {arguments}")).stdout).into_iter();
    let carried = loads.filter(|(name, load)| *load > 0.0 && !name.contains('*'));
    carried
        .map(|(name, load)| format!("{} {}", name.replace(',', "->"), (load * 1e9).round() / 1e9))
        .collect()
}

#[test]
fn a_lan_splits_by_the_routers_beyond_it() {
    let links = "A,L,1\nB,L,1\nC,L,1\nA,X,1\nB,T,1\nC,T,1\nX,T,1\n";
    let folder = Folder::with(&[
        ("plain.csv", &format!("source,target,weight\n{links}")),
        ("zero.csv", &format!("source,target,weight\n{links}L,A,0\nL,B,0\nL,C,0\n")),
        ("nodes.csv", "node,role\nL,lan\n"),
        ("d.csv", "source,target,demand\nA,T,9\n"),
    ]);
    let expected = ["A->L 6", "A->X 3", "B->T 3", "C->T 3", "L->B 3", "L->C 3", "X->T 3"];
    assert_eq!(
        simulated(&folder, "--topology plain.csv --nodes nodes.csv --demands d.csv"),
        expected
    );
    assert_eq!(simulated(&folder, "--topology zero.csv --demands d.csv"), expected);
}

#[test]
fn overload_and_the_maximum_metric_keep_traffic_away() {
    let folder = square(&[
        ("nodes.csv", "node,overload\nB,yes\nC,no\n"),
        ("isis.csv", &SQUARE.replace("weight", "isis_metric").replace("D,E,1", "D,E,16777215")),
    ]);
    assert_eq!(
        simulated(&folder, "--topology t.csv --nodes nodes.csv --demands d.csv"),
        ["A->C 18", "C->D 18", "D->E 6"]
    );
    assert!(
        simulated(&folder, "--topology t.csv --nodes nodes.csv --demands d.csv --fail C")
            .is_empty()
    );
    assert_eq!(simulated(&folder, "--topology isis.csv --demands d.csv"), ["A->B 12", "B->D 12"]);
    assert!(
        folder.ok("convert --topology isis.csv").stdout.starts_with("source,target,isis_metric")
    );
}

#[test]
fn tunnels_steer_split_loop_and_fall_back() {
    let with = |tunnels: &str, more: &str| {
        let folder =
            square(&[("lsp.csv", &format!("tunnel,source,target,via,share,shortcut\n{tunnels}"))]);
        simulated(&folder, &format!("--topology t.csv --tunnels lsp.csv --demands d.csv {more}"))
    };
    assert_eq!(with("x,A,D,C\n", ""), ["A->B 6", "A->C 12", "B->D 6", "C->D 12", "D->E 6", "x 12"]);
    assert_eq!(with("x,A,D,C,,yes\n", ""), ["A->C 18", "C->D 18", "D->E 6", "x 18"]);
    assert_eq!(
        with("x,A,D,C,75%\ny,A,D,,25%\n", ""),
        ["A->B 9", "A->C 9", "B->D 9", "C->D 9", "D->E 6", "x 9", "y 3"]
    );
    assert_eq!(with("x,A,D,B;A\n", ""), ["A->B 30", "B->A 12", "B->D 18", "D->E 6", "x 12"]);
    assert_eq!(with("x,A,D,A->C;C->D\n", "--fail C<->D"), ["A->B 18", "B->D 18", "D->E 6", "x 12"]);
}

#[test]
fn a_tunnel_follows_the_changes() {
    let folder = square(&[
        ("lsp.csv", "tunnel,source,target,via\nx,A,D,A->C;C->D\n"),
        ("series.csv", "time,A->D\n1,12\n2,12\n3,12\n"),
        ("changes.csv", "time,source,target,weight\n2,C,D,down\n3,C,D,up\n"),
    ]);
    let loads = folder.ok("simulate --topology t.csv --tunnels lsp.csv --changes changes.csv --demands series.csv").stdout;
    let over = |link: &str| ["1", "2", "3"].map(|time| values(&loads)[&format!("{time},{link}")]);
    assert_eq!(
        [over("A->C"), over("A->B"), over("x")],
        [[12.0, 0.0, 12.0], [0.0, 12.0, 0.0], [12.0; 3]]
    );
}

#[test]
fn a_table_and_a_compiled_routing_give_the_same_loads() {
    let folder = square(&[
        ("lsp.csv", "tunnel,source,target,via\nx,A,D,B;A\n"),
        ("nodes.csv", "node,overload\nC,yes\n"),
    ]);
    let network = "--topology t.csv --tunnels lsp.csv --nodes nodes.csv";
    folder.ok(&format!("route {network} --table -o table.csv"));
    folder.ok(&format!("route {network} -o all.routes"));
    folder.ok("route --topology t.csv -o plain.routes");
    folder.write("v2.routes", include_bytes!("stored/v2.routes"));
    let expected = simulated(&folder, &format!("{network} --demands d.csv"));
    for routing in
        ["table.csv", "all.routes", "v2.routes", "plain.routes --tunnels lsp.csv --nodes nodes.csv"]
    {
        assert_eq!(simulated(&folder, &format!("--routing {routing} --demands d.csv")), expected);
    }
    let one = folder.ok(&format!("route {network} --demand A->D")).stdout;
    assert_eq!(one, "link,source,target,fraction\nx,A,D,1\nA->B,A,D,2\nB->A,A,D,1\nB->D,A,D,1\n");
    folder.refused("route --topology t.csv --demand A->Z", &["no node `Z`"]);
    folder.refused(
        "simulate --routing table.csv --tunnels lsp.csv --demands d.csv",
        &["need a topology"],
    );
}

#[test]
fn every_command_heeds_tunnels_with_or_without_their_counters() {
    let folder = square(&[
        ("lsp.csv", "tunnel,source,target,via\nx,A,D,C\n"),
        ("nodes.csv", "node,role\nB,transit\nC,transit\n"),
    ]);
    let network = "--topology t.csv --tunnels lsp.csv --nodes nodes.csv";
    let loads = folder.ok(&format!("simulate {network} --demands d.csv")).stdout;
    folder.write("all.csv", &loads);
    folder.write(
        "links.csv",
        loads.lines().filter(|line| !line.starts_with('x')).collect::<Vec<_>>().join("\n"),
    );
    for loads in ["all.csv", "links.csv"] {
        let found = values(
            &folder.ok(&format!("estimate {network} --loads {loads} --report r.html")).stdout,
        );
        assert!(
            (found["A,D"] - 12.0).abs() < 1e-3 && (found["A,E"] - 6.0).abs() < 1e-3,
            "{found:?}"
        );
        assert!(
            folder
                .ok(&format!("check {network} --loads {loads}"))
                .stdout
                .starts_with("Nothing is wrong")
        );
        let upper = values(&folder.ok(&format!("bounds {network} --loads {loads}")).stdout);
        assert!(
            upper.iter().any(|(key, upper)| key.starts_with("A,D") && (upper - 12.0).abs() < 1e-3)
        );
        for traffic in ["--demands d.csv".to_owned(), format!("--loads {loads}")] {
            let table = folder.ok(&format!("failures {network} {traffic}")).stdout;
            let row: Vec<_> =
                table.lines().find(|line| line.starts_with("A,C,")).unwrap().split(',').collect();
            let [normal, worst] = [2, 3].map(|cell| row[cell].parse::<f64>().unwrap());
            assert!((normal - 12.0).abs() < 1e-3 && (worst - 18.0).abs() < 1e-3, "{table}");
        }
    }
}

#[test]
fn roles_tighten_the_bounds() {
    let folder = Folder::with(&[
        ("t.csv", "source,target\nA,B\nB,C\n"),
        ("l.csv", "link,load\nA->B,5\nB->C,5\n"),
        ("nodes.csv", "node,role\nB,transit\n"),
    ]);
    let lower = |more: &str| -> f64 {
        let table = folder.ok(&format!("bounds --topology t.csv --loads l.csv {more}")).stdout;
        table
            .lines()
            .find_map(|line| line.strip_prefix("A,C,"))
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    assert!(lower("") < 1e-6 && (lower("--nodes nodes.csv") - 5.0).abs() < 1e-6);
}

#[test]
fn bad_tunnels_and_nodes_name_their_line() {
    let folder = square(&[]);
    let command = "simulate --topology t.csv --demands d.csv --tunnels bad.csv";
    for (rows, words) in [
        ("x,A,D,B;Q\n", ["line 2", "no node `Q`"]),
        ("x,A,D\ny,A,D,A->E\n", ["line 3", "no link A->E"]),
        ("x,A,A\n", ["line 2", "ends where it starts"]),
        ("x,A,D\nx,A,E\n", ["line 3", "listed twice"]),
        ("x,A,D,,-1\n", ["line 2", "share"]),
        ("x,A,D,,0\ny,A,D,,0\n", ["line 2", "all 0"]),
        ("x,A,D,,1\ny,A,D\n", ["line 3", "no share"]),
        ("x,A,D,,,maybe\n", ["line 2", "yes or no"]),
    ] {
        folder.write("bad.csv", format!("tunnel,source,target,via,share,shortcut\n{rows}"));
        folder.refused(command, &words);
    }
    folder.write("bad.csv", "tunnel,source,target,share\nx,A,D,0.5\ny,A,D,0.2\n");
    assert!(folder.ok(command).stderr.contains("line 2: the shares of A->D add up to 70%"));
    folder.write("bad.csv", "node,role,overload\nA,edge,no\nA,edge,yes\n");
    folder.refused(&command.replace("--tunnels", "--nodes"), &["line 3", "two rows"]);
}

#[test]
fn counters_join_a_dump_by_address_by_neighbour_or_by_link() {
    let polls = "time,device,interface,in_octets,out_octets\n0,ash,ge0,0,0\n8,ash,ge0,30,70\n";
    let folder = Folder::with(&[
        ("c.csv", polls),
        ("ospf.txt", include_str!("../../../tm-io/tests/data/routers/ospf-ios.txt")),
    ]);
    let names = "ash,lo0,192.0.2.1/32\nbirch,lo0,192.0.2.2\n";
    for row in ["198.51.100.0/31", ",birch", ",,ash->birch#1"] {
        folder.write(
            "i.csv",
            format!("device,interface,address,neighbor,link\n{names}ash,ge0,{row}\n"),
        );
        let rates =
            folder.ok("rates --topology ospf.txt --interfaces i.csv --counters c.csv").stdout;
        let rate = |link: &str| {
            rates.lines().find(|line| line.contains(link)).and_then(|line| line.rsplit(',').next())
        };
        assert_eq!(
            [rate("ash->birch#1"), rate("birch->ash#1")],
            [Some("70"), Some("30")],
            "{rates}"
        );
    }
    folder.write(
        "c.csv",
        polls.replace("interface,", "interface,address,").replace("ge0,", "ge0,198.51.100.17,"),
    );
    let rates = folder.ok("rates --topology ospf.txt --counters c.csv").stdout;
    assert!(
        rates.contains("192.0.2.1->192.0.2.2#2,70") && rates.contains("192.0.2.2->192.0.2.1#2,30"),
        "{rates}"
    );
}

#[test]
fn a_routing_table_allows_for_rounding_and_for_idle_links() {
    let folder = Folder::with(&[
        ("r.csv", "link,source,target,fraction\nA->B,A,B,1.0000000000000002\nB->A,B,A,1\n"),
        ("long.csv", "link,load\nA->B,30\nB->A,20\nA->C,0\n"),
        ("wide.csv", "A->B,B->A,A->C\n30,20,0\n"),
        ("busy.csv", "link,load\nA->B,30\nB->A,20\nA->C,4\n"),
    ]);
    for loads in ["long.csv", "wide.csv"] {
        let ran = folder.ok(&format!("estimate --routing r.csv --loads {loads}"));
        let rounded: BTreeMap<_, _> =
            values(&ran.stdout).into_iter().map(|(pair, x)| (pair, x.round())).collect();
        assert_eq!(rounded, [("A,B".into(), 30.0), ("B,A".into(), 20.0)].into());
        assert!(ran.stderr.contains("1 idle link"));
    }
    folder.refused("estimate --routing r.csv --loads busy.csv", &["line 4", "no link A->C"]);
}

#[test]
fn a_pyntm_model_is_topology_demands_and_tunnels() {
    let circuit = |(a, b, cost, capacity)| {
        format!("{a}\t{b}\tto-{b}\t{cost}\t{capacity}\n{b}\t{a}\tto-{a}\t{cost}\t{capacity}\n")
    };
    let interfaces = [("A", "B", 1, 30), ("A", "C", 2, 90), ("C", "B", 2, 90), ("B", "D", 1, 90)]
        .map(circuit)
        .concat();
    let model = format!(
        "INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\tname\tcost\tcapacity\n{interfaces}\n\
         NODES_TABLE\nname\tlon\tlat\nA\t1\t2\n\n\
         DEMANDS_TABLE\nsource\tdest\ttraffic\tname\nA\tB\t25\td1\nA\tB\t15\td2\nA\tD\t7\td3\n\n\
         RSVP_LSP_TABLE\nsource\tdest\tname\nA\tB\tone\nA\tB\ttwo\n"
    );
    let folder = Folder::with(&[("m.csv", &model)]);
    folder.write("loose.csv", model.replace("dest\tname", "to\tname").replace("two\n", "two\t5\n"));
    assert!(simulated(&folder, "--topology loose.csv --demands m.csv").contains(&"A->B 47".into()));
    // The direct link has room for only one of the two LSPs of 20.
    let expected = ["A->B 27", "A->C 20", "B->D 7", "C->B 20", "one 20", "two 20"];
    assert_eq!(simulated(&folder, "--topology m.csv --demands m.csv"), expected);
    assert_eq!(simulated(&folder, "--topology m.csv --demands m.csv --tunnels m.csv"), expected);
    assert_eq!(
        simulated(&folder, "--topology m.csv --demands m.csv --tunnels none"),
        ["A->B 47", "B->D 7"]
    );
}

//! `--report`.

use std::process::Command;

use tm_net::synthetic::Family;

use crate::harness::Folder;

const REPORT: &str =
    "estimate --topology topology.csv --loads loads.csv -o x.npy --report report.html";
const PARTS: [&str; 9] = [
    "verdict",
    "matrix",
    "demands",
    "map",
    "fit",
    "suspects",
    "failures",
    "convergence",
    "certificate",
];

fn headline(page: &str) -> &str {
    page.split_once("<h1>").and_then(|(_, rest)| rest.split_once("</h1>")).unwrap().0
}

fn assert_whole(page: &str) {
    let places = PARTS.map(|part| page.find(&format!("id=\"{part}\"")).expect(part));
    assert!(places.is_sorted());
    assert!(page.len() < 5_000_000 && !page.contains("NaN") && !page.contains("://"));
}

/// A triangle in which A sends `demand` to B, and every link can carry 10.
fn triangle([a, b, c]: [&str; 3], demand: f64) -> Folder {
    let folder = Folder::with(&[
        ("topology.csv", &format!("source,target,capacity\n{a},{b},10\n{b},{c},10\n{a},{c},10\n")),
        (
            "demands.csv",
            &format!("source,target,demand\n{a},{b},{demand}\n{a},{c},{}\n", demand / 2.0),
        ),
    ]);
    folder.ok("simulate --topology topology.csv --demands demands.csv -o loads.csv");
    folder.ok(REPORT);
    folder
}

fn with_markup_in_names() -> Folder {
    triangle(
        ["<script>console.log(1)</script>", "</title></svg><img src=x.png>", &"&amp'".repeat(60)],
        8.0,
    )
}

#[test]
fn the_verdict_follows_the_traffic() {
    for (demand, verdict) in [
        (0.0, "No single circuit failure overloads a link."),
        (4.0, "No single circuit failure overloads a link."),
        (6.4, "A single circuit failure can nearly fill a link."),
        (8.0, "2 links can overflow when a single circuit fails."),
        (11.0, "1 link is over capacity with nothing failed."),
    ] {
        let page = triangle(["A", "B", "C"], demand).read("report.html");
        assert_eq!(headline(&page), verdict);
        assert_whole(&page);
    }
}

#[test]
fn names_stay_text() {
    let page = with_markup_in_names().read("report.html");
    assert!(page.contains("&lt;script&gt;console.log(1)&lt;/script&gt;"));
    assert!(!page.contains("<script") && !page.contains("<img"));
}

#[test]
fn a_run_that_was_cut_short_says_so_first() {
    let folder = Folder::generated(Family::GeoHeavy, 40);
    assert_eq!(folder.run(&format!("{REPORT} --max-iterations 1")).code, 3);
    let page = folder.read("report.html");
    assert_eq!(headline(&page), "This estimate is unfinished.");
    assert!(page.contains("Smaller nodes are pooled"));
    assert_whole(&page);
}

#[test]
fn a_wrong_counter_is_named_and_the_demands_are_those_of_a_run_without_a_report() {
    let folder = Folder::with(&[]);
    folder.ok("demo --out .");
    assert_whole(&folder.read("report.html"));
    let estimate = "estimate --topology topology.csv --counters counters.csv";
    assert_eq!(
        folder.ok(&format!("{estimate} --report r.html")).stdout,
        folder.ok(estimate).stdout
    );
    let page = folder.read("r.html");
    assert!(
        page.contains("1 counter looks wrong.") && page.contains("Berlin → Prague</bdi> reads")
    );
}

#[test]
fn a_routing_table_gets_a_report_without_a_map() {
    let folder = Folder::with(&[
        ("routing.csv", "link,source,target\nx,A,B\n"),
        ("loads.csv", "link,load\nx,3\n"),
    ]);
    folder.ok("estimate --routing routing.csv --loads loads.csv --report report.html");
    let page = folder.read("report.html");
    assert!(page.contains("That takes a topology.") && !page.contains("id=\"map\""));
}

/// What `browser.py` finds wrong with the report in `folder`. It keeps the report, with its
/// pictures, in `target/tmp`.
fn in_browser(folder: &Folder, name: &str) -> String {
    let path = format!("{}/{name}.html", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, folder.bytes("report.html")).unwrap();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser.py");
    let output = Command::new("python3").args([script, &path]).output().unwrap();
    let faults = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.success(), faults.is_empty());
    faults
}

#[test]
#[ignore = "needs Chromium and Python"]
fn chromium_shows_reports_with_no_error_and_no_request() {
    let broken = Folder::with(&[("report.html", "<img src=absent.png width=2000>")]);
    let faults = in_browser(&broken, "broken");
    assert!(
        ["request:", "console:", "sideways"].iter().all(|fault| faults.contains(fault)),
        "{faults}"
    );

    let (demo, large) = (Folder::with(&[]), Folder::generated(Family::FlatHeavy, 1000));
    demo.ok("demo --out .");
    large.ok(REPORT);
    for (folder, name) in [(demo, "demo"), (with_markup_in_names(), "names"), (large, "large")] {
        assert_whole(&folder.read("report.html"));
        assert_eq!(in_browser(&folder, name), "");
    }
}

//! `--report`.

use std::process::Command;

use tm_net::synthetic::Family;

use crate::harness::Folder;

const REPORT: &str =
    "estimate --topology topology.csv --loads loads.csv -o x.npy --report report.html";
const PARTS: [&str; 9] = [
    "verdict",
    "map",
    "matrix",
    "demands",
    "failures",
    "fit",
    "suspects",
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
fn loads_that_no_link_could_carry_put_the_unit_in_doubt() {
    let folder = Folder::with(&[
        ("topology.csv", "source,target,capacity\nA,B,10\n"),
        ("loads.csv", "link,load\nA->B,8000\nB->A,1000\n"),
    ]);
    folder.ok(REPORT);
    let page = folder.read("report.html");
    assert_eq!(headline(&page), "The loads and the capacities seem to be in different units.");
    assert!(page.contains("the colour is the load") && page.contains("class=\"u0 n0\""));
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

/// The words between the first `start` and the next `end`, with `|` for the markup among them.
fn words(page: &str, start: &str, end: &str) -> String {
    let part = page.split_once(start).and_then(|(_, rest)| rest.split_once(end)).expect(start).0;
    let texts = part.split('>').skip(1).map(|piece| piece.split('<').next().unwrap());
    texts.filter(|text| !text.is_empty()).collect::<Vec<_>>().join("|")
}

#[test]
fn a_link_shows_its_demands_before_and_in_its_worst_failure() {
    let page = triangle(["A", "B", "C"], 8.0).read("report.html");
    let first = page.split_once("<a href=\"#").unwrap().1.split('"').next().unwrap();
    assert_eq!(
        words(&page, &format!("id=\"{first}\""), "</aside>"),
        "A → B|Peak |80%| of 10, and |120%| if |A ↔ C| fails.|Demand|Before|In that failure|Share|A → B|8|8|67%|A → C|–|4|33%"
    );
}

#[test]
fn the_demo_reports_what_happened_in_its_week_and_what_tm_failures_finds() {
    let folder = Folder::with(&[]);
    folder.ok("demo --out .");
    let page = folder.read("report.html");
    assert_whole(&page);
    let order = ["verdict", "timeline", "site-map", "site-matrix", "map"];
    assert!(order.map(|part| page.find(&format!("id=\"{part}\"")).expect(part)).is_sorted());
    assert!(
        page.contains("1 counter looks wrong.") && page.contains("mil-p1 → vie-pe</bdi> reads")
    );
    assert!(page.contains("Circuit lon-p1 ↔ ams-p1 is down") && page.contains("(9 intervals)"));
    let matrix = words(&page, "id=\"matrix\"", "</section>");
    assert!(matrix.contains("lon-pe") && !matrix.contains("lon-p1"));

    let decision = words(&page, "class=\"stack decision\"", "</table>");
    let over = |statistic: &str| -> Vec<_> {
        let command =
            "failures --topology topology.csv --demands estimate.csv --threshold 100% --statistic";
        let table = folder.ok(&format!("{command} {statistic}")).stdout;
        let header: Vec<_> = table.lines().next().unwrap().split(',').collect();
        let row = |line: &str| {
            let cell = |name| {
                line.split(',').nth(header.iter().position(|&h| h == name).unwrap()).unwrap()
            };
            let start = format!(
                "{} → {}|{}|",
                cell("source"),
                cell("target"),
                cell("failure").replace("<->", " ↔ ")
            );
            let shown = decision
                .split_once(&start)
                .expect(&start)
                .1
                .split('|')
                .map(str::to_owned)
                .collect::<Vec<_>>();
            (
                shown,
                ["utilisation", "time_above"]
                    .map(|name| 100.0 * cell(name).parse::<f64>().unwrap()),
            )
        };
        table.lines().skip(1).map(row).collect()
    };
    let is_shown = |cell: &str, share: f64| {
        (cell.trim_end_matches('%').parse::<f64>().unwrap() - share).abs() <= 0.5
    };
    let (peaks, percentiles) = (over("max"), over("p95"));
    assert!(
        peaks
            .iter()
            .all(|(shown, [peak, time])| is_shown(&shown[2], *peak) && is_shown(&shown[4], *time))
    );
    assert!(percentiles.iter().all(|(shown, [percentile, _])| is_shown(&shown[3], *percentile)));
    assert!(!percentiles.is_empty() && percentiles.len() < peaks.len());
    assert_eq!(
        headline(&page),
        format!("{} links can overflow when a single circuit fails.", peaks.len())
    );
    assert!(include_str!("../../../../docs/guide.md").contains(headline(&page)));
}

#[test]
fn a_report_changes_no_demand() {
    let (folder, estimate) = (Folder::day(), "estimate --topology topology.csv --loads loads.csv");
    assert_eq!(
        folder.ok(&format!("{estimate} --report r.html")).stdout,
        folder.ok(estimate).stdout
    );
}

#[test]
fn many_links_with_long_names_stay_within_the_size() {
    let (mut topology, traffic) = Family::FlatHeavy.generate(100, 1).unwrap();
    (0..100).for_each(|node| {
        topology.rename_node(node, &format!("{}{node}", "\"&".repeat(60))).unwrap()
    });
    let times = ["1", "2"].map(|time| Some(time.into()));
    let folder = Folder::simulated(&topology, &times, &[traffic.clone(), traffic.varied(1, 0.1)]);
    folder.ok(&format!("{REPORT} --prior gravity --noise 0"));
    let page = folder.read("report.html");
    assert_whole(&page);
    assert!(page.len() > 4_000_000 && page.contains("can be clicked"), "{}", page.len());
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
    let map = "<circle class=node r=9 /><circle class=node r=9 /><text class=label>a</text><text class=label>b</text>";
    let page = format!(
        "<img src=absent.png width=2000><p class=decision><a href=#l1>c</a><svg class=map>{map}</svg>"
    );
    let broken = Folder::with(&[("report.html", &page)]);
    let faults = in_browser(&broken, "broken");
    assert!(
        [
            "request:",
            "console:",
            "sideways",
            "nowhere",
            "does not show",
            "names on top",
            "nodes on top",
            "on a node"
        ]
        .iter()
        .all(|fault| faults.contains(fault)),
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

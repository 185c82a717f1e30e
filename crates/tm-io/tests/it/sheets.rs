//! What stands in a table, a workbook or a graph besides its data.

use std::io::{Cursor, Write};

use tm_io::Reader;

use crate::support::*;

#[test]
fn rows_that_are_commented_out_are_left_out_but_a_name_may_begin_with_a_hash() {
    let text = "#source,target,weight,old\nsource,target,weight\n#A,C,5\nA,B,1 # spare\n// C,A,5\n";
    assert_eq!(links(&topology(text).unwrap()), ["A->B 1", "B->A 1"]);
    assert_eq!(links(&topology("source,target\n#1,B\nB,#1\n").unwrap()).len(), 2);
    assert_eq!(flows(&demands("time,A->B\n#10:05,1\n10:10,2\n").unwrap()), ["10:10 A->B 2"]);
}

#[test]
fn totals_and_statistics_are_left_out_wherever_they_stand() {
    for text in [
        "time,A->B,Total,A->Total\nMax,2,2,2\nt1,1,1,1\nt2,2,2,2\nTotal (Mbps),3,3,3\nmean,1.5,1.5,1.5\n",
        "time,source,target,demand\nt1,A,B,1\nt1,A Total,,1\nt1,A,Total,1\nt2,A,B,2\nSumme,,,3\n,Grand Total,,3\n",
    ] {
        assert_eq!(flows(&demands(text).unwrap()), ["t1 A->B 1", "t2 A->B 2"], "{text}");
    }
    assert_eq!(flows(&demands("time,A->B\nmean,1\npeak,2\n").unwrap()).len(), 2);
}

#[test]
fn a_square_loses_its_margins_and_keeps_a_node_called_max() {
    for text in [
        "source,A,B,All\nA,0,1,1\nB,2,0,2\nAll,2,1,3\n",
        ",Total,A,B,Max\nTotal,3,2,1,2\nA,1,0,1,1\nB,2,2,0,2\n",
        ",A,B,Out\nA,0,1,1\nB,2,0,2\nIn,2,1,\n",
    ] {
        assert_eq!(flows(&demands(text).unwrap()), ["A->B 1", "B->A 2"], "{text}");
    }
    assert_eq!(flows(&demands(",A,MAX\nA,0,1\nMAX,2,0\n").unwrap()), ["A->MAX 1", "MAX->A 2"]);
}

#[test]
fn any_label_of_an_axis_turns_a_square() {
    for head in
        ["target,A,B", "dst / src,A,B", "from → to ↓,A,B", "source,A,B\ntarget,,", ",From,\n,A,B"]
    {
        let text = format!("{head}\nA,,2\nB,1,\n");
        assert_eq!(flows(&demands(&text).unwrap()), ["A->B 1", "B->A 2"], "{text}");
    }
    for head in ["from/to,A,B", "from -> to,A,B", "to →,A,B", "target,A,B\nsource,,"] {
        let text = format!("{head}\nA,,1\nB,2,\n");
        assert_eq!(flows(&demands(&text).unwrap()), ["A->B 1", "B->A 2"], "{text}");
    }
}

#[test]
fn a_list_is_never_taken_for_a_square() {
    for text in ["p,q,volume\n1,2,100\n2,3,250\n3,1,70\n", "p,q,volume\nA,B,100\nB,C,250\n"] {
        assert_refused(demands(text), 1, "--column source=NAME");
    }
    assert_refused(demands("1,2,100\n2,3,250\n3,1,70\n"), 1, "should name the columns");
}

#[test]
fn a_unit_is_told_from_a_name_and_a_percentage_from_an_amount() {
    let named = demands("time,x (Mbps)->y_bps,y_bps->x (Mbps)\nt,3,5\n").unwrap();
    assert_eq!(flows(&named), ["t x (Mbps)->y_bps 3", "t y_bps->x (Mbps) 5"]);
    let mixed = demands("source,target,demand,unit\nA,B,2,Gbps\nB,A,3,Mbps\n").unwrap();
    assert_eq!(flows(&mixed), ["A->B 2000000000", "B->A 3000000"]);
    assert_refused(loads("link,load (%)\nA->B,45\n"), 2, "percentage");
    assert_refused(demands("time,A->B (%)\nt,45\n"), 2, "percentage");
}

#[test]
fn the_hour_that_comes_twice_gets_its_offset() {
    let (files, layout) = (Files::new(), layout(TRIANGLE));
    let text = "time,source,target,load\n2026-10-25 02:30,A,B,1\n2026-10-25 02:30,A,B,2\n";
    assert_refused(loads(text), 3, "--time-zone");
    let (mut reader, path) = (Reader::new().with_time_zone("Europe/Oslo"), files.with("l", text));
    let expected = ["2026-10-25 02:30 A->B 1", "2026-10-25 02:30+01:00 A->B 2"];
    assert_eq!(measured(layout.names(), &reader.loads(&path, &layout).unwrap()), expected);
    assert_eq!(flows(&reader.demands(&path, None).unwrap()), expected);
}

#[test]
fn attributes_have_units_and_one_of_them_is_the_metric() {
    let gml = |first: &str, second: &str| {
        let nodes = "node [ id 0 label \"Z&uuml;rich&yuml;\" ] node [ id 1 ] node [ id 2 ]";
        format!(
            "graph [ directed 1 {nodes} edge [ source 0 target 1 {first} ] edge [ source 1 target 2 {second} ] ]"
        )
    };
    let read = topology(gml("metric 5 bandwidthMbps 2", "cost 7 capacity +INF")).unwrap();
    assert_eq!(links(&read), ["Zürichÿ->1 5 2000000", "1->2 1"]);
    let files = Files::new();
    let path = files.with("t", gml("igp 5 weight 9 cap_gbit 1", "weight 7"));
    let chosen = Reader::new().with_column("weight", "igp").topology(&path).unwrap();
    assert_eq!(links(&chosen), ["Zürichÿ->1 5 1000000000", "1->2 1"]);
    let sndlib =
        "NODES (\n A ( 1 2 ) () ()\n B ( ) ( x ) ()\n)\nLINKS (\n L ( A B ) 0 0 1 0 ( )\n)\n";
    assert_eq!(links(&topology(sndlib).unwrap()).len(), 2);
}

/// A workbook that asks to be calculated. Its cells are text, or XML if they begin with `<`.
fn workbook(rows: &[&[&str]], after: &str) -> Vec<u8> {
    let cell = |text: &&str| match text.starts_with('<') {
        true => text.to_string(),
        false => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    let rows: String = rows
        .iter()
        .map(|row| format!("<row>{}</row>", row.iter().map(cell).collect::<String>()))
        .collect();
    let formats = ["0.0%", "0.0\\ &quot;Gbps&quot;", "0.0,,&quot; Mb/s&quot;;0"].iter().zip(1..);
    let formats: String = formats
        .map(|(code, id)| format!("<numFmt numFmtId=\"20{id}\" formatCode=\"{code}\"/>"))
        .collect();
    let styles: String = (0..4).map(|id| format!("<xf numFmtId=\"20{id}\"/>")).collect();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        (
            "xl/workbook.xml",
            "<w><sheets><sheet name=\"S\" id=\"1\"/></sheets><calcPr fullCalcOnLoad=\"1\"/></w>",
        ),
        ("xl/_rels/workbook.xml.rels", "<r><Relationship Id=\"1\" Target=\"s.xml\"/></r>"),
        (
            "xl/styles.xml",
            &format!("<s><numFmts>{formats}</numFmts><cellXfs>{styles}</cellXfs></s>"),
        ),
        ("xl/s.xml", &format!("<w><sheetData>{rows}</sheetData>{after}</w>")),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_means_what_it_shows() {
    const HEADER: &[&str] = &["source", "target", "demand"];
    const ZERO: &str = "<c><f>SUM(C2)</f><v>0</v></c>";
    let rows = [
        HEADER,
        &["A_x000D_", "B_x005F_x0041_", "<c s=\"2\"><v>1.5</v></c>"],
        &["<c/>", "C", "<c s=\"3\"><v>2500000</v></c>"],
        &["Total", "", ZERO],
    ];
    let merged = workbook(&rows, "<mergeCells><mergeCell ref=\"A2:A3\"/></mergeCells>");
    assert_eq!(flows(&demands(merged).unwrap()), ["A->B_x0041_ 1500000000", "A->C 2500000"]);
    let share = "<c s=\"1\"><v>0.25</v></c>";
    assert_refused(demands(workbook(&[HEADER, &["A", "B", share]], "")), 2, "`25%`");
    assert_refused(demands(workbook(&[HEADER, &["A", "B", ZERO]], "")), 2, "no stored result");
    let routing =
        workbook(&[&["link", "source", "target", "fraction"], &["l", "A", "B", share]], "");
    let routing = Reader::new().routing(&Files::new().with("r", routing)).unwrap();
    assert!(format!("{routing:?}").contains("0.25"));
}

#[test]
fn what_would_not_fit_in_memory_is_refused() {
    let (files, mut reader) = (Files::new(), Reader::new().with_memory_limit(100 << 20));
    let wide =
        files.with("m", "%%MatrixMarket matrix coordinate real general\n1 9000000 1\n1 1 1\n");
    assert_refused(reader.matrix(&wide), 2, "GB of memory");
    let rows: String = (0..2000).map(|k| format!("a{k},b{k},1\n")).collect();
    let many = files.with("d", format!("source,target,demand\n{rows}"));
    assert_refused(reader.demands(&many, None), None, "GB of memory");
}

#[test]
fn arrows_and_titles_turn_a_square() {
    for (top, turned) in [
        ("↓to from→", true),
        ("↓from to→", false),
        ("Rows are destinations and columns are sources\n", true),
        ("Sources in columns\n", true),
        ("From rows to columns\n", false),
        ("Traffic to be planned\n", false),
    ] {
        let read = flows(&demands(format!("{top},A,B\nA,0,1\nB,0,0\n")).unwrap());
        assert_eq!(read, [if turned { "B->A 1" } else { "A->B 1" }], "{top}");
    }
}

#[test]
fn any_percentile_and_any_rule_is_no_interval() {
    let text = "time,A->B\n1,5\n99th percentile,5\nP99,5\nAvg.,5\n90%,5\n";
    assert_eq!(flows(&demands(text).unwrap()), ["1 A->B 5"]);
    for text in [
        "| source | target | demand |\n|---|:--|--:|\n| A | B | 1 |\n",
        " source | target | demand\n--------+--------+-------\n A | B | 1\n",
    ] {
        assert_eq!(flows(&demands(text).unwrap()), ["A->B 1"], "{text}");
    }
}

#[test]
fn a_bare_number_among_others_with_units_is_flagged() {
    for (other, is_flagged) in [("500", true), ("0", false), ("500M", false)] {
        let (files, mut reader) = (Files::new(), tm_io::Reader::new());
        let text = format!("source,target,demand\nA,B,1 Gbps\nB,A,{other}\n");
        reader.demands(&files.with("d", text), None).unwrap();
        assert_eq!(reader.take_notes().concat().contains("those without"), is_flagged, "{other}");
    }
}

#[test]
fn a_spoiled_square_is_refused_for_its_fault() {
    for cell in ["NaN", "#DIV/0!"] {
        assert_refused(demands(format!(",A,B\nA,{cell},1\nB,2,0\n")), 2, "is not a number");
    }
    // With its labels last, its first row of numbers could pass for the header of the others.
    assert!(demands("C,B,A,\n3,1,0,A\n4,0,2,B\n0,6,5,C\n").is_err());
}

#[test]
fn links_of_a_routing_that_are_spelled_alike_are_flagged() {
    let (files, mut reader) = (Files::new(), tm_io::Reader::new());
    reader.routing(&files.with("r", "link,source,target\nhill,A,B\nHILL,B,A\n")).unwrap();
    assert!(reader.take_notes().concat().contains("links, though spelled alike: hill and HILL"));
}

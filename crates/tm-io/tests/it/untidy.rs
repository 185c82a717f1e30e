//! Tables as people save them give what the clean file gives.

use tm_io::{DateOrder, DecimalMark, Reader};

use crate::support::*;

const CLEAN: &str = "source,target,weight,capacity\nZürich,Genève,1234.5,2500000000\n";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let marked = format!("\u{feff}{CLEAN}");
    for content in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace('ü', "u\u{308}").into_bytes(),
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        gzipped(CLEAN),
    ] {
        assert_eq!(topology(content).unwrap(), topology(CLEAN).unwrap());
    }
}

#[test]
fn a_code_page_is_named_or_noted_and_a_stray_byte_is_refused() {
    let files = Files::new();
    let path = files.with("t.csv", b"source,target\n\xcf\xe5\xf0\xec\xfc,B\n");
    let mut reader = Reader::new();
    reader.topology(&path).unwrap();
    assert!(reader.take_notes()[0].contains("--encoding"));
    let named = Reader::new().with_encoding("cp1251").topology(&path).unwrap();
    assert_eq!(named.nodes().names()[0], "Пермь");
    assert_eq!(topology(b"source,target\nTroms\xf8,B\n").unwrap().nodes().names()[0], "Tromsø");
    assert_refused(topology(b"source,target\nA\0,B\n"), 2, "zero byte");
    assert_refused(topology([CLEAN.as_bytes(), b"B\xe2le,X,1,\n"].concat()), 3, "not valid UTF-8");
}

#[test]
fn layouts_and_spellings_change_nothing() {
    for text in [
        "From;To;Metric;Bandwidth\nZürich;Genève;1.234,5;2,5 Gbps\n",
        "SRC\tDST\tCost\tSpeed\n Zürich \tGenève\t1'234.5\t2.5G\n",
        "From,1 May,To,2 May\nsource,target,weight,capacity\nZürich,Genève,1234.5,2.5e9\n",
        "sep=;\nsource;target;weight;capacity (Mbit/s)\nZürich;Genève;1\u{a0}234,5;2500\n",
        "Links from A to B, by source\n\n,,,\nsource,target,weight,capacity,\n\n\"Zürich\" , \"Genève\",\"1,234.5\",\"2,500,000,000\",\n,,,\n",
        "# exported today\ncapacity_gbps|Weight|Target Node|Source Node|remark\n2.5|1234.5|Genève|Zürich|fine\n# end\n",
        "source target  weight capacity\nZürich   Genève 1.2345e3 312.5MB/s",
        "source,target,weight,capacity\nsource,target,weight,capacity\nZürich,Genève,1234.5,2.5e9\nTotal,,1234.5,2.5e9\n",
    ] {
        assert_eq!(topology(text).unwrap(), topology(CLEAN).unwrap(), "{text}");
    }
    let path = Files::new();
    let path = path.with("t", "Von,Nach,weight,capacity\nZürich,Genève,1234.5,2500000000\n");
    assert_refused(Reader::new().topology(&path), 1, "--column source=NAME");
    let mut reader = Reader::new().with_column("source", "von").with_column("target", "Nach");
    reader = reader.with_column("weight", "IGP");
    assert_eq!(reader.topology(&path).unwrap(), topology(CLEAN).unwrap());
    assert!(reader.take_notes().ends_with(&["--column weight=IGP fits no file".to_owned()]));
}

#[test]
fn an_ambiguous_number_is_settled_by_the_file_or_by_the_flag() {
    let first = |text: &str| loads(text).map(|loads| loads.get(0, 0).unwrap());
    assert_eq!(first("link,load\nA->B,1.234\n").unwrap(), 1.234);
    assert_eq!(first("link;load\nA->B;1,234\nB->A;0,5\n").unwrap(), 1.234);
    assert_eq!(first("link;load\nA->B;1,234\nB->A;1,000,000\n").unwrap(), 1234.0);
    assert_eq!(first("link\tload\nA->B\t1.234\nB->A\t1.000.000\n").unwrap(), 1234.0);
    assert_eq!(first("link,load,ip\nA->B,1.234,10.100.200.123\n").unwrap(), 1.234);
    for text in ["link,load\nA->B,\"1,234\"\n", "link;load\nA->B;1.234\n"] {
        assert_refused(first(text), 2, "--decimal");
    }
    let (files, layout) = (Files::new(), layout(TRIANGLE));
    let path = files.with("l.csv", "link;load\nA->B;1,234\n");
    for (mark, value) in [(DecimalMark::Point, 1234.0), (DecimalMark::Comma, 1.234)] {
        let loads = Reader::new().with_decimal(mark).loads(&path, &layout).unwrap();
        assert_eq!(loads.get(0, 0), Some(value));
    }
    for cell in ["1,23,4", "12 34", "5%", "10 apples", "1..2", "0x10"] {
        assert_refused(first(&format!("link;load\nA->B;{cell}\n")), 2, cell);
    }
}

#[test]
fn names_match_in_any_case_and_spacing() {
    let names = layout(TRIANGLE).names().to_vec();
    let read =
        loads("TIME , a -> b , C→A (Mbps), * -> b, Remark\nt , 1 , 2 , n/a, checked\n").unwrap();
    assert_eq!(measured(&names, &read), ["t A->B 1", "t C->A 2000000"]);
}

#[test]
fn times_come_from_an_unnamed_or_a_split_column_and_are_put_in_order() {
    let times = |text: &str| {
        loads(text).unwrap().times().iter().flatten().cloned().collect::<Vec<_>>().join("|")
    };
    assert_eq!(times(",A->B\n0,1\n1,2\n"), "0|1");
    assert_eq!(times(",link,load\n0,A->B,1\n1,B->A,2\n"), "");
    assert_eq!(times("Zeit;A->B\n04.03.2026 10:00;1\n"), "04.03.2026 10:00");
    assert_eq!(times("date,time,A->B\n2026-03-04,10:00,1\n"), "2026-03-04 10:00");
    assert_eq!(times("time,link,load\n2,A->B,1\n1,B->A,1\n2,B->A,1\n"), "1|2");
    assert_eq!(times("time,A->B\n23,1\n0,1\n1,1\n"), "23|0|1");
}

#[test]
fn every_spelling_of_an_instant_is_the_same_instant() {
    let same = |reader: &Reader, label: &str| {
        let others = ["2026-03-14T10:05:00Z", "2026-03-14T15:05:00Z"].map(|t| Some(t.to_owned()));
        reader.align(&[Some(label.to_owned())], &others) == [Some(1)]
    };
    for label in [
        "2026-03-14 15:05",
        "2026-03-14T15:05:00.000+00:00",
        "2026-03-14T20:35:00+05:30",
        "2026-03-14T10:05-05:00",
        "2026-03-14 10:05:00 -0500",
        "2026/3/14 16:05 CET",
        "14/03/2026 15:05",
        "3/14/26 3:05:00 PM",
        "14.03.2026 15:05:00",
        "14-Mar-2026 15:05",
        "March 14th, 2026 at 3:05pm",
        "Sat, 14 Mar 2026 15:05:00 GMT",
        "Sat Mar 14 15:05:00 UTC 2026",
        "2026年3月14日 15:05",
        "20260314T150500Z",
        "20260314-1505",
        "202603141505",
        "2026-03-14-15-05",
        "1773500700",
        "1773500700.0",
        "1773500700000",
        "1773500700000000000",
        "46095.6284722222",
    ] {
        assert!(same(&Reader::new(), label), "{label}");
    }
    for label in ["2026-03-14 15:06", "2026-03-14 15:05 XYZ", "2026-02-30 15:05", "noon"] {
        assert!(!same(&Reader::new(), label), "{label}");
    }
    assert!(same(&Reader::new().with_time_zone("+01:00"), "2026-03-14 16:05"));
    assert!(same(&Reader::new().with_date_order(DateOrder::DayFirst), "03/14/2026 15:05"));
}

#[test]
fn a_workbook_gives_its_first_sheet_or_the_one_named() {
    let (mut reader, layout) = (Reader::new(), layout(TRIANGLE));
    let loads = reader.loads(&fixture("book.xlsx"), &layout).unwrap();
    let expected = [
        "2026-03-04T10:05:00 A->B 1.234",
        "2026-03-04T10:05:00 B->A 2000000000",
        "2026-03-04T10:10:00 A->B 0.0000001",
    ];
    assert_eq!(measured(layout.names(), &loads), expected);
    assert!(reader.take_notes()[0].contains("read sheet `Loads`"));
    let topology = reader.topology(&fixture("book.xlsx#links")).unwrap();
    assert_eq!(links(&topology), ["Oslo, \"N\"->7 10", "7->Oslo, \"N\" 10"]);
    assert_refused(reader.topology(&fixture("book.xlsx#Nodes")), None, "no sheet `Nodes`");
}

#[test]
fn messages_hold_no_control_characters() {
    let error = loads("link,load\n\u{1b}[2J,1\n").unwrap_err().to_string();
    assert!(error.contains("\\u{1b}[2J") && !error.contains('\u{1b}'), "{error}");
}

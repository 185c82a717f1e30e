//! The graph formats and their quirks.

use tm_io::Reader;

use crate::support::*;

#[test]
fn what_networkx_writes_is_one_network_in_three_formats() {
    for name in ["networkx.gml", "networkx.graphml", "networkx.json"] {
        let topology = topology(gzipped(std::fs::read(fixture(name)).unwrap())).unwrap();
        let ends = |link: &tm_net::Link| (link.source, link.target, link.weight, link.capacity);
        let forward: Vec<_> = topology.links().iter().step_by(2).map(ends).collect();
        assert_eq!(forward, [(0, 1, 10., Some(1e10)), (0, 1, 10., Some(1e9)), (1, 2, 5., None)]);
        assert_eq!(topology.links()[1], topology.links()[0].reversed());
        assert_eq!(topology.nodes().names(), ["Tromsø & Co", "Oslo", "Bergen"]);
        assert_eq!([topology.position(0), topology.position(1)], [Some([19.0, 69.5]), None]);
    }
}

#[test]
fn repeated_labels_loops_and_lone_nodes_are_kept_apart_and_noted() {
    let text = r#"Creator "x" graph [
        node [ id 0 label "None" ] node [ id 1 label "None" ] node [ id 2 label "None_1" ]
        node [ id 3 ] # alone
        edge [ source 0 target 1 LinkSpeed "10" LinkSpeedUnits "G" LinkSpeedRaw 10000000000.0 ]
        edge [ source 1 target 1 ]
        edge [ source 1 target 2 LinkSpeed "155" LinkSpeedUnits "M" ] ]"#;
    let (files, mut reader) = (Files::new(), Reader::new());
    let topology = reader.topology(&files.with("zoo", text)).unwrap();
    assert_eq!(topology.nodes().names(), ["None_0", "None_1_1", "None_1", "3"]);
    let capacities: Vec<_> = topology.links().iter().flat_map(|link| link.capacity).collect();
    assert_eq!(capacities, [1e10, 1e10, 155e6, 155e6]);
    let notes = reader.take_notes().join("\n");
    assert!(
        ["share a label", "1 link from a node to itself", "hop count"]
            .iter()
            .all(|n| notes.contains(n))
    );
}

#[test]
fn graphml_honours_defaults_directions_and_a_chosen_weight() {
    let text = r#"<g:graphml xmlns:g="x">
        <g:key id="w" for="edge" attr.name="km"><g:default>7</g:default></g:key>
        <g:graph edgedefault="directed">
        <g:edge source="a" target="b"><g:data key="w"><![CDATA[2]]></g:data></g:edge>
        <g:edge source="b" target="c" directed="false"/>
        <g:node id="a"/><g:node id="b"/><g:node id="c"/></g:graph></g:graphml>"#;
    let read = Reader::new().with_column("weight", "km").topology(&Files::new().with("g", text));
    assert_eq!(links(&read.unwrap()), ["a->b 2", "b->c 7", "c->b 7"]);
}

#[test]
fn json_may_hold_pythons_nan_and_the_older_key() {
    let text = r#"{"directed": true, "nodes": [{"id": 1, "x": NaN}, {"id": "NaN"}],
        "links": [{"source": 1, "target": "NaN", "capacity": Infinity}]}"#;
    assert_eq!(links(&topology(text).unwrap()), ["1->NaN 1"]);
}

#[test]
fn rows_of_a_bundle_and_its_members_are_one_link() {
    let rows = "source,target,capacity,source_interface\nA,B,20,ae0\nA,B,10,et-1\nA,B,";
    let merged = topology(format!("{rows}10,et-2\n")).unwrap();
    assert_eq!(links(&merged), ["A->B 1 20", "B->A 1 20"]);
    assert_eq!(merged.links()[1].target_interfaces, ["ae0", "et-1", "et-2"]);
    assert_eq!(topology(format!("{rows}40,et-2\n")).unwrap().links().len(), 6);
}

#[test]
fn entities_are_never_expanded() {
    let graph = |label: &str| {
        format!(
            "<!DOCTYPE graphml [<!ENTITY a \"aaaa\"><!ENTITY b SYSTEM \"other.txt\">]>\n<graphml><graph>\n\
             <node id='A'><data key='label'>{label}</data></node><node id='B'/>\
             <edge source='A' target='B'/></graph></graphml>"
        )
    };
    assert_eq!(topology(graph("x &lt; &#121;")).unwrap().nodes().names()[0], "x < y");
    assert_refused(topology(graph("&a;")), 3, "never expanded");
    assert_refused(topology(graph("&b;")), 3, "never expanded");
}

#[test]
fn deep_nesting_is_refused() {
    assert_refused(topology(format!("<graphml>{}", "<a>".repeat(100_000))), 1, "limit of 128");
    assert_refused(topology("graph [ ".repeat(100_000)), 1, "limit of 128");
    let json = format!("{{\"nodes\": [{{\"id\": {}", "[".repeat(100_000));
    assert_refused(topology(json), 1, "recursion limit");
}

#[test]
fn faulty_graphs_are_refused_in_place() {
    for (text, line, cause) in [
        ("graph [\nnode [ id 0 ]\nedge [ source 0 target 1 ]\n]", 3, "not among the nodes"),
        ("graph [\nnode [ id 0 ]\nnode [ id 0 ]\n]", 3, "two nodes have the id"),
        (
            "graph [\nnode [ id 0 ] node [ id 1 ]\nedge [ source 0 target 1 weight 0 ] ]",
            3,
            "above zero",
        ),
        ("graph [\nnode [ id 0 ]\n", 1, "never closed"),
        ("<graphml>\n<graph>\n<node id='a'>\n</graph>", 4, "malformed"),
        ("{\"nodes\": [],\n\"edges\": [}", 2, "malformed"),
        ("NODES 2\nlabel x y\nA 0 0\nEDGES 0\n", 1, "claims `2` rows, and 1 follow"),
        ("?SNDlib native format; type: network\nLINKS (\n L ( A B ) 1\n)\n", 3, "is not `id ("),
    ] {
        assert_refused(topology(text), line, cause);
    }
    assert_refused(topology("<html></html>"), None, "not a kind known to hold");
    assert_refused(topology("DEMANDS 0\nlabel src dest bw\n"), None, "holds no topology");
    assert_refused(topology(&gzipped(TRIANGLE)[..30]), None, "cut short");
}

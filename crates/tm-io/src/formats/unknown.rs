//! Files that no format reads, so that they are not taken for tables. Where their kind is known,
//! the user hears what to export instead.

use super::format::Format;
use crate::document::Document;
use crate::error::Fault;
use crate::syntax::json;

/// A kind of file that is not read.
pub(super) struct Unread {
    /// What its text begins with, without spaces; any of these.
    starts: &'static [&'static str],
    /// What it holds near its start; all of these.
    marks: &'static [&'static str],
    name: &'static str,
    advice: &'static str,
}

const JSON: &[&str] = &["{", "[{"];
const ANY: &[&str] = &[""];
const FETCH: &str = "save `rrdtool fetch FILE AVERAGE` or `rrdtool xport`";
const INFLUX: &str = "run the query with `influx -format csv`";
const PANEL: &str = "save the panel's data as CSV, from Inspect, Data, joined by time";
const POLL: &str = "poll ifHCInOctets and ifHCOutOctets with snmpwalk, or subscribe with gnmic";

#[rustfmt::skip]
pub(super) const KINDS: &[Unread] = &[
    Unread { starts: &["<"], marks: &["<rrd>"], name: "a dump of an RRD database", advice: FETCH },
    Unread { starts: &["filename="], marks: &["rrd_version"], name: "the output of `rrdtool info`", advice: FETCH },
    Unread { starts: ANY, marks: &["SNMP table: "], name: "the output of `snmptable`", advice: "save `date +%s` and then `snmpwalk` of `system` and `ifXTable`" },
    Unread { starts: JSON, marks: &["\"results\"", "\"columns\""], name: "the JSON of an InfluxQL query", advice: INFLUX },
    Unread { starts: &["name:"], marks: &["\n----"], name: "the columns of an InfluxQL query", advice: INFLUX },
    Unread { starts: JSON, marks: &["\"metric\"", "\"timestamps\""], name: "an export from VictoriaMetrics", advice: "save its answer to `/api/v1/query` for `metric[1d]`" },
    Unread { starts: JSON, marks: &["\"schema\"", "\"fields\""], name: "Grafana's data frames", advice: PANEL },
    Unread { starts: JSON, marks: &["\"datasource\"", "\"targets\""], name: "a Grafana dashboard, without its data", advice: PANEL },
    Unread { starts: JSON, marks: &["\"datapoints\""], name: "the JSON of Graphite", advice: "render it with `format=csv`, under a header `series,time,value`" },
    Unread { starts: JSON, marks: &["\"itemid\"", "\"clock\""], name: "the history of Zabbix items", advice: "export it as a table of time, device, interface, in_bps and out_bps" },
    Unread { starts: JSON, marks: &["\"update\"", "\"elem\""], name: "gNMI as protojson", advice: "run gnmic with `--format event`" },
    Unread { starts: &["update:{", "update{", "update:<"], marks: &["elem"], name: "gNMI as prototext", advice: "run gnmic with `--format event`" },
    Unread { starts: &["["], marks: &["\"updates\": [\n["], name: "gnmic's output with a target before each line", advice: "run gnmic with `--no-prefix`" },
    Unread { starts: &["interface", "/interface", "openconfig"], marks: &["[name=", "-octets: "], name: "gnmic's flat output, without times", advice: "run gnmic with `--format event`" },
    Unread { starts: ANY, marks: &[", line protocol is ", " packets input, "], name: "the output of `show interfaces`", advice: POLL },
    Unread { starts: ANY, marks: &["Physical interface: ", "Physical link is "], name: "the output of `show interfaces`", advice: POLL },
    Unread { starts: &["Inter-|"], marks: &["Receive"], name: "/proc/net/dev, which has no times", advice: "collect it with Telegraf or the node exporter" },
    Unread { starts: &["Datefirstseen", "Dateflowstart"], marks: &["Proto"], name: "flow records from nfdump", advice: "add them up by pair of nodes, as CSV for --measured" },
    Unread { starts: &["digraph", "graph", "strict"], marks: &["{", "}"], name: "a Graphviz graph", advice: "convert it to GML with `gv2gml`" },
    Unread { starts: &["<"], marks: &["<gexf"], name: "a GEXF graph", advice: "export it as GraphML" },
    Unread { starts: &["<"], marks: &["<mxfile"], name: "a draw.io drawing", advice: "list its links as CSV" },
    Unread { starts: &["<"], marks: &["office:spreadsheet"], name: "an XML spreadsheet", advice: "save it as .xlsx or CSV" },
    Unread { starts: &["<"], marks: &["<table"], name: "a web page", advice: "save its table as CSV" },
];

impl Format for Unread {
    fn name(&self) -> &'static str {
        self.name
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let head = &document.text.as_bytes()[..document.text.len().min(1 << 16)];
        let start = json::start(&document.text);
        self.starts.iter().any(|own| start.starts_with(own))
            && self.marks.iter().all(|mark| memchr::memmem::find(head, mark.as_bytes()).is_some())
    }

    fn holds_no(&self, _: &str) -> Fault {
        Fault::wrong_format(format!("this is {}, which is not read; {}", self.name, self.advice))
    }
}

/// Markup that no other format has claimed, and that is surely no table.
pub(super) struct Unknown;

impl Format for Unknown {
    fn name(&self) -> &'static str {
        "XML, HTML or JSON"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let mut start = document.text.chars().filter(|c| !c.is_whitespace());
        let opening = (start.next(), start.next());
        matches!(opening, (Some('<'), Some('?' | '!' | 'a'..='z')) | (Some('['), Some('{' | '[')))
            || json::mentions(&document.text, "")
    }

    fn holds_no(&self, what: &str) -> Fault {
        Fault::wrong_format(format!("this is {}, and not a kind known to hold {what}", self.name()))
    }
}

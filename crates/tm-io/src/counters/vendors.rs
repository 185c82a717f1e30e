//! Fields whose unit or width only their model states.

use crate::table::columns::key;

/// What the path of a model holds, the name of a field, and what that leaves unsaid.
const UNSAID: &[(&str, &str, &str)] = &[
    ("iosxeinterfacesoper", "outoctets", "Counter32"),
    ("infrastatistics", "inputdatarate", "kbit/s"),
    ("infrastatistics", "outputdatarate", "kbit/s"),
    ("infrastatistics", "bandwidth", "kbit/s"),
];

/// The name of `metric` with what it leaves unsaid, if that is known from its `measurement` or `path`.
pub(super) fn spelled_out(metric: &str, measurement: &str, path: &str) -> Option<String> {
    let leaf = metric.rsplit('/').next()?;
    let (name, model) = (key(leaf), key(&[measurement, path, metric].concat()));
    let known = UNSAID.iter().find(|&&(mark, field, _)| field == name && model.contains(mark));
    // Telegraf's input for Linux.
    let of_host = (measurement == "net" && metric == "speed").then_some("Mbit/s");
    Some(format!("{leaf} ({})", known.map(|known| known.2).or(of_host)?))
}

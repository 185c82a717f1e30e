//! Others' files: each must load, and our equal-cost loads must be those that TopoHub publishes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tm_io::Reader;
use tm_net::{Network, Simulator};

use super::Content;
use crate::table;

/// TopoHub prints percentages of the busiest link with two decimals.
const ROUNDING: f64 = 0.005 + 1e-9;

pub(super) fn check(folder: &Path) -> Result<()> {
    table::header("Sample files", &["File", "Read as", "Largest difference from published loads"]);
    for path in
        entries(folder)?.iter().map(|kind| entries(kind)).collect::<Result<Vec<_>>>()?.concat()
    {
        let contents = [Content::Topology, Content::Demands, Content::Counters];
        let content = contents.into_iter().find(|content| content.read(&path).is_ok());
        let content = content.with_context(|| format!("no reader accepts {}", path.display()))?;
        let is_json = path.extension().is_some_and(|extension| extension == "json");
        let difference = is_json.then(|| difference_from_published(&path)).transpose()?;
        table::row(&[
            path.strip_prefix(folder)?.display().to_string(),
            format!("{content:?}").to_lowercase(),
            difference.map_or(String::new(), |points| format!("{points:.4} points")),
        ]);
        ensure!(difference.is_none_or(|points| points <= ROUNDING), "the loads do not match");
    }
    Ok(())
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().with_context(|| folder.display().to_string())?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Over both directions of every edge, for demands that are all equal (`uni`) and for demands
/// that are the product of their nodes' degrees (`deg`).
fn difference_from_published(path: &Path) -> Result<f64> {
    let published: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    let topology = Reader::new().topology(path)?;
    let (network, links, n) =
        (Network::from_topology(&topology)?, topology.links(), topology.nodes().len());
    let degree = |node| links.iter().filter(|link| link.source == node).count() as f64;
    let mut worst: f64 = 0.0;
    for (kind, power) in [("uni", 0), ("deg", 1)] {
        let demands: Vec<f64> =
            (0..n * n).map(|k| (degree(k / n) * degree(k % n)).powi(power)).collect();
        let mut simulator = Simulator::new(&network);
        simulator.add(None, &demands)?;
        let loads: Vec<f64> = simulator.finish().interval(0).take(links.len()).flatten().collect();
        let busiest = loads.iter().copied().fold(0.0, f64::max);
        // Each edge becomes its link and then the reverse.
        for (link, load) in loads.iter().enumerate() {
            let theirs =
                published["edges"][link / 2][["ecmp_fwd", "ecmp_bwd"][link % 2]][kind].as_f64();
            worst = worst
                .max((100.0 * load / busiest - theirs.context("a load is not published")?).abs());
        }
    }
    Ok(worst)
}

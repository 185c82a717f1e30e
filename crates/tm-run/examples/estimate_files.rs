//! From a topology and loads on disk to demands in memory, with the run's summary.

use tm_run::tm_io::Reader;
use tm_run::{EstimateFiles, EstimateOutputs, Job, LoadFiles, NetworkFiles};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::temp_dir().join(format!("tm-run-example-{}", std::process::id()));
    std::fs::create_dir_all(&folder)?;
    let (topology, loads) = (folder.join("topology.csv"), folder.join("loads.csv"));
    std::fs::write(&topology, "source,target\nOslo,Bergen\nBergen,Oslo\n")?;
    std::fs::write(&loads, "link,load\nOslo->Bergen,7\nBergen->Oslo,3\n")?;

    let mut job = Job::new(Reader::new());
    let files = EstimateFiles::new(NetworkFiles::of_topology(topology), LoadFiles::Loads(loads));
    let inputs = job.estimate_inputs(&files)?;
    let pair = inputs.loaded.network.nodes().pair(0, 1);
    let matrices = job.estimate(inputs, &EstimateOutputs::default(), |_| Ok(Vec::new()))?;
    std::fs::remove_dir_all(folder)?;

    let demand = matrices[0][pair];
    assert!(job.summary.is_optimal() && (demand - 7.0).abs() < 1e-4);
    println!("Oslo sends {demand:.1} to Bergen\n{:#}", job.summary.json());
    Ok(())
}

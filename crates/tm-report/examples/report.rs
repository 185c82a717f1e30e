//! The findings and the HTML report of an estimate.

use tm_report::tm_net::{EstimateOptions, Estimator, Link, Network, Simulator, Topology};
use tm_report::{Inputs, Report, Summary, Trace, findings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut topology = Topology::new();
    for (source, target) in [("Oslo", "Bergen"), ("Bergen", "Bodø"), ("Bodø", "Oslo")] {
        let link = Link::new(topology.add_node(source)?, topology.add_node(target)?);
        topology.add_link(link.reversed())?;
        topology.add_link(link)?;
    }
    let network = Network::from_topology(&topology)?;
    let mut simulator = Simulator::new(&network);
    simulator.add(None, &vec![0.0, 4.0, 2.0, 5.0, 0.0, 1.0, 3.0, 1.0, 0.0])?;
    let loads = simulator.finish();

    let (mut options, mut summary) = (EstimateOptions::default(), Summary::start());
    let trace = Trace::attach(&mut options.solver);
    let estimator = Estimator::new(&network, &loads, &options)?;
    let inputs = Inputs::new(&network, Some(&topology), &loads, &estimator);
    let mut report = Report::new(inputs, trace, None);
    let estimate = estimator.interval(0)?;
    summary.add(estimate.solution());
    report.add(0, &estimate)?;
    findings::describe_estimate(&estimator, network.layout(), &loads, options.noise, &mut summary);

    let page = report.finish(&summary)?;
    assert!(summary.is_optimal() && page.contains("Oslo → Bergen"));
    println!("{}", summary.verdict("6 demands").join("\n"));
    Ok(())
}

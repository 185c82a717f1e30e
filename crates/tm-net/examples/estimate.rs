//! The demands of a chain of three nodes.

use tm_net::tm_core::ColumnValues;
use tm_net::{EstimateOptions, Estimator, Link, Loads, Network, Topology};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A → B → C.
    let mut topology = Topology::new();
    let [a, b, c] = [topology.add_node("A")?, topology.add_node("B")?, topology.add_node("C")?];
    topology.add_link(Link::new(a, b))?;
    topology.add_link(Link::new(b, c))?;
    let network = Network::from_topology(&topology)?;

    // 10 cross the first link and 7 the second; 4 leave the network at B.
    let mut loads = Loads::new(network.layout().rows());
    let now = loads.add_interval(None);
    for (name, load) in [("A->B", 10.0), ("B->C", 7.0), ("B->*", 4.0)] {
        loads.set(now, network.layout().find(name)[0], Some(load))?;
    }

    let mut options = EstimateOptions::default();
    options.self_traffic = Some(false);
    let demands = Estimator::new(&network, &loads, &options)?.interval(now)?.to_dense();
    assert!((demands[network.nodes().pair(a, c)] - 6.0).abs() < 1e-4);
    println!("A->C is {:.3}", demands[network.nodes().pair(a, c)]);
    Ok(())
}

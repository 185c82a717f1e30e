//! A spreadsheet's topology, and loads with units.

use tm_io::Reader;
use tm_io::tm_net::Layout;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::temp_dir().join(format!("tm-example-{}", std::process::id()));
    std::fs::create_dir_all(&folder)?;
    let (links, traffic) = (folder.join("links.csv"), folder.join("traffic.csv"));
    std::fs::write(&links, "From;To;Metric\nOslo;Bergen;10\nBergen;Oslo;10\n")?;
    std::fs::write(&traffic, "link,load\nOslo->Bergen,1.5 Gbps\nBergen->Oslo,NA\n")?;

    let mut reader = Reader::new();
    let layout = Layout::of_topology(&reader.topology(&links)?)?;
    let loads = reader.loads(&traffic, &layout)?;
    assert_eq!([loads.get(0, 0), loads.get(0, 1)], [Some(1.5e9), None]);
    std::fs::remove_dir_all(folder)?;
    println!("{} carries {:?}", layout.names()[0], loads.get(0, 0));
    Ok(())
}

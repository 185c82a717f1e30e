//! A week of five-minute polls, in the formats that are read a block at a time.

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

const POLLS: u64 = 7 * 288;

/// Writes the polls of so many interfaces.
type Writer = fn(&mut dyn Write, u64) -> Result<()>;

pub(super) const ALL: &[(&str, Writer)] =
    &[("CSV", csv), ("Line protocol", line_protocol), ("Prometheus", prometheus), ("gnmic", gnmic)];

pub(super) fn write(path: &Path, writer: Writer, interfaces: u64) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writer(&mut file, interfaces)?;
    file.flush()
}

/// The time of a poll, and its counts in and out. Each router has 50 interfaces, and is polled a
/// few seconds late.
fn reading(port: u64, poll: u64) -> (u64, [u64; 2]) {
    let count = |rate: u64| (1 << 40) + rate * (1_000_000 * poll + poll * poll);
    (1_772_618_400 + 300 * poll + (port / 50 + poll) % 7, [count(port + 1), count(port + 2)])
}

/// Hands `line` the router, the interface and each reading, in order of time.
fn in_turn(
    interfaces: u64,
    mut line: impl FnMut(u64, u64, (u64, [u64; 2])) -> Result<()>,
) -> Result<()> {
    let mut all = (0..POLLS).flat_map(|poll| (0..interfaces).map(move |port| (port, poll)));
    all.try_for_each(|(port, poll)| line(port / 50, port % 50, reading(port, poll)))
}

fn csv(file: &mut dyn Write, interfaces: u64) -> Result<()> {
    writeln!(file, "time,device,interface,in_octets,out_octets")?;
    in_turn(interfaces, |r, k, (time, [i, o])| writeln!(file, "{time},r{r},et-{k},{i},{o}"))
}

fn line_protocol(file: &mut dyn Write, interfaces: u64) -> Result<()> {
    in_turn(interfaces, |r, k, (time, [i, o])| {
        let tags = format_args!("agent_host=r{r},host=poller,ifName=et-{k}");
        writeln!(file, "interface,{tags} ifHCInOctets={i}i,ifHCOutOctets={o}i {time}000000000")
    })
}

fn gnmic(file: &mut dyn Write, interfaces: u64) -> Result<()> {
    const PATH: &str = "/interfaces/interface/state/counters";
    in_turn(interfaces, |r, k, (time, [i, o])| {
        let tags = format_args!(r#""tags":{{"source":"r{r}","interface_name":"et-{k}"}}"#);
        let values = format_args!(r#""values":{{"{PATH}/in-octets":{i},"{PATH}/out-octets":{o}}}"#);
        writeln!(file, r#"[{{"timestamp":{time}000000000,{tags},{values}}}]"#)
    })
}

fn prometheus(file: &mut dyn Write, interfaces: u64) -> Result<()> {
    write!(file, r#"{{"status":"success","data":{{"resultType":"matrix","result":["#)?;
    let comma = |place: u64| if place > 0 { "," } else { "" };
    for (port, way) in (0..2 * interfaces).map(|series| (series / 2, series % 2)) {
        let (name, r, k) = (["In", "Out"][way as usize], port / 50, port % 50);
        let labels =
            format!(r#""__name__":"ifHC{name}Octets","instance":"r{r}","ifName":"et-{k}""#);
        write!(file, r#"{}{{"metric":{{{labels}}},"values":["#, comma(port + way))?;
        for poll in 0..POLLS {
            let (time, counts) = reading(port, poll);
            write!(file, r#"{}[{time},"{}"]"#, comma(poll), counts[way as usize])?;
        }
        write!(file, "]}}")?;
    }
    write!(file, "]}}}}")
}

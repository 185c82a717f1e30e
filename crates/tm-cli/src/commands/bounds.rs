//! `tm bounds`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use tm_dual::Status;
use tm_net::bounds::Bounder;
use tm_report::Stage;
use tm_report::findings;
use tm_report::words::count;

use crate::args::bounds::BoundArgs;
use crate::args::changes::ChangeArgs;
use crate::args::counters::LoadArgs;
use crate::args::network::{DetailArgs, NetworkArgs};
use crate::args::read::ReadArgs;
use crate::exit::Ending;
use crate::job;
use crate::output::{Cell, Table};
use crate::terminal::say;

/// Find the least and the most that each demand can be, given the loads
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm bounds --topology topology.csv --loads loads.csv -o bounds.csv
  tm bounds --topology topology.csv --loads loads.csv --noise 2% --top 20 --time-limit 60

Every matrix that fits the loads lies within the bounds. Exact bounds are the tightest such;
the others are quick, and looser. With --top, a column says which are exact.")]
pub(crate) struct Bounds {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also write the status, warnings and timings as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    #[command(flatten)]
    bound: BoundArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

impl Bounds {
    pub(crate) fn run(self) -> Result<Ending> {
        let (start, mut job) = (Instant::now(), job::start(self.read.reader()));
        job.monitor().stage("routing");
        let mut loaded = job.network(&self.network.files(&self.details))?;
        let loads = job.loads(&self.loads.files(), &mut loaded)?;
        let network = &loaded.network;
        job.warn_of_notes();
        let json = job::open_side_file(&job, &self.summary)?;
        job.summary.lap(Stage::Read);

        job.monitor().stage("bounding");
        let options = self.bound.options(&loaded.nodes);
        let parts = (network, loaded.topology.as_ref(), &loaded.nodes[..]);
        let timeline = job.timeline_for_bounds(parts, &loads, &self.changes.source(), &options)?;
        let bounder = Bounder::on_timeline(&timeline, &loads, &options)?;
        let (nodes, n) = (network.nodes(), network.nodes().len());
        let timed = loads.times().iter().any(Option::is_some);
        let columns = usize::from(!timed)..5 + usize::from(options.top.is_some());
        let header = ["time", "source", "target", "lower", "upper", "exact"];
        let mut table = Table::create(self.output.as_deref(), &header[columns.clone()])?;
        let (mut status, mut contradictory, mut exact) = (Status::Optimal, Vec::new(), 0);
        bounder.for_each(|interval, bounds| {
            job.summary.lap(Stage::Solve);
            if status == Status::Optimal {
                status = bounds.status;
            }
            contradictory.extend(
                (bounds.status == Status::Infeasible && !timeline.is_unexplained(interval))
                    .then_some(interval),
            );
            let pairs = (0..n).flat_map(|source| (0..n).map(move |target| (source, target)));
            for (source, target) in pairs.filter(|(s, t)| s != t || bounder.self_traffic()) {
                let pair = nodes.pair(source, target);
                exact += usize::from(bounds.exact[pair]);
                let cells = [
                    Cell::Time(loads.times()[interval].as_deref().unwrap_or_default()),
                    Cell::Text(&nodes.names()[source]),
                    Cell::Text(&nodes.names()[target]),
                    Cell::Number(Some(bounds.lower[pair])),
                    Cell::Number(Some(bounds.upper[pair])),
                    Cell::yes_or_no(bounds.exact[pair]),
                ];
                table.row(bounds.upper[pair], &cells[columns.clone()])?;
            }
            job.monitor().intervals(interval + 1, loads.intervals());
            job.summary.lap(Stage::Write);
            anyhow::Ok(())
        })?;
        job.monitor().pause();
        table.finish()?;

        job.summary.warn(findings::loose_bounds(
            status,
            options.noise,
            &bounder,
            &loads,
            &contradictory,
        ));
        let demands = n * (n - usize::from(!bounder.self_traffic()));
        let size =
            format!("{} × {}", count(demands, "demand"), count(loads.intervals(), "interval"));
        say(format_args!("{status}: bounds on {size} in {:.2} s", start.elapsed().as_secs_f64()));
        say(match exact {
            _ if exact == demands * loads.intervals() => "  all are exact".into(),
            _ if bounder.top() == 0 => {
                "  they are quick ones; --top K makes the K largest exact".into()
            }
            0 => "  none is exact".into(),
            _ => format!("  exact for {}, quick for the rest", count(exact, "row")),
        });
        job.summary.remarks().iter().for_each(|line| say(format_args!("  {line}")));
        job.summary.detail("exact", exact);
        job::finish_bounds(job, status, json)
    }
}

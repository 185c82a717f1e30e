//! The least and the most that each demand can be.

use std::time::Instant;

use tm_dual::Status;
use tm_net::bounds::{BoundOptions, Bounder, Bounds};
use tm_net::{Loads, NodeInfo, Nodes};
use tm_report::words::count;
use tm_report::{Stage, findings};

use crate::aggregate::DemandShape;
use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;
use crate::loads::LoadFiles;
use crate::network::NetworkFiles;

/// Takes the bounds of a series.
pub trait BoundSink {
    /// Called before the first interval.
    fn begin(&mut self, shape: &DemandShape) -> Result<(), Error>;

    /// Takes those of one interval. They come in order.
    fn write(&mut self, interval: usize, bounds: &Bounds) -> Result<(), Error>;

    /// Called after the last.
    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

impl Job {
    /// Bounds each demand in each interval, and says the verdict. The status is that of the first
    /// interval which is not optimal.
    ///
    /// The `options` are asked for once the files are read, so that a time limit counts from then.
    pub fn bounds(
        &mut self,
        (network, loads, changes): (&NetworkFiles, &LoadFiles, &ChangeSource),
        options: impl FnOnce(&Self, &[NodeInfo]) -> BoundOptions,
        sink: &mut dyn BoundSink,
    ) -> Result<Status, Error> {
        self.monitor().stage("routing");
        let mut loaded = self.network(network)?;
        let loads = self.loads(loads, &mut loaded)?;
        self.warn_of_notes();
        self.summary.lap(Stage::Read);

        self.monitor().stage("bounding");
        let options = options(self, &loaded.nodes);
        let parts = (&loaded.network, loaded.topology.as_ref(), &loaded.nodes[..]);
        let timeline = self.timeline_for_bounds(parts, &loads, changes, &options)?;
        let bounder = Bounder::on_timeline(&timeline, &loads, &options)?;
        let (nodes, self_traffic) = (loaded.network.nodes(), bounder.self_traffic());
        sink.begin(&DemandShape {
            nodes: nodes.clone(),
            times: loads.times().to_vec(),
            self_traffic,
        })?;
        let (mut status, mut contradictory, mut exact) = (Status::Optimal, Vec::new(), 0);
        bounder.for_each(|interval, bounds| {
            self.summary.lap(Stage::Solve);
            if status == Status::Optimal {
                status = bounds.status;
            }
            contradictory.extend(
                (bounds.status == Status::Infeasible && !timeline.is_unexplained(interval))
                    .then_some(interval),
            );
            let is_left_out = |&node: &usize| !self_traffic && bounds.exact[nodes.pair(node, node)];
            exact += bounds.exact.iter().filter(|&&is_exact| is_exact).count()
                - (0..nodes.len()).filter(is_left_out).count();
            sink.write(interval, &bounds)?;
            self.monitor().intervals(interval + 1, loads.intervals());
            self.summary.lap(Stage::Write);
            Ok::<_, Error>(())
        })?;
        self.monitor().pause();
        sink.finish()?;

        let loose = findings::loose_bounds(status, options.noise, &bounder, &loads, &contradictory);
        self.summary.warn(loose);
        self.summary.detail("exact", exact);
        self.summary.detail("status", status.name());
        let verdict = verdict(status, self.started, nodes, &loads, &bounder, exact);
        let remarks = self.summary.remarks().iter().map(|line| format!("  {line}"));
        verdict.into_iter().chain(remarks).for_each(|line| self.summary.say(&line));
        Ok(status)
    }
}

/// `exact` counts the demands of all intervals whose bounds are.
fn verdict(
    status: Status,
    start: Instant,
    nodes: &Nodes,
    loads: &Loads,
    bounder: &Bounder,
    exact: usize,
) -> [String; 2] {
    let demands = nodes.len() * (nodes.len() - usize::from(!bounder.self_traffic()));
    let size = format!("{} × {}", count(demands, "demand"), count(loads.intervals(), "interval"));
    [
        format!("{status}: bounds on {size} in {:.2} s", start.elapsed().as_secs_f64()),
        match exact {
            _ if exact == demands * loads.intervals() => "  all are exact".into(),
            _ if bounder.top() == 0 => {
                "  they are quick ones; --top K makes the K largest exact".into()
            }
            0 => "  none is exact".into(),
            _ => format!("  exact for {}, quick for the rest", count(exact, "row")),
        },
    ]
}

//! The changes to a network: read from a file, and looked for in the loads.

use std::path::{Path, PathBuf};

use tm_net::bounds::BoundOptions;
use tm_net::{
    Changes, Loads, Network, NodeInfo, Noise, Scrutiny, Timeline, TimelineOptions, Topology,
};
use tm_report::findings::EventFindings;

use crate::error::Error;
use crate::job::Job;
use crate::network::roles_of;

/// Where the changes to a network come from.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum ChangeSource {
    /// They are looked for in the loads.
    #[default]
    Auto,
    /// There are none.
    None,
    /// Those in a file. What it leaves out is still looked for.
    File(PathBuf),
}

impl ChangeSource {
    /// Takes `auto` and `none` for keywords, and all else for a file.
    pub fn named(name: &Path) -> Self {
        match name.to_str() {
            Some("auto") => Self::Auto,
            Some("none") => Self::None,
            _ => Self::File(name.to_owned()),
        }
    }
}

/// What is known of the changes to a network before its loads are searched.
#[derive(Debug, Clone, Default)]
pub(crate) struct KnownChanges {
    /// Those that are given.
    pub(crate) changes: Changes,
    /// Whether there are no others.
    pub(crate) is_complete: bool,
}

impl KnownChanges {
    /// `options` with these changes, and the roles that are stated of the `nodes`.
    pub(crate) fn timeline_options(
        &self,
        nodes: &[NodeInfo],
        mut options: TimelineOptions,
    ) -> TimelineOptions {
        if self.is_complete && options.scrutiny == Scrutiny::FindChanges {
            options.scrutiny = Scrutiny::CheckFit;
        }
        options.changes.clone_from(&self.changes);
        if options.roles.is_empty() {
            options.roles = roles_of(nodes);
        }
        options.stated_roles.extend((0..nodes.len()).filter(|&node| nodes[node].role.is_some()));
        options
    }
}

impl Job {
    /// Reads the changes to `topology` during the intervals `times`.
    pub(crate) fn changes(
        &mut self,
        source: &ChangeSource,
        topology: Option<&Topology>,
        times: &[Option<String>],
    ) -> Result<KnownChanges, Error> {
        let changes = match (source, topology) {
            (ChangeSource::File(path), Some(topology)) => {
                self.reader.changes(path, topology, times)?
            }
            (ChangeSource::File(_), None) => {
                return Err(Error::Refused(
                    "a routing table cannot be rerouted; --changes FILE needs --topology".into(),
                ));
            }
            _ => Changes::new(),
        };
        Ok(KnownChanges { changes, is_complete: matches!(source, ChangeSource::None) })
    }

    /// Follows a network through its `loads` for the sake of bounds, and enters the events in the summary.
    pub(crate) fn timeline_for_bounds<'a>(
        &mut self,
        (network, topology, nodes): (&'a Network, Option<&'a Topology>, &[NodeInfo]),
        loads: &'a Loads,
        source: &ChangeSource,
        bounds: &BoundOptions,
    ) -> Result<Timeline<'a>, Error> {
        let known = self.changes(source, topology, loads.times())?;
        self.warn_of_notes();
        let mut options = known.timeline_options(nodes, TimelineOptions::default());
        (options.self_traffic, options.limits) = (bounds.self_traffic, bounds.limits.clone());
        options.noise =
            if bounds.noise > 0.0 { Noise::Relative(bounds.noise) } else { Noise::Auto };
        let timeline = Timeline::new(network, topology, loads, &options)?;
        let events = EventFindings::new(&timeline, loads, &[]).without_inferred_roles();
        events.describe(&mut self.summary, "their link loads enter no bound");
        Ok(timeline)
    }
}

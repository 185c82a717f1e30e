//! What a plan assumes: shared risks, and growth.

use std::path::PathBuf;

use tm_net::failures::Failure;
use tm_net::{Growth, NodeInfo, Nodes, Topology};

use crate::error::Error;
use crate::job::Job;

/// What may differ from today.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Scenario {
    /// A file of shared-risk groups.
    pub groups: Option<PathBuf>,
    /// The share by which traffic grows, where its nodes have no growth of their own.
    pub growth: f64,
    /// Nodes and sites with their own. A node's goes before its site's, and both before what a
    /// nodes file says.
    pub local_growth: Vec<(String, f64)>,
}

impl Scenario {
    /// The growth of the demands between `nodes`, of which a file has `stated` this.
    fn growth_of(&self, nodes: &Nodes, stated: &[NodeInfo]) -> Result<Growth, Error> {
        let mut own: Vec<_> = (0..nodes.len()).map(|node| stated.get(node)?.growth).collect();
        let mut named = Vec::new();
        for (place, (name, share)) in self.local_growth.iter().enumerate() {
            let in_site = |node: &usize| stated[*node].site.as_ref() == Some(name);
            let members: Vec<_> = (0..stated.len()).filter(in_site).collect();
            if self.local_growth[..place].iter().any(|(earlier, _)| earlier == name) {
                return Err(Error::Refused(format!("--growth is given twice for {name}")));
            } else if members.is_empty() {
                let advice = if stated.is_empty() { "; sites come from --nodes" } else { "" };
                let unknown = || format!("--growth: there is no node or site {name}{advice}");
                named.push((nodes.find(name).ok_or_else(|| Error::Refused(unknown()))?, *share));
            }
            members.into_iter().for_each(|node| own[node] = Some(*share));
        }
        named.into_iter().for_each(|(node, share)| own[node] = Some(share));
        Ok(Growth::new(self.growth, &own)?)
    }
}

impl Job {
    /// Reads the shared-risk groups of `scenario`, if it has any.
    pub(crate) fn risk_groups(
        &mut self,
        scenario: &Scenario,
        topology: &Topology,
    ) -> Result<Vec<Failure>, Error> {
        let groups = scenario.groups.as_ref().map(|path| self.reader.risk_groups(path, topology));
        Ok(groups.transpose()?.unwrap_or_default())
    }

    /// The growth of the demands between `nodes`. Where it differs among them, the user hears of it.
    pub(crate) fn growth(
        &self,
        scenario: &Scenario,
        nodes: &Nodes,
        stated: &[NodeInfo],
    ) -> Result<Growth, Error> {
        let growth = scenario.growth_of(nodes, stated)?;
        let [least, most] = growth.factors().map(|factor| 100.0 * (factor - 1.0));
        if least != most {
            self.summary.say(&format!("traffic grows by {least:.0}% to {most:.0}%, by node"));
        } else if most != 0.0 && scenario.growth == 0.0 {
            self.summary.say(&format!("traffic grows by {most:.0}% at every node"));
        }
        Ok(growth)
    }
}

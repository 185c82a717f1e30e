//! Where the routes come from.

use std::path::{Path, PathBuf};

use clap::Args;
use tm_run::{Error, NetworkFiles};

/// Where the routes come from.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct NetworkArgs {
    /// The links: source,target[,weight][,capacity][,link], or a router's IS-IS or OSPF database
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub topology: Option<PathBuf>,

    /// Instead, a file from tm route, or your own routes: link,source,target[,fraction]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub routing: Option<PathBuf>,
}

impl NetworkArgs {
    pub fn files(&self, details: &DetailArgs) -> NetworkFiles {
        let mut files = details.files(self.topology.as_deref());
        files.routing.clone_from(&self.routing);
        files
    }
}

/// What a topology leaves unsaid.
#[derive(Args)]
pub struct DetailArgs {
    /// node[,role][,site][,overload][,growth], where a role is edge, transit, peer or lan
    #[arg(long, value_name = "FILE", help_heading = HEADING, verbatim_doc_comment)]
    nodes: Option<PathBuf>,

    /// tunnel,source,target[,via][,share][,shortcut], a pyNTM model, or none
    #[arg(long, value_name = "FILE", help_heading = HEADING, verbatim_doc_comment)]
    tunnels: Option<PathBuf>,

    /// To join counters to a router's database: device,interface and address, neighbor or link
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    interfaces: Option<PathBuf>,
}

const HEADING: &str = "Network";

impl DetailArgs {
    pub fn files(&self, topology: Option<&Path>) -> NetworkFiles {
        let mut files = NetworkFiles::default();
        files.topology = topology.map(Path::to_owned);
        files.nodes.clone_from(&self.nodes);
        files.tunnels.clone_from(&self.tunnels);
        files.interfaces.clone_from(&self.interfaces);
        files
    }

    /// The files that go with `topology`, which a command can do without.
    pub fn optional_files(&self, topology: Option<&Path>) -> Result<Option<NetworkFiles>, Error> {
        if topology.is_none()
            && [&self.nodes, &self.tunnels, &self.interfaces].iter().any(|file| file.is_some())
        {
            return Err(Error::Refused(
                "--nodes, --tunnels and --interfaces need --topology".into(),
            ));
        }
        Ok(topology.map(|path| self.files(Some(path))))
    }
}

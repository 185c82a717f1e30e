//! Where the routes come from.

use std::path::PathBuf;

use clap::Args;
use tm_run::NetworkFiles;

/// Where the routes come from.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct NetworkArgs {
    /// The links, routed as OSPF does it: source,target[,weight][,capacity][,link]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) topology: Option<PathBuf>,

    /// Instead, a file from tm route, or your own routes: link,source,target[,fraction]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) routing: Option<PathBuf>,
}

impl NetworkArgs {
    pub(crate) fn files(&self) -> NetworkFiles {
        let mut files = NetworkFiles::default();
        files.topology.clone_from(&self.topology);
        files.routing.clone_from(&self.routing);
        files
    }
}

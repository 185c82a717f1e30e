//! What tells one counter from another.

use std::net::IpAddr;

use super::interface;
use crate::names::{fold, split_pair};
use crate::options::Direction;

/// Where a file says that a counter is.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    /// At the source of a link, which is given by its ends, its name or both.
    Link { ends: Option<(String, String)>, name: Option<String> },
    /// On a device, which is empty if the file does not name it, and perhaps facing a neighbour.
    Device { device: String, neighbor: Option<String> },
}

/// An interface, a link's end, or a whole device.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Port {
    pub(crate) location: Location,
    pub(crate) interface: Option<String>,
    /// What the name of its file or folder suggests for a device that is not named.
    pub(crate) file: Option<String>,
}

/// All that a file says about where a series comes from.
#[derive(Debug, Clone)]
pub(crate) struct Identity {
    pub(crate) port: Port,
    pub(crate) direction: Option<Direction>,
    /// The bundle that the interface is a member of.
    pub(crate) bundle: Option<String>,
    /// The address of the interface.
    pub(crate) address: Option<IpAddr>,
    /// Other ways to name its device and its interface, which a topology may use.
    pub(crate) aliases: Vec<(String, String)>,
    /// Its other labels, which tell replicas apart.
    pub(crate) labels: Vec<(String, String)>,
}

impl Identity {
    pub(super) fn at(mut location: Location, interface: Option<String>) -> Self {
        if let Location::Link { ends: ends @ None, name } = &mut location
            && let Some((source, target)) = name.as_deref().and_then(split_pair)
            && !target.contains('#')
        {
            (*ends, *name) = (Some((source.to_owned(), target.to_owned())), None);
        }
        let port = Port { location, interface, file: None };
        Self {
            port,
            direction: None,
            bundle: None,
            address: None,
            aliases: Vec::new(),
            labels: Vec::new(),
        }
    }

    /// Whether it is on a link or an interface, and not just on a device.
    pub(crate) fn is_placed(&self) -> bool {
        self.port.interface.is_some()
            || !matches!(self.port.location, Location::Device { neighbor: None, .. })
    }
}

impl Port {
    /// What all spellings of it have in common.
    pub(super) fn folded(&self) -> Self {
        let optional = |text: &Option<String>| text.as_deref().map(fold);
        let location = match &self.location {
            Location::Link { ends, name } => Location::Link {
                ends: ends.as_ref().map(|(source, target)| (fold(source), fold(target))),
                name: optional(name),
            },
            Location::Device { device, neighbor } => {
                Location::Device { device: fold(device), neighbor: optional(neighbor) }
            }
        };
        let interface = self.interface.as_deref().map(interface::canonical);
        Self { location, interface, file: self.file.clone() }
    }

    /// The device that it is on, if that is known.
    pub(super) fn device(&self) -> Option<&str> {
        match &self.location {
            Location::Link { ends, .. } => ends.as_ref().map(|(source, _)| &**source),
            Location::Device { device, .. } if device.is_empty() => self.file.as_deref(),
            Location::Device { device, .. } => Some(device),
        }
    }

    /// `A->B`, `A->B#name`, or `device:interface:out`.
    pub(super) fn label(&self, direction: Direction) -> String {
        let direction = if direction == Direction::In { "in" } else { "out" };
        match &self.location {
            Location::Link { ends: Some((source, target)), name } => {
                let mark = name.as_ref().map_or(String::new(), |name| format!("#{name}"));
                format!("{source}->{target}{mark}")
            }
            Location::Link { ends: None, name } => name.clone().unwrap_or_default(),
            Location::Device { device, .. } => {
                let parts = [device, self.interface.as_deref().unwrap_or_default(), direction];
                parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(":")
            }
        }
    }
}

//! What tells one counter from another.

use crate::names::fold;
use crate::options::Direction;

/// Where a file says that a counter is.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    /// At the source of a link, which is given by its ends, its name or both.
    Link { ends: Option<(String, String)>, name: Option<String> },
    /// On a device, which is empty if the file has only one, and perhaps facing a neighbour.
    Device { device: String, neighbor: Option<String> },
}

/// What tells one counter from another.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Name {
    pub(crate) place: Location,
    pub(crate) interface: Option<String>,
    /// The bundle that the interface is a member of.
    pub(crate) bundle: Option<String>,
    pub(crate) direction: Direction,
}

impl Name {
    /// What all spellings of this name have in common.
    pub(super) fn folded(&self) -> Self {
        let optional = |text: &Option<String>| text.as_deref().map(fold);
        let place = match &self.place {
            Location::Link { ends, name } => Location::Link {
                ends: ends.as_ref().map(|(source, target)| (fold(source), fold(target))),
                name: optional(name),
            },
            Location::Device { device, neighbor } => {
                Location::Device { device: fold(device), neighbor: optional(neighbor) }
            }
        };
        Self {
            place,
            interface: optional(&self.interface),
            bundle: None,
            direction: self.direction,
        }
    }

    /// `A->B`, `A->B#name`, or `device:interface:out`.
    pub(super) fn label(&self) -> String {
        let direction = if self.direction == Direction::In { "in" } else { "out" };
        match &self.place {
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

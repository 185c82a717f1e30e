//! Which device and interface a set of labels names: Prometheus's labels, Influx's tags, the keys
//! of a gNMI path, or the cells of a row.

use super::legend;
use super::meaning::Meaning;
use super::name::{Identity, Location};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::options::Options;
use crate::table::columns::{BUNDLE, Column, DIRECTION, LINK, NEIGHBOR, SOURCE, TARGET, key};

/// The names of a device come before those that a collector also gives to itself. To Telegraf,
/// `host` is where it runs; and to Kubernetes, `node` is where the exporter does.
pub(crate) const DEVICE: Column = Column::text(
    "device",
    "sysname router devicename hostname producer switch agenthost agent source target node \
     nodename exportedinstance host instance systemid",
);
pub(crate) const INTERFACE: Column = Column::text(
    "interface",
    "ifname interfacename interfacesinterfacename interfaceinterfacename port portname portid \
     portportid ifdescr intf iface if ifindex",
);
/// These name an interface only beside a device, and where nothing else does.
const LOOSE_INTERFACE: Column = Column::text("interface", "name1 name device index");
const SUBINTERFACE: Column = Column::text("subinterface", "subinterfaceindex subif logicalunit");
/// The address of an interface. A bare `ip` is as a rule that of the whole device.
const ADDRESS: Column = Column::text("address", "interfaceaddress interfaceip ifaddress ipaddress");
/// Labels that tell apart the copies of one series.
pub(super) const REPLICA: Column = Column::text(
    "replica",
    "prometheusreplica prometheus poller collector job pod subscriptionname monitor",
);

/// Labels that tell apart the parts of an interface's traffic.
pub(super) const PART: Column = Column::text(
    "part",
    "queue queuename queuenumber queueid queuequeuenumber class classname forwardingclass protocol \
     protocolname vlan vlanid cos",
);

/// Whether a column with this heading says what a row is about.
pub(crate) fn identifies(heading: &str, options: &Options) -> bool {
    let columns = [DEVICE, INTERFACE, LOOSE_INTERFACE, SUBINTERFACE, REPLICA, ADDRESS];
    let of_links = [SOURCE, TARGET, LINK, NEIGHBOR, BUNDLE, DIRECTION];
    let ranks = columns.iter().chain(&of_links).map(|column| column.rank_of(heading, options));
    // An `index` column mostly numbers the rows.
    ranks.flatten().min().is_some_and(|rank| rank == 0 || key(heading) != "index")
}

/// Whether a field of text with this name is that of a device or an interface.
pub(crate) fn is_a_name(field: &str, options: &Options) -> bool {
    [DEVICE, INTERFACE].iter().any(|column| column.rank_of(field, options).is_some())
}

/// The labels that have not been put to use yet.
struct Labels<'a> {
    left: Vec<(&'a str, &'a str)>,
    options: &'a Options,
}

impl<'a> Labels<'a> {
    /// The places of those that fit `column`, the best first.
    fn ranked(&self, column: &Column) -> Vec<usize> {
        let rank = |k: usize| Some((column.rank_of(self.left[k].0, self.options)?, k));
        let mut ranked: Vec<_> = (0..self.left.len()).filter_map(rank).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, place)| place).collect()
    }

    fn all(&self, column: &Column) -> Vec<(&'a str, &'a str)> {
        self.ranked(column).into_iter().map(|place| self.left[place]).collect()
    }

    fn best(&self, column: &Column) -> Option<(&'a str, &'a str)> {
        self.all(column).first().copied()
    }

    fn take(&mut self, column: &Column) -> Option<&'a str> {
        self.ranked(column).first().map(|&place| self.left.remove(place).1)
    }

    fn has(&self, name: &str) -> bool {
        self.left.iter().any(|(label, _)| key(label) == name)
    }

    /// Takes `source` and `target`, if they are the ends of a link. To gNMI collectors they are a
    /// device's address and its name.
    fn take_ends(&mut self) -> Option<(String, String)> {
        let ((_, source), _) = self.best(&SOURCE).zip(self.best(&TARGET))?;
        let has_port = source.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        if self.has("subscriptionname") || has_port && self.best(&INTERFACE).is_some() {
            return None;
        }
        Some((self.take(&SOURCE)?.to_owned(), self.take(&TARGET)?.to_owned()))
    }

    fn take_interface(&mut self, of_interface: bool) -> Option<String> {
        let loose = self.best(&LOOSE_INTERFACE).filter(|&(label, _)| {
            // To Linux, a `device` is an interface.
            let beside_device = self.all(&DEVICE).iter().any(|&(other, _)| other != label);
            of_interface && (beside_device || label == "device") && self.best(&NEIGHBOR).is_none()
        });
        let (interface, of_path) = match self.take(&INTERFACE) {
            Some(interface) => (interface, false),
            None => (loose.and_then(|_| self.take(&LOOSE_INTERFACE))?, true),
        };
        // Beside the `name` of a gNMI path, an `index` is a subinterface's.
        let index = self.left.iter().position(|&(label, _)| of_path && label == "index");
        Some(match self.take(&SUBINTERFACE).or_else(|| Some(self.left.remove(index?).1)) {
            Some(unit) if unit.contains('.') => unit.to_owned(),
            Some(unit) => format!("{interface}.{unit}"),
            None => interface.to_owned(),
        })
    }
}

/// What `labels` name, for a metric that is `of_interface` or may be of a whole device. Those that
/// are empty do not count.
pub(crate) fn identify(
    labels: &[(&str, &str)],
    of_interface: bool,
    document: &Document<'_>,
) -> Parsed<Identity> {
    let left = labels.iter().copied().filter(|(_, value)| !value.is_empty()).collect();
    let mut labels = Labels { left, options: document.options };
    let direction = labels.take(&DIRECTION).map(|word| match Meaning::of(word).direction {
        Some(direction) => Ok(direction),
        None => refuse!("{} is neither `in` nor `out`", quoted(word)),
    });
    let ends = labels.take_ends();
    let interface = if ends.is_some() {
        labels.take(&INTERFACE).map(str::to_owned)
    } else {
        labels.take_interface(of_interface)
    };
    let bundle = labels.take(&BUNDLE).map(str::to_owned);
    // Beside a device's interface, a `name` or a `circuit` is only a remark.
    let is_link = ends.is_some()
        || of_interface && interface.is_none() && labels.best(&NEIGHBOR).is_none()
        || labels.best(&LINK).is_some_and(|(label, _)| {
            LINK.rank_of(label, document.options) == Some(0)
                || labels.best(&DEVICE).is_none() && key(label) != "name"
        });
    let link = is_link.then(|| labels.take(&LINK)).flatten();

    let mut identity = match (ends, link) {
        (None, Some(link)) if link.ends_with(":in") || link.ends_with(":out") => {
            legend::parse(link, document)?.0
        }
        (None, None) => on_device(&mut labels, interface, document),
        (ends, link) => {
            Identity::at(Location::Link { ends, name: link.map(Into::into) }, interface)
        }
    };
    identity.direction = direction.transpose()?.or(identity.direction);
    identity.bundle = bundle;
    identity.address =
        labels.best(&ADDRESS).and_then(|(_, cell)| cell.split('/').next()?.parse().ok());
    identity.labels = labels.left.iter().map(|&(k, v)| (k.to_owned(), v.to_owned())).collect();
    identity.labels.sort_unstable();
    Ok(identity)
}

fn on_device(
    labels: &mut Labels<'_>,
    interface: Option<String>,
    document: &Document<'_>,
) -> Identity {
    let device = labels.take(&DEVICE).unwrap_or_default();
    let neighbor = labels.take(&NEIGHBOR).map(str::to_owned);
    let mut identity =
        Identity::at(Location::Device { device: device.to_owned(), neighbor }, interface.clone());
    let mut devices = vec![device.to_owned()];
    if device.is_empty() {
        let file = legend::file_name(document);
        devices = legend::beginnings(&file).map(str::to_owned).collect();
        identity.port.file = Some(file);
    }
    let own = |(label, _): &(&str, &str)| !["host", "node", "nodename"].contains(&&*key(label));
    devices.extend(labels.all(&DEVICE).into_iter().filter(own).map(|(_, name)| name.to_owned()));
    let others = labels.all(&INTERFACE).into_iter().map(|(_, name)| name.to_owned());
    // A subinterface must not pass for its port.
    let is_whole = interface.as_ref().is_some_and(|name| !name.contains('.'));
    let interfaces: Vec<_> =
        interface.into_iter().chain(others.filter(|n| is_whole || n.contains('.'))).collect();
    for device in devices {
        identity.aliases.extend(interfaces.iter().map(|name| (device.clone(), name.clone())));
    }
    identity
}

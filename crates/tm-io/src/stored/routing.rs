//! Compiled routings: a topology with the routes to each of its nodes.
//!
//! In version 1 the first frame is the bincode of [`Head`], whose XXH3 is the fingerprint. Each
//! further frame holds the routes to the next few targets as `u32`s: for each, the number of links
//! that it uses, then those links.
//!
//! In version 2 a [`Forwarding`] follows the head in the first frame. The routes are those without
//! tunnels, which are laid over them on loading. A topology that needs none is stored as version 1.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tm_core::{Cluster, LinkEnds, Routes};
use tm_net::{Link, Network, Topology};
use xxhash_rust::xxh3::xxh3_64;

use super::forwarding::Forwarding;
use super::frames::{FrameReader, FrameWriter, ROUTING, damaged, decode, encode, kind_of};
use crate::error::{Error, Parsed};

/// Pairs of nodes in a frame: few enough to stay in the cache, and enough to be worth a task.
const PAIRS_IN_FRAME: usize = 1 << 15;

#[derive(Serialize, Deserialize)]
struct Head {
    nodes: Vec<(String, Option<[f64; 2]>)>,
    links: Vec<StoredLink>,
    hops: u64,
    targets_in_frame: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredLink {
    ends: (u32, u32),
    weight: f64,
    capacity: Option<f64>,
    name: Option<String>,
    interfaces: [Vec<String>; 2],
}

/// Stores `network`, which was routed from `topology`, for [`CompiledRouting`] to load.
///
/// # Errors
/// A failed write, or a network that was not routed from this topology.
pub fn write_compiled_routing(
    path: &Path,
    topology: &Topology,
    network: &Network,
) -> Result<(), Error> {
    let (names, routes) = (topology.nodes().names(), network.igp_routes());
    if routes.len() != names.len() || network.layout().links() != topology.link_ends().len() {
        return Err(Error::misuse(Some(path), "the routes are not those of the topology"));
    }
    let stored = |link: &Link| StoredLink {
        ends: (link.source as u32, link.target as u32),
        weight: link.weight,
        capacity: link.capacity,
        name: link.name.clone(),
        interfaces: [link.source_interfaces.clone(), link.target_interfaces.clone()],
    };
    let targets_in_frame = PAIRS_IN_FRAME.div_ceil(names.len());
    let mut head = encode(&Head {
        nodes: names
            .iter()
            .enumerate()
            .map(|(node, name)| (name.clone(), topology.position(node)))
            .collect(),
        links: topology.links().iter().map(stored).collect(),
        hops: routes.iter().map(|routes| routes.links().len() as u64).sum(),
        targets_in_frame: targets_in_frame as u32,
    });
    let (forwarding, mut kind) = (Forwarding::of(topology), ROUTING);
    if forwarding == Forwarding::default() {
        kind.version = 1;
    } else {
        head.extend(encode(&forwarding));
    }
    let mut writer = FrameWriter::create(path, kind, xxh3_64(&head))?;
    writer.frame(&head)?;
    let mut words = Vec::new();
    for targets in routes.chunks(targets_in_frame) {
        words.clear();
        for routes in targets {
            words.push((routes.links().len() as u32).to_le_bytes());
            words.extend(routes.links().map(|link| (link as u32).to_le_bytes()));
        }
        writer.frame(words.as_flattened())?;
    }
    writer.finish()
}

/// A compiled routing whose topology has been read, and whose routes have not yet.
pub struct CompiledRouting {
    path: PathBuf,
    frames: FrameReader,
    topology: Topology,
    hops: u64,
    targets_in_frame: usize,
}

impl CompiledRouting {
    /// Opens `path`, or returns `None` if it is not one of tm's binary files and so may be a table.
    ///
    /// # Errors
    /// A file that is damaged, of another kind, or of a newer format.
    pub fn open(path: &Path) -> Result<Option<Self>, Error> {
        kind_of(path)
            .map(|_| Self::read_head(path).map_err(|fault| fault.in_file(path)))
            .transpose()
    }

    fn read_head(path: &Path) -> Parsed<Self> {
        let (mut frames, mut bytes) = (FrameReader::open(path, ROUTING)?, Vec::new());
        if !frames.next(&mut bytes)? || xxh3_64(&bytes) != frames.fingerprint {
            return Err(damaged("its fingerprint is not that of its topology"));
        }
        let (head, forwarding): (Head, Forwarding) = match frames.version {
            1 => (decode(&bytes)?, Forwarding::default()),
            _ => decode(&bytes)?,
        };
        let mut topology = Topology::new();
        for (name, position) in head.nodes {
            let node = topology.add_node(&name)?;
            position.map_or(Ok(()), |position| topology.set_position(node, position))?;
        }
        forwarding.mark_nodes(&mut topology)?;
        for stored in head.links {
            let mut link = Link::new(stored.ends.0 as usize, stored.ends.1 as usize)
                .with_weight(stored.weight);
            (link.capacity, link.name) = (stored.capacity, stored.name);
            [link.source_interfaces, link.target_interfaces] = stored.interfaces;
            topology.add_link(link)?;
        }
        forwarding.complete(&mut topology)?;
        Ok(Self {
            path: path.to_owned(),
            frames,
            topology,
            hops: head.hops,
            targets_in_frame: head.targets_in_frame as usize,
        })
    }

    /// The topology that was routed.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// About how many bytes of memory [`load`](Self::load) needs.
    pub fn memory(&self, cluster: &Cluster) -> u64 {
        Routes::memory(self.hops) / cluster.ranks() as u64
    }

    /// Reads the routes to this rank's targets, on all cores, and passes over the others. Collective.
    ///
    /// # Errors
    /// A damaged file, on the ranks that read the damaged part.
    pub fn load(mut self, cluster: &Cluster) -> Result<(Topology, Network), Error> {
        let routes = self.routes_to(cluster.part(self.topology.nodes().len()));
        let network = routes.and_then(|routes| {
            Network::from_routes(cluster, &self.topology, routes).map_err(damaged)
        });
        Ok((self.topology, network.map_err(|fault| fault.in_file(&self.path))?))
    }

    fn routes_to(&mut self, targets: Range<usize>) -> Parsed<Vec<Routes>> {
        let (nodes, ends) = (self.topology.nodes().len(), self.topology.link_ends());
        let each = self.targets_in_frame.max(1);
        let first = targets.start / each;
        (0..first).try_for_each(|_| self.frames.skip())?;
        // The last rank reads on to the end of the file, to see that it is there.
        let count =
            if targets.end == nodes { usize::MAX } else { targets.end.div_ceil(each) - first };
        let mut failed = false;
        let frames = std::iter::from_fn(|| {
            let mut bytes = Vec::new();
            let more = if failed { Ok(false) } else { self.frames.next(&mut bytes) };
            failed = more.is_err();
            more.map(|more| more.then_some(bytes)).transpose()
        });
        let unpack = |(frame, number): (Parsed<Vec<u8>>, usize)| {
            unpack(&frame?, nodes, &ends, number * each)
        };
        let parts = frames.fuse().take(count).zip(first..).par_bridge().map(unpack);
        let mut routes: Vec<_> = parts.collect::<Parsed<Vec<_>>>()?.into_iter().flatten().collect();
        routes.retain(|routes| targets.contains(&routes.target()));
        routes.sort_by_key(Routes::target);
        Ok(routes)
    }
}

fn unpack(frame: &[u8], nodes: usize, ends: &LinkEnds, first_target: usize) -> Parsed<Vec<Routes>> {
    let words: Vec<u32> =
        frame.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let (mut rest, mut routes) = (words.as_slice(), Vec::new());
    while let Some((&count, after)) = rest.split_first() {
        let used;
        (used, rest) = after
            .split_at_checked(count as usize)
            .ok_or_else(|| damaged("a route is cut short"))?;
        routes.push(Routes::new(nodes, ends, first_target + routes.len(), used).map_err(damaged)?);
    }
    Ok(routes)
}

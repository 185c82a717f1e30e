//! The intervals of a series, and demands collected from any format.

use foldhash::HashMap;
use tm_net::{Demands, Nodes};

use crate::error::{Fault, Parsed, refuse};
use crate::limits::{check_cells, check_memory};
use crate::names::NodeFinder;
use crate::options::Options;
use crate::time;

/// Numbers time labels in order of first appearance.
#[derive(Default)]
pub(crate) struct Intervals {
    labels: Vec<Option<String>>,
    numbers: HashMap<Option<String>, usize>,
    latest: usize,
    /// Whether the rows of some interval do not stand together.
    scattered: bool,
}

impl Intervals {
    /// The number of the interval called `label`, which is added if it is new.
    pub(crate) fn number(&mut self, label: Option<&str>) -> usize {
        if self.labels.get(self.latest).is_none_or(|latest| latest.as_deref() != label) {
            let next = self.labels.len();
            self.latest = *self.numbers.entry(label.map(str::to_owned)).or_insert(next);
            if self.latest == next {
                self.labels.push(label.map(str::to_owned));
            } else {
                self.scattered = true;
            }
        }
        self.latest
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    /// The intervals in order of time, if the file has them in no order, neither oldest nor
    /// newest first. Small numbers may be hours or the like, and keep any order that they have.
    pub(crate) fn order(&self, options: &Options) -> Option<Vec<usize>> {
        let instants = time::instants(&self.labels, options)?;
        let ordered = instants.is_sorted() || !self.scattered && instants.iter().rev().is_sorted();
        let dated = instants.iter().all(|&instant| instant >= time::EARLIEST_DATE);
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&interval| instants[interval]);
        (!ordered && (dated || self.scattered)).then_some(order)
    }

    /// ` at LABEL`, or nothing for an interval without one.
    pub(crate) fn mention(&self, interval: usize) -> String {
        self.labels[interval].as_ref().map_or(String::new(), |label| format!(" at {label}"))
    }
}

/// One demand as a file states it.
struct Entry {
    interval: u32,
    source: u32,
    target: u32,
    line: u32,
    value: f64,
}

impl Entry {
    fn place(&self) -> [usize; 3] {
        [self.interval, self.source, self.target].map(|number| number as usize)
    }
}

/// Collects demands whose nodes may not be known until the last is read.
pub(crate) struct DemandSink<'a> {
    /// The network's nodes, if the demands must belong to one.
    pub(crate) network: Option<NodeFinder<'a>>,
    /// The nodes met so far, if there is no network.
    met: Nodes,
    intervals: Intervals,
    entries: Vec<Entry>,
    /// Matrices that came whole, with their intervals.
    matrices: Vec<(usize, Vec<f64>)>,
    file: FileState,
    turns: Option<Turns<'a>>,
}

/// Takes the matrix of one interval, over the nodes that are known so far.
type TakeMatrix<'a> = Box<dyn FnMut(&[f64]) -> Parsed<()> + 'a>;

/// The state of a sink that passes each interval on as soon as the next begins.
struct Turns<'a> {
    take: TakeMatrix<'a>,
    /// How many intervals and demands have been passed on.
    intervals: usize,
    stated: usize,
}

fn out_of_turn() -> Fault {
    Fault::wrong_format("the intervals do not follow each other in order of time")
}

/// What concerns only the file that is being read.
#[derive(Default)]
struct FileState {
    /// The label of an interval that states none.
    label: Option<String>,
    first_entry: usize,
    first_interval: usize,
    /// An interval that an earlier file has too.
    shared: Option<usize>,
    sums_repeats: bool,
}

impl<'a> DemandSink<'a> {
    pub(crate) fn new(network: Option<&'a Nodes>) -> Self {
        Self {
            network: network.map(NodeFinder::new),
            met: Nodes::new(),
            intervals: Intervals::default(),
            entries: Vec::new(),
            matrices: Vec::new(),
            file: FileState::default(),
            turns: None,
        }
    }

    /// Hands `take` each interval of one table in turn, and keeps none.
    pub(crate) fn in_turn(self, take: TakeMatrix<'a>) -> Self {
        Self { turns: Some(Turns { take, intervals: 0, stated: 0 }), ..self }
    }

    /// Passes on the demands that are held, which are those of one interval.
    fn pass_on(&mut self) -> Parsed<()> {
        let nodes = self.nodes().clone();
        let Some(turns) = &mut self.turns else { return Ok(()) };
        (turns.intervals, turns.stated) = (turns.intervals + 1, turns.stated + self.entries.len());
        check_size(nodes.len(), turns.intervals, self.network.is_some(), turns.stated)?;
        let mut matrix = vec![f64::NAN; nodes.len().pow(2)];
        for entry in self.entries.drain(..) {
            let [interval, source, target] = entry.place();
            if !std::mem::replace(&mut matrix[nodes.pair(source, target)], entry.value).is_nan() {
                return Err(given_twice(&entry, &nodes, self.intervals.mention(interval)));
            }
        }
        matrix.iter_mut().for_each(|demand| *demand = demand.max(0.0));
        (turns.take)(&matrix)
    }

    /// Passes on the last interval, and returns the nodes and the labels of all.
    pub(crate) fn end_turns(mut self, options: &Options) -> Parsed<(Nodes, Vec<Option<String>>)> {
        if self.entries.is_empty() || self.intervals.order(options).is_some() {
            return Err(out_of_turn());
        }
        self.pass_on()?;
        Ok((self.nodes().clone(), self.intervals.labels))
    }

    pub(crate) fn nodes(&self) -> &Nodes {
        self.network.as_ref().map_or(&self.met, |network| network.nodes)
    }

    /// Starts on a file, in which `label` stands in for a time that is not stated.
    pub(crate) fn begin_file(&mut self, label: Option<String>) {
        let (first_entry, first_interval) = (self.entries.len(), self.intervals.len());
        self.file = FileState { label, first_entry, first_interval, ..FileState::default() };
    }

    /// Adds up demands for the same pair, in a format that allows several.
    pub(crate) fn sum_repeats(&mut self) {
        self.file.sums_repeats = true;
    }

    /// The number of the interval called `label`.
    pub(crate) fn interval(&mut self, label: Option<&str>) -> usize {
        let interval = self.intervals.number(label.or(self.file.label.as_deref()));
        if interval < self.file.first_interval {
            self.file.shared = Some(interval);
        }
        interval
    }

    /// The number of a new interval, in a series that has no labels.
    pub(crate) fn unlabelled_interval(&mut self) -> usize {
        self.intervals.labels.push(None);
        self.intervals.len() - 1
    }

    /// The number of the node called `name`.
    pub(crate) fn node(&mut self, name: &str) -> Parsed<usize> {
        match &self.network {
            Some(network) => network.require(name),
            None => Ok(self.met.insert(name)?),
        }
    }

    /// Takes the nodes to be `count` in number, for a format that does not name them.
    pub(crate) fn numbered_nodes(&mut self, count: usize) -> Parsed<()> {
        let known = self.nodes().len();
        if known == 0 && self.network.is_none() {
            (0..count).try_for_each(|node| self.node(&node.to_string()).map(drop))?;
        } else if known != count {
            refuse!("the matrix is for {count} nodes, and the network has {known}");
        }
        Ok(())
    }

    /// Records the demand between two nodes, stated on `line`.
    pub(crate) fn add(
        &mut self,
        interval: usize,
        (source, target): (usize, usize),
        value: f64,
        line: usize,
    ) -> Parsed<()> {
        if !(0.0..=1e100).contains(&value) {
            let cause = if value < 0.0 { "negative" } else { "out of range" };
            let name = self.nodes().pair_name(source, target);
            refuse!(line => "the demand {name} is {cause} ({value:?})");
        }
        match self.turns.as_ref().map(|turns| turns.intervals) {
            Some(_) if self.intervals.labels[interval].is_none() => return Err(out_of_turn()),
            Some(current) if interval == current + 1 => self.pass_on()?,
            Some(current) if interval != current => return Err(out_of_turn()),
            _ => {}
        }
        // The limit on a file's size keeps these counts within 32 bits.
        let [interval, source, target, line] = [interval, source, target, line].map(|n| n as u32);
        self.entries.push(Entry { interval, source, target, line, value: value.abs() });
        Ok(())
    }

    /// Records a whole matrix, laid out as [`Nodes::pair`] says.
    pub(crate) fn add_matrix(&mut self, interval: usize, matrix: Vec<f64>) {
        self.matrices.push((interval, matrix));
    }

    /// Checks the file that was read, and returns how many of its demands were added to others.
    pub(crate) fn end_file(&self, options: &Options) -> Parsed<usize> {
        if let Some(interval) = self.file.shared {
            refuse!("an earlier file has the demands{} too", self.intervals.mention(interval));
        }
        let (nodes, intervals) = (self.nodes(), self.intervals.len());
        let n = nodes.len();
        let stated = self.entries.len() + self.matrices.iter().map(|m| m.1.len()).sum::<usize>();
        check_size(n, intervals, self.network.is_some(), stated)?;
        let bytes = 8 * (n as u128).pow(2) * intervals as u128;
        check_memory(bytes, options, || format!("{intervals} × {n} × {n} demands"))?;
        let mut seen = vec![0u64; (n * n * (intervals - self.file.first_interval)).div_ceil(64)];
        let mut repeats = 0;
        for entry in &self.entries[self.file.first_entry..] {
            let [interval, source, target] = entry.place();
            let place = (interval - self.file.first_interval) * n * n + nodes.pair(source, target);
            let (word, bit) = (&mut seen[place / 64], 1 << (place % 64));
            if *word & bit != 0 && !self.file.sums_repeats {
                let label = self.intervals.labels[interval].as_deref();
                let hint = time::clock_change_advice(label, options);
                return Err(given_twice(entry, nodes, self.intervals.mention(interval) + hint));
            }
            repeats += usize::from(*word & bit != 0);
            *word |= bit;
        }
        Ok(repeats)
    }

    pub(crate) fn finish(self, options: &Options) -> Parsed<Demands> {
        let nodes = self.nodes().clone();
        let (n, intervals) = (nodes.len(), self.intervals.len());
        if n == 0 || intervals == 0 {
            refuse!("there are no demands");
        }
        let mut matrices = vec![Vec::new(); intervals];
        for (interval, matrix) in self.matrices {
            if matrix.len() != n * n {
                refuse!("an array of numbered nodes cannot join files that name other nodes");
            }
            matrices[interval] = matrix;
        }
        for matrix in matrices.iter_mut().filter(|matrix| matrix.is_empty()) {
            *matrix = vec![0.0; n * n];
        }
        for entry in self.entries {
            let [interval, source, target] = entry.place();
            matrices[interval][nodes.pair(source, target)] += entry.value;
        }
        let mut demands = Demands::new(nodes);
        for interval in self.intervals.order(options).unwrap_or_else(|| (0..intervals).collect()) {
            let label = self.intervals.labels[interval].clone();
            demands.push(label, std::mem::take(&mut matrices[interval]))?;
        }
        Ok(demands)
    }
}

/// Refuses matrices that are far larger than the `stated` demands make them.
fn check_size(nodes: usize, intervals: usize, has_network: bool, stated: usize) -> Parsed<()> {
    // One matrix for a network that is already in memory is always allowed.
    let counted = intervals.saturating_sub(usize::from(has_network));
    check_cells((nodes as u128).pow(2) * counted as u128, stated, || {
        format!("{nodes} nodes and {intervals} intervals")
    })
}

fn given_twice(entry: &Entry, nodes: &Nodes, when: String) -> Fault {
    let [_, source, target] = entry.place();
    let name = nodes.pair_name(source, target);
    Fault::new(format!("the demand {name} is given twice{when}")).at(entry.line as usize)
}

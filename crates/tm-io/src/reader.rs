//! The way in for every input.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use sprs::CsMat;
use tm_core::Cluster;
use tm_net::{Demands, Layout, Loads, MeasuredDemands, Nodes, Role, RoutingTable, Topology};

use crate::content::{Content, Held};
use crate::document::{self, Document};
use crate::error::{Error, Parsed, counted, input_name, printable};
use crate::formats::{self, native, repetita};
use crate::limits::HELD_BYTES;
use crate::names::lookalikes;
use crate::options::{
    CounterKind, CounterUnit, DateOrder, DecimalMark, Direction, LinkStateChoice, Options, Renaming,
};
use crate::series::DemandSink;
use crate::sparse::{kept_columns, within_memory};
use crate::syntax::npy;
use crate::{folder, time};

/// Reads files of any known format, told by their content, gzipped or not. The path `-` is
/// standard input.
///
/// Whatever it assumes or leaves out, it says in a [note](Self::take_notes). Each method that
/// reads returns an [`Error`] for a file that is unreadable, malformed or ambiguous.
#[derive(Debug, Clone, Default)]
pub struct Reader {
    pub(crate) options: Options,
    pub(crate) notes: Vec<String>,
}

impl Reader {
    /// A reader that settles everything from the files themselves.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the code page, such as `windows-1251`, of any file that is not Unicode.
    #[must_use]
    pub fn with_encoding(mut self, label: &str) -> Self {
        self.options.encoding = Some(label.to_owned());
        self
    }

    /// States the decimal mark, for numbers such as `1,234`.
    #[must_use]
    pub fn with_decimal(mut self, mark: DecimalMark) -> Self {
        self.options.decimal = Some(mark);
        self
    }

    /// States how to read dates such as `03/04/2026`.
    #[must_use]
    pub fn with_date_order(mut self, order: DateOrder) -> Self {
        self.options.date_order = Some(order);
        self
    }

    /// Names the zone, such as `Europe/Oslo` or `+01:00`, of times that state none. The default
    /// is UTC.
    #[must_use]
    pub fn with_time_zone(mut self, zone: &str) -> Self {
        self.options.time_zone = Some(zone.to_owned());
        self
    }

    /// States what counters count. The default is bytes, unless their names say bits.
    #[must_use]
    pub fn with_counter_unit(mut self, unit: CounterUnit) -> Self {
        self.options.counter_unit = Some(unit);
        self
    }

    /// States what the series of counters are. The default is what their names, their cells or
    /// their format say, or else their values.
    #[must_use]
    pub fn with_counter_kind(mut self, kind: CounterKind) -> Self {
        self.options.counter_kind = Some(kind);
        self
    }

    /// Refuses rates whose unit nothing states, such as those of a Prometheus `rate()`, which may
    /// have been multiplied by 8. The default takes them for bytes a second, and says so in
    /// [`Rates::assumptions`](tm_net::counters::Rates::assumptions).
    #[must_use]
    pub fn with_rate_units_required(mut self) -> Self {
        self.options.needs_rate_units = true;
        self
    }

    /// Refuses an input that would need more than so many `bytes` of memory, less those of the
    /// demands that this reader has returned.
    #[must_use]
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.options.memory = Some(bytes);
        self
    }

    /// States the direction of counters whose file does not.
    #[must_use]
    pub fn with_direction(mut self, direction: Direction) -> Self {
        self.options.direction = Some(direction);
        self
    }

    /// Chooses a part of a link-state database.
    #[must_use]
    pub fn with_link_state(mut self, choice: LinkStateChoice) -> Self {
        self.options.link_state = choice;
        self
    }

    /// States that the column which we call `ours` is headed `theirs`.
    #[must_use]
    pub fn with_column(mut self, ours: &str, theirs: &str) -> Self {
        let (ours, theirs) = (ours.to_owned(), theirs.trim().to_owned());
        self.options.columns.push(Renaming { ours, theirs, used: OnceLock::new() });
        self
    }

    /// Takes `content` wherever the path `name` is to be read. Messages call it by that name.
    #[must_use]
    pub fn with_content(mut self, name: impl Into<PathBuf>, content: Content) -> Self {
        self.options.contents.push((name.into(), content));
        self
    }

    /// As [`names_nodes`], also for [content in memory](Self::with_content).
    pub fn names_nodes(&self, path: &Path) -> bool {
        match self.options.content(path) {
            Some(Held::Bytes(bytes)) => starts_with_names((**bytes).as_ref(), path),
            Some(Held::Matrix(_)) => false,
            None => names_nodes(path),
        }
    }

    /// What the user should know about the files read since the last call, a line each.
    pub fn take_notes(&mut self) -> Vec<String> {
        for Renaming { ours, theirs, used } in &self.options.columns {
            if used.set(()).is_ok() {
                self.notes.push(printable(&format!("--column {ours}={theirs} fits no file")));
            }
        }
        std::mem::take(&mut self.notes)
    }

    /// Reads a topology.
    pub fn topology(&mut self, path: &Path) -> Result<Topology, Error> {
        self.read(path, |document| formats::of(document).topology(document))
    }

    /// Reads a table of which demands cross which links.
    pub fn routing(&mut self, path: &Path) -> Result<RoutingTable, Error> {
        self.read_table(path, "routing table", native::routing::read)
    }

    /// Reads long or wide loads of the network that has this `layout`, or a NumPy array of its rows.
    pub fn loads(&mut self, path: &Path, layout: &Layout) -> Result<Loads, Error> {
        self.loads_of(path, layout, None)
    }

    /// As [`loads`](Self::loads). With a `topology` that lists interfaces, loads may be named by
    /// those, as counters are.
    pub fn loads_of(
        &mut self,
        path: &Path,
        layout: &Layout,
        topology: Option<&Topology>,
    ) -> Result<Loads, Error> {
        let by_link = |document: &Document<'_>| {
            formats::require_table(document, "loads")?;
            native::loads::read(document, layout)
        };
        // The whole file may settle what its first block leaves open, and else shows the fault.
        if self.is_long(path, HELD_BYTES)
            && let Ok(loads) = self.read_in_blocks(path, by_link)
        {
            return Ok(loads);
        }
        self.read(path, |document| {
            if document.bytes.starts_with(npy::MAGIC) {
                return formats::npy::loads(document, layout);
            }
            by_link(document).or_else(|fault| match fault.is_wrong_format() {
                true => Err(fault),
                false => native::interface_loads::read_instead(fault, document, layout, topology),
            })
        })
    }

    /// Reads demands; a pair that the file leaves out is 0. A folder is a series, in which a
    /// file that states no time is labelled with its name.
    ///
    /// With `nodes` the result is numbered as they are, and any other node is refused. Without,
    /// a format that does not [name its nodes](names_nodes) gets `0`, `1` and so on.
    pub fn demands(&mut self, path: &Path, nodes: Option<&Nodes>) -> Result<Demands, Error> {
        let mut sink = DemandSink::new(nodes);
        self.read_each(path, |document, in_folder| {
            sink.begin_file(in_folder.then(|| document.stem()));
            let format = formats::of(document);
            if let Err(fault) = format.demands(document, &mut sink) {
                // Data sets often keep their topology in the same folder.
                if !in_folder || !fault.is_wrong_format() || format.topology(document).is_err() {
                    return Err(fault);
                }
                document.note("left out of the series, since it is a topology");
            }
            let repeats = sink.end_file(document.options)?;
            if repeats > 0 {
                document.note(format!(
                    "added {} to others of the same pair",
                    counted(repeats, "demand")
                ));
            }
            Ok(())
        })?;
        if nodes.is_none() {
            self.add_notes(&input_name(path), lookalikes(sink.nodes()).into_iter().collect());
        }
        let demands = sink.finish(&self.options).map_err(|fault| fault.in_file(path))?;
        let held = 8 * demands.matrices().iter().map(Vec::len).sum::<usize>() as u64;
        self.options.memory = self.options.memory.map(|free| free.saturating_sub(held));
        Ok(demands)
    }

    /// As [`demands`](Self::demands), for intervals that belong with `times`: a label that is
    /// one of those in another spelling gets their spelling.
    pub fn demands_at(
        &mut self,
        path: &Path,
        nodes: Option<&Nodes>,
        times: &[Option<String>],
    ) -> Result<Demands, Error> {
        let mut demands = self.demands(path, nodes)?;
        let places = self.align(demands.times(), times);
        for (label, place) in demands.times_mut().iter_mut().zip(places) {
            if let Some(place) = place {
                label.clone_from(&times[place]);
            }
        }
        Ok(demands)
    }

    /// Reads the roles of the network's `nodes`; one that the file leaves out is an edge.
    pub fn roles(&mut self, path: &Path, nodes: &Nodes) -> Result<Vec<Role>, Error> {
        let stated = self.read_table(path, "node roles", |document| {
            native::nodes::read(document, nodes, native::nodes::Others::None)
        })?;
        Ok(stated.iter().map(|node| node.role.unwrap_or_default()).collect())
    }

    /// Reads values of and bounds on some demands between `nodes`, for the intervals `times`.
    pub fn measured(
        &mut self,
        path: &Path,
        nodes: &Nodes,
        times: &[Option<String>],
    ) -> Result<MeasuredDemands, Error> {
        let reader = self.clone();
        let align = |labels: &[Option<String>]| reader.align(labels, times);
        self.read_table(path, "measured demands", |document| {
            native::measured::read(document, nodes, align)
        })
    }

    /// The time of each of these labels, in microseconds from 1970; `None` unless all are times.
    pub fn instants(&self, labels: &[Option<String>]) -> Option<Vec<i64>> {
        time::instants(labels, &self.options)
    }

    /// For each of `times`, the place in `others` of the same label or, failing that, of the
    /// same instant in another spelling.
    pub fn align(&self, times: &[Option<String>], others: &[Option<String>]) -> Vec<Option<usize>> {
        let labels: HashMap<_, _> = others.iter().zip(0..).collect();
        let instants = time::instants(others, &self.options).unwrap_or_default();
        let instants: HashMap<_, _> = instants.into_iter().zip(0..).collect();
        let own = time::instants(times, &self.options).unwrap_or_default();
        let place = |(k, label)| {
            labels.get(&label).or_else(|| instants.get::<i64>(own.get::<usize>(k)?)).copied()
        };
        times.iter().enumerate().map(place).collect()
    }

    /// As [`instants`](Self::instants), if all are dates. Small numbers only count intervals.
    pub fn dates(&self, labels: &[Option<String>]) -> Option<Vec<i64>> {
        let instants = self.instants(labels)?;
        instants.iter().all(|&instant| instant >= time::EARLIEST_DATE).then_some(instants)
    }

    /// Reads a sparse matrix, by columns and without stored zeros.
    pub fn matrix(&mut self, path: &Path) -> Result<CsMat<f64>, Error> {
        self.matrix_on(Cluster::ALONE, path)
    }

    /// As [`matrix`](Self::matrix), with the columns outside this rank's [part](Cluster::part) left empty.
    pub fn matrix_on(&mut self, cluster: &Cluster, path: &Path) -> Result<CsMat<f64>, Error> {
        let keep =
            |shape: (_, _), options: &_| within_memory(shape, cluster.part(shape.1), options);
        if let Some(Held::Matrix(matrix)) = self.options.content(path) {
            let kept = kept_columns(matrix, &|shape| keep(shape, &self.options));
            return kept.map_err(|fault| fault.in_file(path));
        }
        self.read(path, |document| {
            formats::of(document).matrix(document, &|shape| keep(shape, document.options))
        })
    }

    /// Reads a vector of finite numbers.
    pub fn vector(&mut self, path: &Path) -> Result<Vec<f64>, Error> {
        self.read(path, |document| formats::of(document).vector(document))
    }

    /// Opens `path` for `parse`, and adds the file's name to its faults and notes.
    pub(crate) fn read<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&Document<'_>) -> Parsed<T>,
    ) -> Result<T, Error> {
        let (value, notes) = parsed(Document::open(path, &self.options), path, parse)?;
        self.add_notes(&input_name(path), notes);
        Ok(value)
    }

    /// Whether `path` is a file of more than `held` bytes, or of a quarter of that if it is compressed.
    pub(crate) fn is_long(&self, path: &Path, held: u64) -> bool {
        let is_stored = self.options.content(path).is_none() && path != Path::new("-");
        let is_packed = path.extension().is_some_and(|ending| ending == "gz");
        let most = if is_packed { held / 4 } else { held };
        is_stored && path.metadata().is_ok_and(|file| file.is_file() && file.len() > most)
    }

    /// As [`read`](Self::read), with a long text read a block at a time.
    pub(crate) fn read_in_blocks<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&Document<'_>) -> Parsed<T>,
    ) -> Result<T, Error> {
        let (value, notes) = parsed(Document::open_in_blocks(path, &self.options), path, parse)?;
        self.add_notes(&input_name(path), notes);
        Ok(value)
    }

    /// As [`read`](Self::read), for `what` that only a table can hold.
    pub(crate) fn read_table<T>(
        &mut self,
        path: &Path,
        what: &str,
        parse: impl FnOnce(&Document<'_>) -> Parsed<T>,
    ) -> Result<T, Error> {
        self.read(path, |document| {
            formats::require_table(document, what)?;
            parse(document)
        })
    }

    /// As [`read`](Self::read), for a file or for each file of a folder; `parse` is told which.
    /// What several files have to say alike is said of the first alone.
    fn read_each(
        &mut self,
        path: &Path,
        mut parse: impl FnMut(&Document<'_>, bool) -> Parsed<()>,
    ) -> Result<(), Error> {
        if !path.is_dir() {
            return self.read(path, |document| parse(document, false));
        }
        let mut said = HashSet::new();
        for file in folder::files(path).map_err(|fault| fault.in_file(path))? {
            let before = self.notes.len();
            self.read(&file, |document| parse(document, true))?;
            self.forget_repeats(before, &file, &mut said);
        }
        Ok(())
    }

    /// Drops those of the notes on `file`, from `first` on, that were `said` of another file.
    pub(crate) fn forget_repeats(&mut self, first: usize, file: &Path, said: &mut HashSet<String>) {
        let name = printable(&input_name(file));
        let mut notes = self.notes.split_off(first);
        notes.retain(|note| said.insert(note.replacen(&name, "", 1)));
        self.notes.extend(notes);
    }

    pub(crate) fn add_notes(&mut self, file: &str, notes: Vec<String>) {
        self.notes.extend(notes.iter().map(|note| printable(&format!("{file}: {note}"))));
    }
}

/// What `parse` makes of the document that was `opened` at `path`, and the notes on that.
pub(crate) fn parsed<T>(
    opened: Parsed<Document<'_>>,
    path: &Path,
    parse: impl FnOnce(&Document<'_>) -> Parsed<T>,
) -> Result<(T, Vec<String>), Error> {
    let document = opened.map_err(|fault| fault.in_file(path))?;
    // A guessed code page or sheet may be the very cause of a fault.
    let guesses = document.notes();
    let value = parse(&document).map_err(|fault| fault.with_remarks(&guesses).in_file(path))?;
    Ok((value, document.notes()))
}

/// Whether the demands at `path` name their nodes. Those of NumPy, and of REPETITA without its
/// graph, only number them, in the order of a topology's nodes.
pub fn names_nodes(path: &Path) -> bool {
    let first = folder::files(path).ok().and_then(|files| files.into_iter().next());
    let path = first.as_deref().unwrap_or(path);
    starts_with_names(&document::peek(path), path)
}

/// The same, for the demands at `path` that begin with `start`.
fn starts_with_names(start: &[u8], path: &Path) -> bool {
    let numbered =
        repetita::is_demand_list(&String::from_utf8_lossy(&start[..start.len().min(4096)]));
    !start.starts_with(npy::MAGIC) && (!numbered || repetita::graph_beside(path).is_some())
}

//! The way in for every input.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::OnceLock;

use sprs::CsMat;
use tm_core::Cluster;
use tm_net::counters::{Rates, Resampler};
use tm_net::{Demands, Layout, Loads, MeasuredDemands, Nodes, Role, RoutingTable, Topology};

use crate::counters::{self, CounterSink};
use crate::document::{self, Document};
use crate::error::{Error, Fault, Parsed, counted, input_name, printable};
use crate::formats::{self, native, repetita};
use crate::names::lookalikes;
use crate::options::{CounterUnit, DateOrder, DecimalMark, Direction, Options, Renaming};
use crate::series::DemandSink;
use crate::syntax::npy;
use crate::{folder, time};

/// Reads files of any known format, told by their content, gzipped or not. The path `-` is
/// standard input.
///
/// Whatever it assumes or leaves out, it says in a [note](Self::take_notes). Each method that
/// reads returns an [`Error`] for a file that is unreadable, malformed or ambiguous.
#[derive(Debug, Clone, Default)]
pub struct Reader {
    options: Options,
    notes: Vec<String>,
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

    /// States the direction of counters whose file does not.
    #[must_use]
    pub fn with_direction(mut self, direction: Direction) -> Self {
        self.options.direction = Some(direction);
        self
    }

    /// States that the column which we call `ours` is headed `theirs`.
    #[must_use]
    pub fn with_column(mut self, ours: &str, theirs: &str) -> Self {
        let (ours, theirs) = (ours.to_owned(), theirs.trim().to_owned());
        self.options.columns.push(Renaming { ours, theirs, used: OnceLock::new() });
        self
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

    /// Reads long or wide loads of the network that has this `layout`.
    pub fn loads(&mut self, path: &Path, layout: &Layout) -> Result<Loads, Error> {
        self.read_table(path, "loads", |document| native::loads::read(document, layout))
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
            let repeats = sink.end_file()?;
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
        sink.finish(&self.options).map_err(|fault| fault.in_file(path))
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
        self.read_table(path, "node roles", |document| native::roles::read(document, nodes))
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

    /// Reads the counters in all of `paths`, which may be folders, and turns them into loads.
    ///
    /// With a `layout` the loads have its rows, and its `topology` supplies capacities and
    /// interfaces. Without, there is a row for each link or interface that the files name.
    pub fn rates(
        &mut self,
        paths: &[impl AsRef<Path>],
        layout: Option<&Layout>,
        topology: Option<&Topology>,
        resampler: Resampler,
    ) -> Result<Rates, Error> {
        let mut sink = CounterSink::default();
        for path in paths {
            self.read_each(path.as_ref(), |document, _| {
                formats::of(document).counters(document, &mut sink)?;
                sink.check()
            })?;
        }
        let names: Vec<_> = paths.iter().map(|path| input_name(path.as_ref())).collect();
        let names = names.join(", ");
        let in_files = |fault: Fault| fault.in_file(Path::new(&names));
        let counters = sink.finish(&self.options);
        if counters.is_empty() {
            return Err(in_files(Fault::new("there are no counters")));
        }
        let (meters, notes) = match layout {
            Some(layout) => {
                counters::network_meters(counters, layout, topology).map_err(in_files)?
            }
            None => (counters::meters(counters), Vec::new()),
        };
        self.add_notes(&names, notes);
        let rates = resampler.with_labels(time::label).rates(&meters);
        let mut rates = rates.map_err(|error| in_files(error.into()))?;
        rates.warnings.iter_mut().for_each(|warning| *warning = printable(warning));
        Ok(rates)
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

    /// Reads a sparse matrix, by columns and without stored zeros.
    pub fn matrix(&mut self, path: &Path) -> Result<CsMat<f64>, Error> {
        self.matrix_on(Cluster::ALONE, path)
    }

    /// As [`matrix`](Self::matrix), with the columns outside this rank's [part](Cluster::part) left empty.
    pub fn matrix_on(&mut self, cluster: &Cluster, path: &Path) -> Result<CsMat<f64>, Error> {
        self.read(path, |document| formats::of(document).matrix(document, &|all| cluster.part(all)))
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
        let document = Document::open(path, &self.options).map_err(|fault| fault.in_file(path))?;
        // A guessed code page or sheet may be the very cause of a fault.
        let guesses = document.notes();
        let parsed =
            parse(&document).map_err(|fault| fault.with_remarks(&guesses).in_file(path))?;
        let notes = document.notes();
        self.add_notes(&input_name(path), notes);
        Ok(parsed)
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
            let name = printable(&input_name(&file));
            let mut notes = self.notes.split_off(before);
            notes.retain(|note| said.insert(note.replacen(&name, "", 1)));
            self.notes.extend(notes);
        }
        Ok(())
    }

    fn add_notes(&mut self, file: &str, notes: Vec<String>) {
        self.notes.extend(notes.iter().map(|note| printable(&format!("{file}: {note}"))));
    }
}

/// Whether the demands at `path` name their nodes. Those of NumPy, and of REPETITA without its
/// graph, only number them, in the order of a topology's nodes.
pub fn names_nodes(path: &Path) -> bool {
    let first = folder::files(path).ok().and_then(|files| files.into_iter().next());
    let path = first.as_deref().unwrap_or(path);
    let start = document::peek(path);
    let numbered = repetita::is_demand_list(&String::from_utf8_lossy(&start));
    !start.starts_with(npy::MAGIC) && (!numbered || repetita::graph_beside(path).is_some())
}

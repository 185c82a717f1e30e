//! Files and folders of counters, read into rates.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use tm_net::counters::{Rates, Resampler};
use tm_net::{Layout, Topology};

use crate::counters::{self, CounterSink, CounterTail};
use crate::document::Document;
use crate::error::{Error, counted, input_name, listed};
use crate::reader::{Reader, parsed};
use crate::table::Table;
use crate::table::columns::{SOURCE, TARGET, TIME};
use crate::{folder, formats, time};

impl Reader {
    /// Reads the counters in all of `paths`, which may be folders, and turns them into loads.
    /// A long text is read a block at a time.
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
        let (sink, names) = self.collect_counters(paths, resampler)?;
        self.resample(sink, &names, layout.map(|layout| (layout, topology)), resampler)
    }

    /// The [`rates`](Self::rates) of polls that follow the readings in `tail`, which takes in the new
    /// ones. It gives the intervals that these polls close, with any other that ends after `newest`;
    /// `None` if there is none yet.
    pub fn rates_after(
        &mut self,
        tail: &mut CounterTail,
        newest: Option<i64>,
        paths: &[impl AsRef<Path>],
        layout: &Layout,
        topology: Option<&Topology>,
        resampler: Resampler,
    ) -> Result<Option<Rates>, Error> {
        let (mut sink, names) = self.collect_counters(paths, resampler)?;
        let round = tail.join(&mut sink);
        if !round.has_rate && !sink.is_empty() {
            return Ok(None);
        }
        let mut rates =
            self.resample(sink, &names, Some((layout, topology)), resampler.allowing_none())?;
        let ends = self.instants(rates.loads.times()).unwrap_or_default();
        round.keep_own(&mut rates, &ends, newest);
        Ok((rates.loads.intervals() > 0).then_some(rates))
    }

    /// The series of all files, and what messages call those.
    fn collect_counters(
        &mut self,
        paths: &[impl AsRef<Path>],
        resampler: Resampler,
    ) -> Result<(CounterSink, String), Error> {
        let mut sink = CounterSink::new(resampler.interval());
        let (mut said, mut skipped) = (HashSet::new(), Vec::new());
        for path in paths.iter().map(AsRef::as_ref) {
            let in_folder = path.is_dir();
            let unread = |link: &PathBuf| {
                format!("left out {}, a link to a folder; name it too", link.display())
            };
            self.add_notes(&input_name(path), folder::links(path).iter().map(unread).collect());
            let files = if in_folder { folder::tree(path) } else { Ok(vec![(path.into(), None)]) };
            for (file, subfolder) in files.map_err(|fault| fault.in_file(path))? {
                // MRTG keeps the last version of each log beside it.
                let is_old = file.extension().is_some_and(|ending| ending == "old");
                if in_folder && is_old && file.with_extension("log").is_file() {
                    continue;
                }
                let before = self.notes.len();
                match self.counters(&file, subfolder, &mut sink) {
                    Err(error) if in_folder && error.is_wrong_format() => {
                        sink.skip_file();
                        skipped.push(error);
                    }
                    result => result?,
                }
                self.forget_repeats(before, &file, &mut said);
            }
        }
        let names = listed(paths.iter().map(|path| input_name(path.as_ref())));
        if !skipped.is_empty() {
            if sink.is_empty() {
                return Err(skipped.swap_remove(0));
            }
            let note = format!(
                "left out {} without counters, such as {}",
                counted(skipped.len(), "file"),
                skipped[0]
            );
            self.add_notes(&names, vec![note]);
        }
        Ok((sink, names))
    }

    fn resample(
        &mut self,
        sink: CounterSink,
        names: &str,
        network: Option<(&Layout, Option<&Topology>)>,
        resampler: Resampler,
    ) -> Result<Rates, Error> {
        let found =
            counters::rates(sink, network, resampler.with_labels(time::label), &self.options);
        let (rates, notes) = found.map_err(|fault| fault.in_file(Path::new(names)))?;
        self.add_notes(names, notes);
        Ok(rates)
    }

    /// Adds the counters of one file to `sink`.
    fn counters(
        &mut self,
        path: &Path,
        subfolder: Option<String>,
        sink: &mut CounterSink,
    ) -> Result<(), Error> {
        let opened = Document::open_in_blocks(path, &self.options).map(|mut document| {
            document.subfolder = subfolder;
            document
        });
        let ((), notes) = parsed(opened, path, |document| {
            let format = formats::of_counters(document);
            // A topology is often kept with its counters.
            match format.counters(document, sink) {
                Err(fault)
                    if !document.is_in_blocks()
                        && !sink.has_begun_file()
                        && is_topology(document) =>
                {
                    Err(fault.into_wrong_format())
                }
                result => result.and_then(|()| sink.end_file(document)),
            }
        })?;
        self.add_notes(&input_name(path), notes);
        Ok(())
    }
}

/// Whether a document reads as a topology, and has no times, as counters by link have.
fn is_topology(document: &Document<'_>) -> bool {
    !Table::open(document, &[TIME, SOURCE, TARGET]).is_ok_and(|table| table.has(&TIME))
        && formats::of(document).topology(document).is_ok()
}

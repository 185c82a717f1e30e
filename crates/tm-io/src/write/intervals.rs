//! A series in a format that holds one interval to a file.

use std::fs;
use std::path::Path;

use tm_net::Demands;

use super::draft::folder_of;
use super::output::Output;
use crate::error::Error;

/// A source, a target and the demand between them.
type Flow = (usize, usize, f64);

/// Has `write` write each interval, given its label and its demands above zero. One interval
/// goes to `path`. Several go to numbered files in the new folder `path`, all or none of them.
pub(crate) fn each_interval(
    path: Option<&Path>,
    demands: &Demands,
    extension: &str,
    write: impl Fn(&mut Output, Option<&str>, &[Flow]) -> Result<(), Error>,
) -> Result<(), Error> {
    let nodes = demands.nodes();
    let one = |interval: usize, path: Option<&Path>| {
        let matrix = &demands.matrices()[interval];
        let pairs = (0..nodes.len()).flat_map(|s| (0..nodes.len()).map(move |t| (s, t)));
        let flows =
            pairs.map(|(source, target)| (source, target, matrix[nodes.pair(source, target)]));
        let flows: Vec<Flow> = flows.filter(|flow| flow.2 > 0.0).collect();
        let mut output = Output::create(path)?;
        write(&mut output, demands.times()[interval].as_deref(), &flows)?;
        output.finish()
    };
    if demands.intervals() == 1 {
        return one(0, path);
    }
    let vacant =
        |path: &&Path| !path.exists() || path.read_dir().is_ok_and(|mut d| d.next().is_none());
    let Some(folder) = path.filter(vacant) else {
        let cause = "this format holds one interval to a file, so a series needs a new folder";
        return Err(Error::misuse(path, cause));
    };
    let failed = |error| Error::write(path, &error);
    let parent = folder_of(folder);
    let scratch = tempfile::Builder::new().prefix(".tm-").tempdir_in(parent).map_err(failed)?;
    let draft = scratch.path().join("series");
    fs::create_dir(&draft).map_err(failed)?;
    for interval in 0..demands.intervals() {
        one(interval, Some(&draft.join(format!("{interval:04}.{extension}"))))?;
    }
    fs::rename(draft, folder).map_err(failed)
}

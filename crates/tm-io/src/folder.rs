//! A folder as a list of input files.

use std::path::{Path, PathBuf};

use crate::error::{Parsed, refuse, unreadable};

/// The files in `folder` with numbers in their natural order, so that `9` comes before `10`.
/// Hidden files, a README and a licence are left out.
pub(crate) fn files(folder: &Path) -> Parsed<Vec<PathBuf>> {
    let entries = folder.read_dir().and_then(|entries| entries.map(|e| Ok(e?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(unreadable)?;
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let aside = [".", "~$", "readme", "licen", "thumbs.db", "desktop.ini"];
    files.retain(|path| path.is_file() && !aside.iter().any(|start| name(path).starts_with(start)));
    if files.is_empty() {
        refuse!("the folder holds no files");
    }
    files.sort_by_cached_key(|path| {
        let name = name(path).into_bytes();
        let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let padded = |run: &[u8]| {
            let zeros = if run[0].is_ascii_digit() { 20usize.saturating_sub(run.len()) } else { 0 };
            [&[b'0'; 20][..zeros], run].concat()
        };
        (runs.flat_map(padded).collect::<Vec<u8>>(), path.clone())
    });
    Ok(files)
}

/// As [`files`], with those of the folders in it too, each with the names of the folders between.
pub(crate) fn tree(folder: &Path) -> Parsed<Vec<(PathBuf, Option<String>)>> {
    let (mut all, mut open) = (Vec::new(), vec![(folder.to_owned(), None::<String>)]);
    while let Some((folder, between)) = open.pop() {
        all.extend(files(&folder).into_iter().flatten().map(|file| (file, between.clone())));
        // A link to a folder is not followed, since it may lead back.
        let entries = folder.read_dir().map_err(unreadable)?.flatten();
        let inner = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        let mut inner: Vec<_> = inner
            .map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()))
            .collect();
        inner.sort_unstable();
        for (name, path) in inner.into_iter().rev().filter(|(name, _)| !name.starts_with('.')) {
            open.push((
                path,
                Some(between.as_ref().map_or(name.clone(), |outer| format!("{outer}_{name}"))),
            ));
        }
    }
    if all.is_empty() {
        refuse!("the folder holds no files");
    }
    Ok(all)
}

/// The links to folders in `folder`, which [`tree`] does not follow.
pub(crate) fn links(folder: &Path) -> Vec<PathBuf> {
    let inner = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut links: Vec<_> = inner.filter(|path| path.is_symlink() && path.is_dir()).collect();
    links.sort_unstable();
    links
}

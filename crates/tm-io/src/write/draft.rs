//! A file that is written under a hidden name, and takes its own only once it is whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The hidden files that this process has open; `None` once they were discarded.
static OPEN: Mutex<Option<Vec<PathBuf>>> = Mutex::new(Some(Vec::new()));

fn open_drafts() -> MutexGuard<'static, Option<Vec<PathBuf>>> {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every file that is not yet whole, for a process that is about to end without dropping
/// its writers. No file can be written afterwards.
pub fn discard_drafts() {
    open_drafts().take().into_iter().flatten().for_each(|path| _ = fs::remove_file(path));
}

/// The hidden file is made when the first bytes come, so a process that is killed before then
/// leaves nothing behind. It is removed if the draft is dropped.
pub(super) struct Draft {
    target: PathBuf,
    hidden: Option<(File, PathBuf)>,
}

impl Draft {
    /// A draft of `path`, which is shown to be writable; `None` if that is a device or a pipe.
    pub(super) fn of(path: &Path) -> io::Result<Option<Self>> {
        let Some(target) = replaceable(path)? else { return Ok(None) };
        Self { target: target.clone(), hidden: None }.file()?;
        Ok(Some(Self { target, hidden: None }))
    }

    /// The hidden file, with the permissions that the target has or would get.
    pub(super) fn file(&mut self) -> io::Result<&mut File> {
        if self.hidden.is_none() {
            // Renaming would get round a write protection, so test it as an ordinary write would.
            let permissions = match File::options().write(true).open(&self.target) {
                Ok(file) => Some(file.metadata()?.permissions()),
                Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                Err(error) => return Err(error),
            };
            let file = self.open(|folder| {
                let mut names = tempfile::Builder::new();
                let new =
                    names.prefix(".tm-").suffix(".part").make_in(folder, |p| File::create_new(p));
                Ok(new?.keep()?)
            })?;
            permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        }
        self.hidden.as_mut().map(|(file, _)| file).ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// The name of the hidden file, for other processes to [`join`](Self::join).
    pub(super) fn name(&mut self) -> io::Result<String> {
        self.file()?;
        let name = self.hidden.as_ref().and_then(|(_, path)| path.file_name());
        Ok(name.unwrap_or_default().to_string_lossy().into_owned())
    }

    /// Takes the hidden file of another process's draft for its own.
    pub(super) fn join(&mut self, name: &str) -> io::Result<()> {
        let open = |folder: &Path| {
            Ok((File::options().write(true).open(folder.join(name))?, folder.join(name)))
        };
        self.open(open).map(drop)
    }

    fn open(
        &mut self,
        open: impl FnOnce(&Path) -> io::Result<(File, PathBuf)>,
    ) -> io::Result<&mut File> {
        let mut drafts = open_drafts();
        let drafts = drafts.as_mut().ok_or_else(|| io::Error::other("the process is ending"))?;
        let (file, path) = self.hidden.insert(open(folder_of(&self.target))?);
        drafts.push(path.clone());
        Ok(file)
    }

    /// Gives the file its name.
    pub(super) fn publish(mut self) -> io::Result<()> {
        self.file()?;
        self.hidden.as_ref().map_or(Ok(()), |(_, path)| fs::rename(path, &self.target))?;
        self.close();
        Ok(())
    }

    /// Lets go of the hidden file and leaves it where it is.
    fn close(&mut self) -> Option<PathBuf> {
        let (_, path) = self.hidden.take()?;
        open_drafts().iter_mut().for_each(|drafts| drafts.retain(|other| *other != path));
        Some(path)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = self.close().map(fs::remove_file);
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The folder that `path` is in.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// The regular file, present or not, that `path` leads to; `None` if it leads to anything else.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(metadata) if !metadata.is_file() => return Ok(None),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let mut target = path.to_owned();
    // The walk ends, since `metadata` has refused any loop of links.
    loop {
        // These name an open descriptor, even where a file is behind it.
        if target.starts_with("/proc") || target.starts_with("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&target) {
            Ok(next) => target = target.parent().unwrap_or(Path::new("")).join(next),
            Err(_) => return Ok(Some(target)),
        }
    }
}

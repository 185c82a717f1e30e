//! A destination that is written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IntoInnerError, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempPath;

use crate::Error;

/// Standard output or a file. A file takes its name only in [`finish`](Self::finish): until
/// then, and if the `Output` is dropped, whatever was there before stays as it was.
///
/// Devices and pipes are written in place, and a symbolic link keeps pointing at its target.
/// A name that ends in `.gz` is gzipped.
pub struct Output {
    path: Option<PathBuf>,
    sink: BufWriter<Sink>,
    /// The file being written, and the name that it is to take.
    pending: Option<(TempPath, PathBuf)>,
}

impl Output {
    /// Opens `path`, or standard output if it is `None` or `-`.
    ///
    /// # Errors
    /// A place that cannot be written.
    pub fn create(path: Option<&Path>) -> Result<Self, Error> {
        let path = path.filter(|&path| path != Path::new("-"));
        if path.is_some_and(|path| has_extension(path, "xlsx")) {
            return Err(Error::misuse(
                path,
                "workbooks are not written; a spreadsheet opens a .csv",
            ));
        }
        Self::open(path).map_err(|error| Error::write(path, &error))
    }

    fn open(path: Option<&Path>) -> io::Result<Self> {
        let (sink, pending): (Box<dyn Write + Send>, _) = match path {
            None => (Box::new(io::stdout()), None),
            Some(path) => match replaceable(path)? {
                None => (Box::new(File::options().append(true).open(path)?), None),
                Some(target) => {
                    let (file, temporary) = temporary_beside(&target)?;
                    (Box::new(file), Some((temporary, target)))
                }
            },
        };
        let sink = match path {
            Some(path) if has_extension(path, "gz") => {
                Sink::Gzip(Box::new(GzEncoder::new(sink, Compression::fast())))
            }
            _ => Sink::Plain(sink),
        };
        let sink = BufWriter::with_capacity(1 << 16, sink);
        Ok(Self { path: path.map(Path::to_owned), sink, pending })
    }

    /// Writes all of `bytes`, with an error that names the destination.
    ///
    /// # Errors
    /// A failed write.
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sink.write_all(bytes).map_err(|error| Error::write(self.path(), &error))
    }

    /// The path, or `None` for standard output.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Like [`finish`](Self::finish), but waits for the disk first, so that even a power cut
    /// leaves the old file or the new.
    pub(crate) fn finish_durably(mut self) -> Result<(), Error> {
        let synced = self.sink.flush().and_then(|()| match &self.pending {
            Some((temporary, _)) => File::options().write(true).open(temporary)?.sync_data(),
            None => Ok(()),
        });
        synced.map_err(|error| Error::write(self.path(), &error))?;
        self.finish()
    }

    /// Flushes, and gives a file its name.
    ///
    /// # Errors
    /// A failed write or rename.
    pub fn finish(self) -> Result<(), Error> {
        let Self { path, sink, pending } = self;
        let flushed = sink.into_inner().map_err(IntoInnerError::into_error).and_then(Sink::close);
        let named = flushed.and_then(|()| match pending {
            Some((temporary, target)) => temporary.persist(target).map_err(|error| error.error),
            None => Ok(()),
        });
        named.map_err(|error| Error::write(path.as_deref(), &error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

enum Sink {
    Plain(Box<dyn Write + Send>),
    Gzip(Box<GzEncoder<Box<dyn Write + Send>>>),
}

impl Sink {
    fn close(self) -> io::Result<()> {
        match self {
            Self::Plain(mut writer) => writer.flush(),
            Self::Gzip(encoder) => encoder.finish()?.flush(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(writer) => writer,
            Self::Gzip(encoder) => encoder,
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

/// Whether the name of `path` ends in `.extension`, perhaps with `.gz` after it.
pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    let ends =
        |path: &Path, wanted| path.extension().is_some_and(|e| e.eq_ignore_ascii_case(wanted));
    ends(path, extension) || ends(path, "gz") && ends(&path.with_extension(""), extension)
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

/// A new file in the folder of `target`, with the permissions that `target` has or would get.
fn temporary_beside(target: &Path) -> io::Result<(File, TempPath)> {
    // Renaming would get round a write protection, so test it as an ordinary write would.
    let existing = match File::options().write(true).open(target) {
        Ok(file) => Some(file.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let folder = folder_of(target);
    let mut builder = tempfile::Builder::new();
    let temporary =
        builder.prefix(".tm-").suffix(".part").make_in(folder, |p| File::create_new(p))?;
    if let Some(permissions) = existing {
        temporary.as_file().set_permissions(permissions)?;
    }
    Ok(temporary.into_parts())
}

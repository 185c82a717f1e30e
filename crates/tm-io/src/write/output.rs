//! A destination that is written whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, IntoInnerError, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::draft::Draft;
use crate::error::Error;

static OUTLIVES_PIPES: AtomicBool = AtomicBool::new(false);

/// From now on, what is written to a pipe that its reader has closed, as `head` does, is dropped
/// and is no error. This is for a process that has files to write too.
pub fn outlive_closed_pipes() {
    OUTLIVES_PIPES.store(true, Ordering::Relaxed);
}

/// Standard output or a file. A file takes its name only in [`finish`](Self::finish): until
/// then, and if the `Output` is dropped, whatever was there before stays as it was.
///
/// Devices and pipes are written in place, and a symbolic link keeps pointing at its target.
/// A name that ends in `.gz` is gzipped.
pub struct Output {
    path: Option<PathBuf>,
    sink: BufWriter<Sink>,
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
        let sink = match path {
            None => Place::Stream(Stream(Box::new(io::stdout()))),
            Some(path) => match Draft::of(path)? {
                None => Place::Stream(Stream(Box::new(File::options().append(true).open(path)?))),
                Some(draft) => Place::File(draft),
            },
        };
        let sink = match path {
            Some(path) if has_extension(path, "gz") => {
                Sink::Gzip(Box::new(GzEncoder::new(sink, Compression::fast())))
            }
            _ => Sink::Plain(sink),
        };
        let sink = BufWriter::with_capacity(1 << 16, sink);
        Ok(Self { path: path.map(Path::to_owned), sink })
    }

    /// Writes all of `bytes`, with an error that names the destination.
    ///
    /// # Errors
    /// A failed write.
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.sink.write_all(bytes).map_err(|error| Error::write(self.path(), &error))
    }

    /// The path, or `None` for standard output.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Like [`finish`](Self::finish), but waits for the disk first, so that even a power cut
    /// leaves the old file or the new.
    pub(crate) fn finish_durably(self) -> Result<(), Error> {
        self.close(File::sync_data)
    }

    /// Flushes, and gives a file its name.
    ///
    /// # Errors
    /// A failed write or rename.
    pub fn finish(self) -> Result<(), Error> {
        self.close(|_| Ok(()))
    }

    fn close(self, before_naming: fn(&File) -> io::Result<()>) -> Result<(), Error> {
        let close = || {
            let place = match self.sink.into_inner().map_err(IntoInnerError::into_error)? {
                Sink::Plain(place) => place,
                Sink::Gzip(encoder) => encoder.finish()?,
            };
            match place {
                Place::Stream(mut stream) => stream.flush(),
                Place::File(mut draft) => {
                    before_naming(draft.file()?).and_then(|()| draft.publish())
                }
            }
        };
        close().map_err(|error| Error::write(self.path.as_deref(), &error))
    }
}

/// Standard output, a device or a pipe.
struct Stream(Box<dyn Write + Send>);

impl Stream {
    /// `result`, or `dropped` if the pipe is closed and that is no error.
    fn outlive<T>(&mut self, result: io::Result<T>, dropped: T) -> io::Result<T> {
        let closed = result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if closed && OUTLIVES_PIPES.load(Ordering::Relaxed) {
            self.0 = Box::new(io::sink());
            return Ok(dropped);
        }
        result
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes);
        self.outlive(written, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.0.flush();
        self.outlive(flushed, ())
    }
}

enum Place {
    Stream(Stream),
    File(Draft),
}

enum Sink {
    Plain(Place),
    Gzip(Box<GzEncoder<Place>>),
}

/// Implements [`Write`] by handing on to the writer that `$writer` finds.
macro_rules! forward_writes {
    ($kind:ty, |$own:ident| $writer:expr) => {
        impl Write for $kind {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                let $own = self;
                <dyn Write>::write($writer, bytes)
            }

            fn flush(&mut self) -> io::Result<()> {
                let $own = self;
                <dyn Write>::flush($writer)
            }
        }
    };
}

forward_writes!(Output, |output| &mut output.sink);
forward_writes!(Sink, |sink| match sink {
    Sink::Plain(place) => place,
    Sink::Gzip(encoder) => encoder,
});
forward_writes!(Place, |place| match place {
    Place::Stream(stream) => stream,
    Place::File(draft) => draft,
});

/// Whether the name of `path` ends in `.extension`, perhaps with `.gz` after it.
pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    let ends =
        |path: &Path, wanted| path.extension().is_some_and(|e| e.eq_ignore_ascii_case(wanted));
    ends(path, extension) || ends(path, "gz") && ends(&path.with_extension(""), extension)
}

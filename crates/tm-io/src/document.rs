//! An input file, unpacked and decoded: the one place where bytes become text.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::blocks::{BLOCK_BYTES, Blocks, GZIP};
use crate::content::Held;
use crate::error::{Fault, Parsed, quoted, refuse, unreadable};
use crate::limits;
use crate::number::Unit;
use crate::options::Options;
use crate::syntax::zip::{self, Archive, unpack};
use crate::syntax::{npy, xlsx};

/// So many notes on one file are shown.
const MOST_NOTES: usize = 20;

/// The content of one input, and what its reader wants to tell the user.
pub(crate) struct Document<'a> {
    pub(crate) path: &'a Path,
    pub(crate) options: &'a Options,
    /// The content of a binary format; empty for text.
    pub(crate) bytes: Cow<'a, [u8]>,
    /// The content of a text format, with `\n` for every line end; empty for a binary one.
    /// Of a file that was [opened in blocks](Self::open_in_blocks), only the first.
    pub(crate) text: String,
    /// The folders between the one that the user named and the file, joined by `_`.
    pub(crate) subfolder: Option<String>,
    blocks: Option<Blocks>,
    notes: RefCell<Vec<String>>,
}

impl<'a> Document<'a> {
    /// Reads `path`, which is standard input if it is `-`. A workbook becomes the CSV of one
    /// sheet, which `book.xlsx#Sheet` names.
    pub(crate) fn open(path: &'a Path, options: &'a Options) -> Parsed<Self> {
        match options.content(path) {
            Some(Held::Bytes(bytes)) => {
                return Self::of_bytes(path, options, (**bytes).as_ref(), None);
            }
            Some(Held::Matrix(_)) => {
                refuse!("this is a sparse matrix, and a table or an array is needed")
            }
            None => {}
        }
        let sheet = path.to_str().and_then(|path| path.rsplit_once('#'));
        let sheet = sheet.filter(|(book, _)| !path.exists() && Path::new(book).is_file());
        let (source, size) = open(sheet.map_or(path, |(book, _)| Path::new(book)))?;
        let bytes = load(source, size.unwrap_or(0), options)?;
        Self::of_bytes(path, options, bytes, sheet.map(|(_, name)| name))
    }

    /// As [`open`](Self::open), but of a long text only the start is read. The rest comes from
    /// [`for_each_block`](Self::for_each_block).
    pub(crate) fn open_in_blocks(path: &'a Path, options: &'a Options) -> Parsed<Self> {
        if path != Path::new("-") && !path.exists() || options.content(path).is_some() {
            return Self::open(path, options);
        }
        let ((mut source, size), mut start) = (open(path)?, Vec::new());
        source.by_ref().take(BLOCK_BYTES).read_to_end(&mut start).map_err(unreadable)?;
        // A device may supply zeros for ever.
        if start.len() < BLOCK_BYTES as usize || start.starts_with(&[0; 4096]) {
            return Self::of_bytes(path, options, start, None);
        }
        let blocks = match size {
            Some(_) => Blocks::of_file(File::open(path).map_err(unreadable)?, &start),
            None => Blocks::of_pipe(&start, source)?,
        };
        blocks.for_each(|first| {
            start = first;
            Ok(ControlFlow::Break(()))
        })?;
        // Workbooks and UTF-16 cannot be cut at a line end.
        if start.contains(&0) {
            let (file, size) = blocks.stored()?;
            return Self::of_bytes(path, options, load(file, size, options)?, None);
        }
        Ok(Self { blocks: Some(blocks), ..Self::of_bytes(path, options, start, None)? })
    }

    fn of_bytes(
        path: &'a Path,
        options: &'a Options,
        bytes: impl Into<Cow<'a, [u8]>>,
        sheet: Option<&str>,
    ) -> Parsed<Self> {
        let mut bytes = bytes.into();
        if bytes.starts_with(GZIP) {
            bytes = unpack(flate2::read::MultiGzDecoder::new(&bytes[..]), bytes.len())?.into();
        }
        let mut document = Self {
            path,
            options,
            bytes: Cow::default(),
            text: String::new(),
            subfolder: None,
            blocks: None,
            notes: RefCell::default(),
        };
        let text = if bytes.starts_with(zip::MAGIC) && Archive::open(&bytes)?.has(xlsx::WORKBOOK) {
            xlsx::to_csv(&bytes, sheet, &|note| document.note(note))?
        } else if sheet.is_some() {
            refuse!("no such file");
        } else if bytes.starts_with(npy::MAGIC) || bytes.starts_with(zip::MAGIC) {
            return Ok(Self { bytes, ..document });
        } else {
            document.decode(bytes.into_owned())?
        };
        document.text = unfenced(normalised(text));
        if document.text.trim().is_empty() {
            refuse!(1 => "the file is empty");
        }
        Ok(document)
    }

    /// The name of the file without its folder and its endings.
    pub(crate) fn stem(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.trim_end_matches(".gz");
        name.rsplit_once('.').map_or(name, |(stem, _)| stem).to_owned()
    }

    /// Tells the user, once, of something that was assumed or left out.
    pub(crate) fn note(&self, note: impl Into<String>) {
        let (note, mut notes) = (note.into(), self.notes.borrow_mut());
        if notes.len() <= MOST_NOTES && !notes.contains(&note) {
            let is_full = notes.len() == MOST_NOTES;
            notes.push(if is_full {
                "there are more warnings; mend these to see them".into()
            } else {
                note
            });
        }
    }

    /// Tells the user that values in `unit`, which the file calls `name`, become bit/s.
    pub(crate) fn note_conversion(&self, name: &str, unit: Unit) {
        if !unit.is_bits() {
            self.note(format!("values in {name} were converted to bit/s"));
        }
    }

    pub(crate) fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }

    /// The lines of the text with their numbers.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..).zip(self.text.lines())
    }

    /// Whether [`text`](Self::text) is only the start.
    pub(crate) fn is_in_blocks(&self) -> bool {
        self.blocks.is_some()
    }

    /// Hands `visit` all of the text, a block at a time, with the number of its first line.
    pub(crate) fn for_each_block(
        &self,
        mut visit: impl FnMut(&str, usize) -> Parsed<()>,
    ) -> Parsed<()> {
        let Some(blocks) = &self.blocks else { return visit(&self.text, 1) };
        let mut line = 1;
        blocks.for_each(|bytes| {
            let text = normalised(self.decode(bytes).map_err(|fault| fault.below(line - 1))?);
            visit(&text, line)?;
            line += line_at(&text, text.len()) - 1;
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Hands `visit` each trimmed line that is not empty, and places its faults there.
    pub(crate) fn for_each_line(
        &self,
        mut visit: impl FnMut(&str, usize) -> Parsed<()>,
    ) -> Parsed<()> {
        self.for_each_block(|text, first| {
            let mut lines = text.lines().map(str::trim).zip(first..).filter(|l| !l.0.is_empty());
            lines.try_for_each(|(text, line)| visit(text, line).map_err(|fault| fault.at(line)))
        })
    }

    /// All of the text at once.
    pub(crate) fn whole_text(&self) -> Parsed<Cow<'_, str>> {
        if !self.is_in_blocks() {
            return Ok(self.text.as_str().into());
        }
        let mut whole = String::new();
        self.for_each_block(|text, _| {
            whole.push_str(text);
            limits::check_memory(3 * whole.len() as u128, self.options, || "its text".into())
        })?;
        Ok(whole.into())
    }

    fn decode(&self, mut bytes: Vec<u8>) -> Parsed<String> {
        let marked = Encoding::for_bom(&bytes);
        bytes.drain(..marked.map_or(0, |(_, length)| length));
        let named = self.options.encoding.as_deref().map(encoding_named).transpose()?;
        let wide = marked.map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
        if let Some(encoding) = wide.filter(|&encoding| encoding != UTF_8) {
            return decode_as(encoding, &bytes);
        }
        if let Some(zero) = memchr::memchr(0, &bytes) {
            return Err(not_text(&bytes, zero));
        }
        // Text in a legacy code page is next to never valid UTF-8, so one `--encoding` can
        // serve a command whose other files are.
        let bytes = match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => error.into_bytes(),
        };
        if let Some(encoding) = wide.or(named).or_else(|| declared_in_xml(&bytes)) {
            return decode_as(encoding, &bytes);
        }
        let chunks = || bytes.utf8_chunks();
        let sound: usize =
            chunks().map(|c| c.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
        // UTF-8 with a few stray bytes would turn to nonsense in any code page.
        let encoding = if sound >= chunks().count() { UTF_8 } else { guess_code_page(&bytes) };
        let text = decode_as(encoding, &bytes)?;
        let sample = text.split([',', ';', '\t', '\r', '\n']).find(|word| !word.is_ascii());
        self.note(format!(
            "not UTF-8, so read as {}; if {} looks wrong, name the code page with --encoding",
            encoding.name(),
            quoted(sample.unwrap_or_default())
        ));
        Ok(text)
    }
}

/// The first bytes of a file, unpacked. A pipe can be read only once, so it gives none.
pub(crate) fn peek(path: &Path) -> Vec<u8> {
    let start = |source: &mut dyn Read| {
        let mut bytes = Vec::new();
        // What was read before a failure is enough here; `Document::open` reports the failure.
        _ = source.take(4096).read_to_end(&mut bytes);
        bytes
    };
    let Some(mut file) = path.is_file().then(|| File::open(path).ok()).flatten() else {
        return Vec::new();
    };
    let bytes = start(&mut file);
    if bytes.starts_with(GZIP) {
        start(&mut flate2::read::GzDecoder::new(&bytes[..]))
    } else {
        bytes
    }
}

/// The content of `path`, and its size if it is a plain file.
fn open(path: &Path) -> Parsed<(Box<dyn Read>, Option<u64>)> {
    if path == Path::new("-") {
        return Ok((Box::new(io::stdin()), None));
    }
    let file = File::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Fault::new("no such file"),
        _ => unreadable(error),
    })?;
    let metadata = file.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        refuse!("this is a folder, and a file is needed");
    }
    Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
}

fn load(mut source: impl Read, size: u64, options: &Options) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    if size <= limits::FILE_BYTES {
        // The text, a copy with other line ends, and what is read from it.
        limits::check_memory(3 * u128::from(size), options, || format!("{size} bytes"))?;
        bytes.try_reserve_exact(size as usize + 1).map_err(Fault::new)?;
        source.by_ref().take(4096).read_to_end(&mut bytes).map_err(unreadable)?;
        // No format starts with so many zeros, and a device may supply them for ever.
        if bytes != [0; 4096] {
            source.take(limits::FILE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        }
    }
    if size.max(bytes.len() as u64) > limits::FILE_BYTES {
        refuse!("the file is above the limit of {} GiB", limits::FILE_BYTES >> 30);
    }
    Ok(bytes)
}

fn encoding_named(label: &str) -> Parsed<&'static Encoding> {
    let known = Encoding::for_label_no_replacement(label.as_bytes())
        .or_else(|| Encoding::for_label_no_replacement(label.replace('-', "").as_bytes()));
    known.ok_or_else(|| {
        Fault::new(format!("--encoding {} is not known; one that is: windows-1252", quoted(label)))
    })
}

/// UTF-16 without a mark shows as a zero in every other byte of its digits and separators.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let encoding = if odd > even { UTF_16LE } else { UTF_16BE };
    (4 * even.abs_diff(odd) > head.len()).then_some(encoding)
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    Encoding::for_label_no_replacement(rest.split(|byte| b"\"'".contains(byte)).nth(1)?)
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = chardetng::EncodingDetector::new();
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte));
    for line in lines.filter(|line| !line.is_ascii()).take(1000) {
        detector.feed(&line[..line.len().min(4096)], false);
    }
    let guess = detector.guess(None, false);
    let Some(text) = guess.decode_without_bom_handling_and_without_replacement(bytes) else {
        return WINDOWS_1252;
    };
    // A few accents cannot tell the Latin code pages apart, and the Western one is the commonest.
    let accents = |text: &str| text.chars().filter(|c| !c.is_ascii()).collect::<HashSet<char>>();
    let few_latin = |text: &str| {
        let accents = accents(text);
        accents.len() < 4 && accents.iter().all(|&c| c < '\u{250}' && c.is_alphabetic())
    };
    let western = few_latin(&text) && few_latin(&WINDOWS_1252.decode_without_bom_handling(bytes).0);
    if western { WINDOWS_1252 } else { guess }
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> Parsed<String> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if damaged {
        let line = line_at(&text, text.find('\u{fffd}').unwrap_or(0));
        refuse!(line => "this is not valid {}; save the file as UTF-8, or name its code page with --encoding", encoding.name());
    }
    Ok(text.into_owned())
}

/// The first bytes of binary files that people have in hand, and what to do with each.
const BINARIES: &[(&[u8], &str)] = &[
    (b"\xd0\xcf\x11\xe0", "this is an .xls or encrypted workbook; save it as .xlsx or CSV"),
    (b"BZh", ONLY_GZIP),
    (b"\xfd7z", ONLY_GZIP),
    (b"\x28\xb5\x2f\xfd", ONLY_GZIP),
    (b"7z\xbc\xaf", ONLY_GZIP),
    (b"RRD\0", "this is an RRD database; export it with `rrdtool xport` or `rrdtool fetch`"),
    (b"PAR1", "this is a Parquet file; export it as CSV"),
    (b"ARROW1", "this is an Arrow or Feather file; export it as CSV"),
    (b"SQLite format", "this is an SQLite database; export the table with `sqlite3 -csv -header`"),
    (b"\x89HDF", "this is an HDF5 file; export it as CSV or .npy"),
    (b"MATLAB", "this is a MATLAB file; export it as CSV, Matrix Market or .npy"),
    (b"%PDF", "this is a PDF file; export the numbers behind it as CSV"),
    (b"\x89PNG", "this is a picture; export the numbers behind it as CSV"),
    (b"\x16\xd1\x16\xd1", "this is an InfluxDB TSM file; export a query as CSV or line protocol"),
    (b"\x85\xbd\x40\xdd", PROMETHEUS_BLOCK),
    (b"\xba\xaa\xd7\0", PROMETHEUS_BLOCK),
    (b"\xd4\xc3\xb2\xa1", FLOWS),
    (b"\xa1\xb2\xc3\xd4", FLOWS),
    (b"\x0a\x0d\x0d\x0a", FLOWS),
    (b"\x0c\xa5", FLOWS),
];
const ONLY_GZIP: &str = "only gzip compression is read; unpack the file first";
const PROMETHEUS_BLOCK: &str = "this is part of a Prometheus database; save `promtool tsdb dump`";
const FLOWS: &str = "this holds packets or flow records; add them up by pair of nodes, as CSV";

/// Why a file with a zero byte at `zero` cannot be read.
fn not_text(bytes: &[u8], zero: usize) -> Fault {
    let known = BINARIES.iter().find(|(magic, _)| bytes.starts_with(magic));
    match (known, str::from_utf8(&bytes[..zero])) {
        (Some((_, advice)), _) => Fault::wrong_format(advice),
        _ if bytes.get(257..262) == Some(b"ustar") => {
            Fault::new("this is a tar archive; unpack it, and name the folder")
        }
        (_, Ok(text)) if text.contains('\n') => {
            Fault::new("there is a zero byte in the text").at(line_at(text, text.len()))
        }
        _ => Fault::wrong_format("this is neither text nor a binary format that is read here"),
    }
}

/// `text` with one kind of line end, and each accented letter as one character.
fn normalised(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() }
}

/// `text` without the fence of a Markdown block that it was copied with. Lines keep their numbers.
fn unfenced(text: String) -> String {
    let inside = text.strip_prefix("```").and_then(|rest| rest.trim_end().strip_suffix("```"));
    let inside = inside.and_then(|inside| Some(inside[inside.find('\n')?..].to_owned()));
    inside.unwrap_or(text)
}

/// The number of the line on which byte `offset` of `text` stands.
fn line_at(text: &str, offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..offset.min(text.len())]).count()
}

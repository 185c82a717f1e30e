//! NumPy's `.npy`, versions 1 to 3: a magic string, a Python dictionary, and the raw array.

use crate::error::{Fault, Parsed, quoted, refuse};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// An array whose data is known to be as long as its header says.
pub(crate) struct Array<'a> {
    pub(crate) shape: Vec<usize>,
    pub(crate) len: usize,
    pub(crate) fortran: bool,
    descr: &'a str,
    /// Bytes to an element.
    size: usize,
    pub(crate) data: &'a [u8],
}

impl<'a> Array<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Parsed<Self> {
        Self::parse_start(bytes, bytes.len())
    }

    /// The array in a file of `file_size` that starts with `bytes`, with only their part of the data.
    pub(crate) fn parse_start(bytes: &'a [u8], file_size: usize) -> Parsed<Self> {
        let damaged = || Fault::new("the header of the NumPy array is damaged");
        let (length, rest) = match bytes.strip_prefix(MAGIC) {
            Some(&[1, _, a, b, ref rest @ ..]) => (u32::from_le_bytes([a, b, 0, 0]), rest),
            Some(&[2 | 3, _, a, b, c, d, ref rest @ ..]) => {
                (u32::from_le_bytes([a, b, c, d]), rest)
            }
            _ => return Err(damaged()),
        };
        let (header, data) = rest.split_at_checked(length as usize).ok_or_else(damaged)?;
        let header = str::from_utf8(header).map_err(|_| damaged())?;
        let field = |key: &str| {
            let value = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
            value.map(|(_, value)| value.trim_start()).ok_or_else(damaged)
        };
        let Some(descr) = field("descr")?.strip_prefix(['\'', '"']) else {
            refuse!("the array holds records, and plain numbers are needed");
        };
        let descr = descr.split(['\'', '"']).next().unwrap_or_default();
        let Some(count) = descr.get(2..).and_then(|size| size.parse::<u16>().ok()) else {
            refuse!("the array has the type {}, and numbers are needed", quoted(descr));
        };
        let size = usize::from(count) * if descr.contains('U') { 4 } else { 1 };
        let sizes = field("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let sizes = sizes.ok_or_else(damaged)?.0.split(',').map(str::trim);
        let shape: Result<Vec<usize>, _> = sizes
            .filter(|size| !size.is_empty())
            .map(|s| s.trim_end_matches('L').parse())
            .collect();
        let shape = shape.map_err(|_| damaged())?;
        if shape.len() > 64 {
            return Err(damaged());
        }
        let len = shape.iter().fold(1usize, |len, &size| len.saturating_mul(size));
        let stored = data.len() + file_size.saturating_sub(bytes.len());
        if size == 0 || len.saturating_mul(size) != stored {
            let held = stored / size.max(1);
            refuse!(
                "the header claims an array of shape {shape:?}, and the file holds {held} values"
            );
        }
        let fortran = field("fortran_order")?.starts_with("True");
        Ok(Self { shape, len, fortran, descr, size, data })
    }

    /// The same array with another part of its data at hand.
    pub(crate) fn with_data(&self, data: &'a [u8]) -> Self {
        Self { shape: self.shape.clone(), data, ..*self }
    }

    /// All numbers, with the last index running fastest.
    pub(crate) fn in_c_order(&self) -> Parsed<Vec<f64>> {
        let stored = |place: usize| {
            // The digits of `place`, with the sizes as their bases, in reverse.
            let digit = |(rest, stored), &size: &usize| (rest / size, stored * size + rest % size);
            if self.fortran { self.shape.iter().rev().fold((place, 0), digit).1 } else { place }
        };
        Ok((0..self.len).map(stored).map(self.numbers()?).collect())
    }

    /// A function from a place in the stored order to the number there.
    pub(crate) fn numbers(&self) -> Parsed<impl Fn(usize) -> f64> {
        let (big_endian, size) = (self.descr.starts_with('>'), self.size);
        let kind = self.descr.as_bytes()[1];
        if !matches!((kind, size), (b'f', 4 | 8) | (b'i' | b'u', 1 | 2 | 4 | 8) | (b'b', 1)) {
            refuse!("the array has the type {}; save it as float64", quoted(self.descr));
        }
        Ok(move |place: usize| {
            let bytes = &self.data[place * size..][..size];
            let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let bits = match (big_endian, <[u8; 8]>::try_from(bytes)) {
                (false, Ok(bytes)) => u64::from_le_bytes(bytes),
                (false, Err(_)) => bytes.iter().rev().fold(0, shift_in),
                (true, _) => bytes.iter().fold(0, shift_in),
            };
            let spare = 64 - 8 * size;
            match (kind, size) {
                (b'f', 8) => f64::from_bits(bits),
                (b'f', _) => f32::from_bits(bits as u32).into(),
                (b'i', _) => ((bits << spare) as i64 >> spare) as f64,
                _ => bits as f64,
            }
        })
    }
}

/// What comes before the data of a float64 array.
pub(crate) fn header(shape: &[usize], fortran: bool) -> Vec<u8> {
    let sizes: Vec<_> = shape.iter().map(usize::to_string).collect();
    let shape = sizes.join(", ") + if sizes.len() == 1 { "," } else { "" };
    let order = if fortran { "True" } else { "False" };
    let text = format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({shape}), }}");
    // The data starts on a multiple of 64 bytes, after ten bytes, the text and a line end.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    let text = format!("{text:width$}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

pub(crate) fn push_values(bytes: &mut Vec<u8>, values: &[f64]) {
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

//! The banner and the size line.

use crate::files::error::{Fault, Result, quoted, refuse};
use crate::files::limits;
use crate::files::lines::{Blocks, Lines, is_any_of, words};

const BANNERS: &[&str] = &["%%MatrixMarket", "%MatrixMarket", "MatrixMarket"];

#[derive(Default)]
pub(super) struct Header {
    pub is_vector: bool,
    pub is_array: bool,
    pub is_pattern: bool,
    /// The factor from an entry to its mirror image, if only one triangle is stored.
    pub mirror: Option<f64>,
    pub shape: (usize, usize),
    pub entries: usize,
    /// The number of the size line.
    pub line: usize,
}

/// The number of the line that is, or tries to be, a banner. A title may come before it.
pub fn find_banner(text: &[u8]) -> Option<usize> {
    let is_banner = |line: &[u8]| {
        let mut words = words(line);
        let first = words.next().unwrap_or_default();
        is_any_of(first, BANNERS)
            || first.windows(BANNERS[0].len()).any(|part| is_any_of(part, &BANNERS[..1]))
            || first.starts_with(b"%%")
                && words.clone().any(|word| is_any_of(word, &["coordinate", "array"]))
                && words.any(|word| is_any_of(word, &["general", "symmetric", "skew-symmetric"]))
    };
    Lines::new(text)
        .take_while(|(_, line)| !line.first().is_some_and(u8::is_ascii_digit))
        .find_map(|(number, line)| is_banner(line).then_some(number))
}

pub(super) fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line, [] | [b'%', ..])
}

impl Header {
    /// Removes the header from the start of `text`, reading on while its comments last.
    pub fn take(banner: usize, text: &mut Vec<u8>, blocks: &mut Blocks) -> Result<Self> {
        let mut header = Self::default();
        loop {
            let mut lines = Lines { rest: text, number: header.line };
            while let Some((number, line)) = lines.next() {
                header.line = number;
                if number == banner {
                    header.read_banner(line).map_err(|fault| fault.at(number))?;
                } else if number > banner && !is_blank_or_comment(line) {
                    header.read_size(line).map_err(|fault| fault.at(number))?;
                    text.drain(..text.len() - lines.rest.len());
                    return Ok(header);
                }
            }
            text.clear();
            if !blocks.append_to(text)? {
                let reason = "the file is truncated: it ends before the size line";
                return Err(Fault::new(reason).at(header.line));
            }
        }
    }

    fn read_banner(&mut self, line: &[u8]) -> Result<()> {
        let mut words = words(line);
        let first = words.next().unwrap_or_default();
        if !is_any_of(first, BANNERS) {
            refuse!("the banner starts with {}, not with `%%MatrixMarket`", quoted(first));
        }
        let mut choose = |what: &str, names: &[&'static str]| {
            let Some(word) = words.next() else {
                refuse!("the banner is truncated: its {what} is missing");
            };
            match names.iter().find(|name| is_any_of(word, &[name])) {
                Some(name) => Ok(*name),
                None if is_any_of(word, &["complex"]) => {
                    refuse!("the file holds complex numbers, and only real ones can be used")
                }
                None => refuse!("the {what} {} is none of {}", quoted(word), names.join(", ")),
            }
        };
        self.is_vector = choose("object", &["matrix", "vector"])? == "vector";
        self.is_array = choose("format", &["coordinate", "array"])? == "array";
        let fields = ["real", "double", "integer", "unsigned-integer", "pattern"];
        self.is_pattern = choose("field", &fields)? == "pattern";
        let symmetries = ["general", "symmetric", "skew-symmetric", "hermitian"];
        self.mirror = match choose("symmetry", &symmetries)? {
            "general" => None,
            symmetry if self.is_vector => refuse!("a vector cannot be {symmetry}"),
            "skew-symmetric" => Some(-1.0),
            _ => Some(1.0),
        };
        if self.is_array && self.is_pattern {
            refuse!("an array cannot have the field pattern");
        }
        Ok(())
    }

    fn read_size(&mut self, line: &[u8]) -> Result<()> {
        let names = match (self.is_vector, self.is_array) {
            (false, false) => ["rows", "columns", "entries"].as_slice(),
            (false, true) => &["rows", "columns"],
            (true, false) => &["rows", "entries"],
            (true, true) => &["rows"],
        };
        if words(line).count() != names.len() {
            refuse!("the size line must give {}, but is {}", names.join(", "), quoted(line));
        }
        let mut sizes = Vec::new();
        for (word, name) in words(line).zip(names) {
            match str::from_utf8(word).map(str::parse::<u64>) {
                Ok(Ok(size)) => sizes.push(size),
                _ => refuse!("{} is not a valid number of {name}", quoted(word)),
            }
        }
        let (rows, columns) = (sizes[0], if self.is_vector { 1 } else { sizes[1] });
        self.shape = limits::check_shape(rows, columns)?;
        if self.mirror.is_some() && rows != columns {
            refuse!("a matrix with a symmetry must be square, but this is {rows} × {columns}");
        }
        self.entries = limits::check_entries(match self.mirror {
            _ if !self.is_array => sizes[names.len() - 1],
            None => rows * columns,
            Some(_) if self.is_skew() => rows * rows.saturating_sub(1) / 2,
            Some(_) => rows * (rows + 1) / 2,
        })?;
        limits::check_filled(self.shape, self.entries)
    }

    pub fn is_skew(&self) -> bool {
        self.mirror == Some(-1.0)
    }
}

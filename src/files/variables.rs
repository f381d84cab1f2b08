//! Choosing one of the several arrays in a file, as in `data.mat:A`.

use std::path::Path;

use super::choices::Wanted;
use super::error::{Result, quoted, refuse};

/// A list in a message ends after this many.
const MOST_LISTED: usize = 20;

/// The file, and what follows its last colon unless that is part of its name.
pub(super) fn split(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().and_then(|text| text.rsplit_once(':'));
    match parts.map(|(file, name)| (Path::new(file), name)) {
        Some((file, name)) if !path.exists() && is_name(name) && is_container(file) => {
            (file, Some(name))
        }
        _ => (path, None),
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte))
}

fn is_container(file: &Path) -> bool {
    is_matlab(file) || file.exists() && !file.is_dir()
}

pub(super) fn is_matlab(file: &Path) -> bool {
    file.extension().is_some_and(|it| it.eq_ignore_ascii_case("mat"))
}

pub(super) struct Variable {
    pub name: String,
    /// The rows and columns, or what it is if not a real matrix.
    pub shape: Result<(u64, u64), &'static str>,
}

impl Variable {
    /// A lone number fits anywhere, but is meant only if nothing else does.
    fn fit(&self, wanted: Wanted) -> u8 {
        match (self.shape, wanted) {
            (Err(_) | Ok((0, _) | (_, 0)), _) => 0,
            (Ok((1, 1)), _) => 1,
            (Ok((rows, columns)), Wanted::Matrix(_)) => 2 * u8::from(rows == columns),
            (Ok((_, columns)), Wanted::Rows(_, wanted)) => 2 * u8::from(columns == wanted as u64),
            (Ok((rows, columns)), Wanted::Vector) => 2 * u8::from(rows == 1 || columns == 1),
            (Ok(_), Wanted::Table) => 2,
        }
    }
}

/// The position of the variable with this name, or else of the only one that fits.
pub(super) fn choose(variables: &[Variable], name: Option<&str>, wanted: Wanted) -> Result<usize> {
    let all = list(variables);
    if let Some(name) = name {
        let Some(position) = variables.iter().position(|it| it.name == name) else {
            refuse!("the file has no `{name}`; it holds {all}");
        };
        if let Err(kind) = variables[position].shape {
            refuse!("`{name}` is {kind}, and only a real matrix or vector can be used");
        }
        return Ok(position);
    }
    let has_arrays = variables.iter().any(|it| it.shape.is_ok_and(|shape| shape != (1, 1)));
    let needed = if has_arrays { 2 } else { 1 };
    let mut fitting =
        (0..variables.len()).filter(|&position| variables[position].fit(wanted) >= needed);
    let thing = match wanted {
        Wanted::Matrix(_) => "square matrix",
        Wanted::Rows(..) => "matrix with a column for each unknown",
        Wanted::Vector => "vector",
        Wanted::Table => "table",
    };
    match (fitting.next(), fitting.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => refuse!("the file has no real {thing}; it holds {all}"),
        _ => refuse!("the file has more than one {thing}; choose one as FILE:NAME from {all}"),
    }
}

fn list(variables: &[Variable]) -> String {
    let describe = |Variable { name, shape }: &Variable| {
        let what =
            shape.map_or_else(str::to_owned, |(rows, columns)| format!("{rows} × {columns}"));
        format!("{} ({what})", quoted(name.as_bytes()))
    };
    let listed: Vec<String> = variables.iter().take(MOST_LISTED).map(describe).collect();
    match variables.len() {
        0 => "nothing".into(),
        1..=MOST_LISTED => listed.join(", "),
        count => format!("{} and {} more", listed.join(", "), count - MOST_LISTED),
    }
}

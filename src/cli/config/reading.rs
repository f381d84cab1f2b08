//! From a TOML file to entries, each checked where its line is still known.

use std::collections::BTreeMap;
use std::error::Error;
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use clap::ArgAction;
use toml::{Spanned, Value};

use super::{Config, FORMAT_VERSION, VERSION_KEY, keys, names_file};
use crate::Result;
use crate::options::Options;

const MAX_BYTES: u64 = 1 << 20;

impl Config {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let text = read_text(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let at = |offset: usize, reason: &str| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            format!("{}, line {line}: {reason}", path.display())
        };
        let table: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(|error| {
            at(error.span().map_or(0, |span| span.start), &syntax_error(error.message()))
        })?;
        // The version comes first, since it would explain any key that is unknown.
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| (spelling(key.get_ref()) != VERSION_KEY, key.span().start));

        let mut config = Self { file: Some(path.to_owned()), ..Self::default() };
        let folder = path.parent().unwrap_or(path);
        for (key, value) in entries {
            let added = config.add(key.get_ref(), value, folder);
            added.map_err(|error| at(key.span().start, &error.to_string()))?;
        }
        Ok(config)
    }

    fn add(&mut self, written: &str, value: &Value, folder: &Path) -> Result<()> {
        let wanted = spelling(written);
        if wanted == VERSION_KEY {
            return check_version(value);
        }
        let Some((key, arg)) = keys().find(|(key, _)| *key == wanted) else {
            return Err(unknown_key(written, value).into());
        };
        let texts = match (value, arg.get_action()) {
            (Value::Table(table), ArgAction::Append) if key == "set" => {
                table.iter().map(|(name, value)| format!("{name}={}", as_typed(value))).collect()
            }
            (Value::Table(_), _) => return Err(section(written).into()),
            (Value::Array(items), ArgAction::Append) => items.iter().map(as_typed).collect(),
            _ => vec![as_typed(value)],
        };
        let resolved = |text: String| match OsString::from(text) {
            text if !text.is_empty() && names_file(key, &text) => folder.join(text).into(),
            text => text,
        };
        let values: Vec<_> = texts.into_iter().map(resolved).collect();
        let alone = Self { file: None, entries: [(key, values.clone())].into() };
        if let Err(error) = alone.parse::<Options>() {
            let reason = error.source().map_or("a value is needed".into(), ToString::to_string);
            return Err(format!("{written} = {value}: {reason}").into());
        }
        match self.entries.insert(key, values) {
            Some(_) => Err(format!("`{key}` is given twice").into()),
            None => Ok(()),
        }
    }
}

/// Decodes what editors save: UTF-8 or UTF-16, with any line ending.
fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES || bytes.starts_with(b"%%") {
        return Err(
            "this is not a config, which is TOML of at most 1 MiB; give a problem's files \
                    with --matrix and --q"
                .into(),
        );
    }
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn spelling(key: &str) -> String {
    key.to_ascii_lowercase().replace('_', "-")
}

/// The value as it would follow its flag.
fn as_typed(value: &Value) -> String {
    let joined = |items: &[Value], item: &dyn Fn(&Value) -> String, separator| {
        items.iter().map(item).collect::<Vec<_>>().join(separator)
    };
    let item = |item: &Value| match item {
        Value::Array(pair) => joined(pair, &as_typed, "/"),
        _ => as_typed(item),
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => format!("{number:?}"),
        Value::Array(items) => joined(items, &item, ","),
        _ => value.to_string(),
    }
}

fn check_version(value: &Value) -> Result<()> {
    if as_typed(value).parse().is_ok_and(|version| (1..=FORMAT_VERSION).contains(&version)) {
        return Ok(());
    }
    Err(format!("{VERSION_KEY} is {value}, and this program reads up to {FORMAT_VERSION}").into())
}

fn syntax_error(message: &str) -> String {
    let advice = if message.contains("escape") || message.contains("unicode") {
        "; write a path that has backslashes between single quotes"
    } else {
        ""
    };
    format!("this is not valid TOML: {message}{advice}")
}

fn unknown_key(written: &str, value: &Value) -> String {
    let wanted = spelling(written);
    let known = keys().map(|(key, _)| key).chain([VERSION_KEY]);
    let likeness = |key: &str| {
        strsim::jaro_winkler(key, &wanted) + strsim::normalized_damerau_levenshtein(key, &wanted)
    };
    match known.max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if !value.is_table() || nearest == "set" => {
            format!("the key `{written}` is unknown; did you mean `{nearest}`?")
        }
        _ => section(written),
    }
}

fn section(name: &str) -> String {
    format!("there is no section [{name}]; all keys stand at the top, and only `set` is a table")
}

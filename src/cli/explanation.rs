//! Puts the library's refusals in terms of the user's files.

use std::path::Path;

use multisplit::Error;

use crate::config::Config;

/// The message, after the files at fault, and with rows counted as those files count them.
pub fn explain(error: &Error, config: &Config) -> String {
    let subject = match error {
        Error::WrongLength { name, .. } | Error::NotFinite { name, .. }
            if name.ends_with("multipliers") =>
        {
            "start-multipliers"
        }
        Error::WrongLength { name, .. }
        | Error::NotFinite { name, .. }
        | Error::BadParameter { name, .. } => name,
        Error::CrossedBounds { .. } => "lower upper",
        Error::NotSquare { .. } | Error::BadDiagonal { .. } => "matrix",
        _ => "",
    };
    // The library's name for an array, such as "the lower bound", has its key as a word.
    let at_fault = |key: &str| subject.split(' ').any(|word| word == key);
    let files = config.files().filter(|(key, _)| at_fault(key));
    let files: Vec<&Path> = files.map(|(_, path)| path).collect();

    let mut message = renumber(&error.to_string(), !files.first().is_some_and(|it| is_numpy(it)));
    if matches!(error, Error::MemoryLimit { .. }) {
        message += "; raise --memory-limit";
    }
    let names: Vec<_> = files.iter().map(|path| path.display().to_string()).collect();
    if names.is_empty() { message } else { format!("{}: {message}", names.join(", ")) }
}

fn is_numpy(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_lowercase();
    [".npy", ".npz"].iter().any(|extension| name.trim_end_matches(".gz").ends_with(extension))
}

/// The library counts from 0. This states the count after each number, and changes it if asked.
fn renumber(message: &str, from_one: bool) -> String {
    let first = usize::from(from_one);
    let message = message.replace(" (counting from 0)", "");
    let mut before = "";
    let words = message.split(' ').map(|word| {
        let counted = ["row", "column", "block"].contains(&std::mem::replace(&mut before, word));
        let (digits, rest) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
        match digits.parse::<usize>() {
            Ok(number) if counted => format!("{} (counting from {first}){rest}", number + first),
            _ => word.to_owned(),
        }
    });
    words.collect::<Vec<_>>().join(" ")
}

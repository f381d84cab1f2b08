//! Columns of text beside the numbers.

use super::cells::{Separator, content_lines, is_word};
use crate::files::{Decimal, number};

/// Remarks beyond this many columns are not looked for.
const MOST_COLUMNS: usize = 100_000;

#[derive(Clone, Copy, Default)]
struct Column {
    has_word: bool,
    has_number: bool,
}

/// A separator under which some columns have words and no number in the rows of numbers, and for each
/// column whether it is one of those. A word in a column of numbers, or in a lone row, is a mistake.
pub(super) fn find(text: &[u8], decimal: Decimal) -> Option<(Separator, Vec<bool>)> {
    let is_number = |cell: &[u8]| number::value(cell, decimal).is_some();
    let is_letter =
        |byte: &u8| byte.is_ascii_alphabetic() && !b"eEdD".contains(byte) || !byte.is_ascii();
    let lines = || content_lines(text).map(|(_, line)| line);
    let characters = b";|\t,".iter().filter(|&&it| it != b',' || decimal == Decimal::Point);
    characters.map(|&character| Separator::Character(character)).find_map(|separator| {
        let has_number = |line: &&[u8]| separator.cells(line).any(is_number);
        // A title may begin with a number and have tabs between its words.
        let needed = if separator == Separator::Character(b'\t') { 2 } else { 1 };
        lines().filter(|line| line.iter().any(is_letter)).filter(has_number).nth(needed - 1)?;
        let (mut columns, mut rows) = (Vec::<Column>::new(), 0);
        for line in lines().filter(has_number) {
            rows += 1;
            for (position, cell) in separator.cells(line).enumerate().take(MOST_COLUMNS) {
                columns.resize(columns.len().max(position + 1), Column::default());
                columns[position].has_word |= is_word(cell);
                columns[position].has_number |= is_number(cell);
            }
        }
        let remarks: Vec<bool> = columns.iter().map(|it| it.has_word && !it.has_number).collect();
        (rows > 1 && remarks.contains(&true)).then_some((separator, remarks))
    })
}

//! A Fortran format of one repeated field, such as `(16I5)` or `(1P,4D20.12)`.

use crate::files::error::{Fault, Result, quoted, refuse};
use crate::files::lines::{Lines, words};
use crate::files::{Decimal, limits, number};

#[derive(Clone, Copy)]
pub(super) struct Format {
    per_line: usize,
    width: usize,
    /// The digits after the point.
    decimals: usize,
    /// A number without an exponent has been multiplied by this power of ten.
    scale: i32,
}

impl Format {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let compact = String::from_utf8_lossy(text).to_ascii_uppercase().replace(' ', "");
        Self::of(&compact)
            .ok_or_else(|| Fault::new(format!("the format {} is not understood", quoted(text))))
    }

    fn of(text: &str) -> Option<Self> {
        let (before, field) = text.split_once(['I', 'E', 'D', 'F', 'G'])?;
        let (mut per_line, mut scale, mut blanks) = (1_usize, 0, 0);
        for part in before.split_inclusive(['P', 'X', '(', ',']) {
            let count = part.trim_end_matches(['P', 'X', '(', ',']);
            match part.chars().last() {
                _ if count.is_empty() => {}
                Some('P') => scale = count.parse::<i8>().ok()?.into(),
                Some('X') => blanks = count.parse::<u8>().ok()?.into(),
                _ => per_line = per_line.checked_mul(count.parse().ok()?)?,
            }
        }
        let mut sizes = field.trim_start_matches(['S', 'N']).split(['.', 'E', ')']);
        let width = blanks + usize::from(sizes.next()?.parse::<u16>().ok()?);
        let decimals = sizes.next().and_then(|it| it.parse().ok()).unwrap_or(0);
        (per_line > 0 && width > 0).then_some(Self { per_line, width, decimals, scale })
    }

    /// Reads `count` numbers from the next lines, and passes them through `convert`.
    pub fn read<T>(
        self,
        lines: &mut Lines<'_>,
        count: usize,
        convert: impl Fn(f64) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut numbers = Vec::new();
        while numbers.len() < count {
            let Some(line) = lines.next_untrimmed() else {
                return Err(
                    Fault::new("the file is truncated: numbers are missing").at(lines.number)
                );
            };
            let expected = self.per_line.min(count - numbers.len());
            let mut push = |field: &[u8]| limits::push(&mut numbers, convert(self.value(field)?)?);
            // Fields may touch, yet some writers do not keep to their own widths.
            let outcome = match line.trim_ascii_end().chunks(self.width) {
                _ if words(line).count() == expected
                    && words(line).all(|it| it.len() <= self.width) =>
                {
                    words(line).try_for_each(push)
                }
                fields if fields.len() >= expected => fields.take(expected).try_for_each(&mut push),
                _ => Err(Fault::new(format!("this line must have {expected} numbers"))),
            };
            outcome.map_err(|fault| fault.at(lines.number))?;
        }
        Ok(numbers)
    }

    fn value(self, field: &[u8]) -> Result<f64> {
        let mut text = field.trim_ascii().to_vec();
        // An exponent may lack its letter, or have a blank for its plus.
        if let Some(sign) = text.iter().rposition(|byte| b"+- ".contains(byte)).filter(|&it| it > 0)
        {
            match (text[sign - 1], text[sign]) {
                (b'0'..=b'9' | b'.', b'+' | b'-') => text.insert(sign, b'e'),
                (b'E' | b'D' | b'e' | b'd', b' ') => text[sign] = b'+',
                _ => {}
            }
        }
        let value = number::parse(&text, Decimal::Point)?;
        if self.decimals > 0 && value != 0.0 && value.is_finite() && !text.contains(&b'.') {
            refuse!(
                "{} has no point, and Fortran would put one among its digits",
                quoted(field.trim_ascii())
            );
        }
        let has_exponent = text.iter().any(u8::is_ascii_alphabetic);
        Ok(if has_exponent { value } else { value / 10_f64.powi(self.scale) })
    }
}

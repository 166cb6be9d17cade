//! Weights as people write them, with a decimal comma or with their thousands grouped.

/// What a comma in a number is, in one file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comma {
    /// A decimal comma, as in `1,5`. Points may then group the thousands.
    Decimal,
    /// A comma that groups thousands, as in `1,200.5`.
    Thousands,
}

/// Why some text cannot be read as a weight.
#[derive(Debug, PartialEq)]
pub enum Unreadable {
    NoNumber,
    /// The text is like `1,200`, and nothing tells whether its comma is decimal or groups thousands.
    Ambiguous,
}

/// Marks that only ever group thousands: the apostrophe, and spaces of three widths.
const GROUP_MARKS: [char; 5] = ['\'', '’', ' ', '\u{a0}', '\u{202f}'];

/// Whether `whole` is digits with `mark` before each three of them.
fn is_grouped(whole: &str, mark: char) -> bool {
    let are_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, others)) = whole.trim_start_matches(['+', '-']).split_once(mark) else {
        return false;
    };
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0') && are_digits(first);
    leads
        && others
            .split(mark)
            .all(|group| group.len() == 3 && are_digits(group))
}

/// The value of `text`, if its commas have the meaning `comma`.
fn value_with(text: &str, comma: Comma) -> Option<f64> {
    let (point, usual) = match comma {
        Comma::Decimal => (',', '.'),
        Comma::Thousands => ('.', ','),
    };
    let (whole, fraction) = text.split_once(point).unwrap_or((text, ""));
    let mut marks = [usual].into_iter().chain(GROUP_MARKS);
    let whole = match marks.find(|&mark| is_grouped(whole, mark)) {
        Some(mark) => whole.replace(mark, ""),
        None if whole.contains(usual) => return None,
        None => whole.into(),
    };
    let plain = if text.contains(point) {
        format!("{whole}.{fraction}")
    } else {
        whole
    };
    // Fortran writes its exponents with a D.
    plain.replace(['d', 'D'], "e").parse().ok()
}

/// What `text` proves about the commas of its file.
pub fn comma_shown_by(text: &[u8]) -> Option<Comma> {
    let text = str::from_utf8(text).ok()?;
    match [Comma::Decimal, Comma::Thousands].map(|comma| value_with(text, comma)) {
        [Some(_), None] => Some(Comma::Decimal),
        [None, Some(_)] => Some(Comma::Thousands),
        _ => None,
    }
}

/// The value of `text`, in a file whose `comma` may be known.
#[inline]
pub fn value(text: &[u8], comma: Option<Comma>) -> Result<f64, Unreadable> {
    let text = str::from_utf8(text).map_err(|_| Unreadable::NoNumber)?;
    if comma != Some(Comma::Decimal)
        && let Ok(value) = text.parse()
    {
        return Ok(value);
    }
    let readings = [Comma::Decimal, Comma::Thousands].map(|comma| value_with(text, comma));
    match (readings, comma) {
        ([Some(value), Some(_)], Some(Comma::Decimal))
        | ([Some(_), Some(value)], Some(Comma::Thousands))
        | ([Some(value), None] | [None, Some(value)], _) => Ok(value),
        ([Some(one), Some(other)], None) if one == other => Ok(one),
        ([Some(_), Some(_)], None) => Err(Unreadable::Ambiguous),
        ([None, None], _) => Err(Unreadable::NoNumber),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_is_read_by_its_place_or_by_its_file() {
        let decimal = Some(Comma::Decimal);
        for (text, comma, expected) in [
            ("1,5", None, Ok(1.5)),
            ("0,250", None, Ok(0.25)),
            ("1,200", None, Err(Unreadable::Ambiguous)),
            ("1,200", decimal, Ok(1.2)),
            ("1,200", Some(Comma::Thousands), Ok(1200.0)),
            ("1.200", None, Ok(1.2)),
            ("1.200", decimal, Ok(1200.0)),
            ("1.25", decimal, Ok(1.25)),
            ("1,200.5", None, Ok(1200.5)),
            ("1.200,5", None, Ok(1200.5)),
            ("1,200,000", None, Ok(1.2e6)),
            ("1'200", None, Ok(1200.0)),
            ("1\u{a0}200,5", None, Ok(1200.5)),
            ("1,5E-3", None, Ok(0.0015)),
            ("2.5D2", None, Ok(250.0)),
            ("1,20,0", None, Err(Unreadable::NoNumber)),
        ] {
            assert_eq!(value(text.as_bytes(), comma), expected, "{text} {comma:?}");
        }
    }
}

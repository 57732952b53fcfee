//! Formats numbers for people to read, and sorts names as people would. Messages and reports share these.

use std::cmp::Ordering;

/// Writes about four significant digits, with thousands separators and no trailing zeros. NaN and infinity
/// become a dash.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        size if !size.is_finite() => "–".into(),
        0.0 => "0".into(),
        size if !(1e-4..1e13).contains(&size) => format!("{value:.2e}"),
        size => {
            let text = with_decimals(value, (3 - size.log10().floor() as i32).max(0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
        }
    }
}

/// Writes the greatest number of four significant digits that is not above `value`, for a limit that must be kept.
pub fn rounded_down(value: f64) -> String {
    for_typing(round_towards(value, 4, f64::floor))
}

/// Writes the least such number that is not below `value`.
pub fn rounded_up(value: f64) -> String {
    for_typing(round_towards(value, 4, f64::ceil))
}

/// The text is meant to be typed into a case, so it has no thousands separators.
fn for_typing(value: f64) -> String {
    if value.is_finite() { value.to_string() } else { rounded(value) }
}

/// Rounds to so many significant `digits`, in the direction of `whole`, which is `f64::floor` or `f64::ceil`.
pub fn round_towards(value: f64, digits: i32, whole: fn(f64) -> f64) -> f64 {
    /// A value that misses a round number by less than this share of the last digit does so only by rounding error.
    const NOISE: f64 = 1e-5;
    if value == 0.0 {
        // This drops the sign of a negative zero.
        return 0.0;
    } else if !value.is_finite() {
        return value;
    }
    let exponent = value.abs().log10().floor() as i32 + 1 - digits;
    let scaled = value / 10_f64.powi(exponent);
    let mantissa = if (scaled - scaled.round()).abs() < NOISE { scaled.round() } else { whole(scaled) };
    // Going through text gives the number that is nearest to the decimal one, and so prints as short.
    format!("{mantissa}e{exponent}").parse().unwrap_or(value)
}

/// Lists all items, as in "a, b and c".
pub fn joined(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

/// Quotes any text as one word for a POSIX shell.
pub fn shell_quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', "'\\''"))
}

/// A number that was worked out from the user's, without the noise of binary fractions in its last digits.
pub fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// Writes an amount to the cent. One below 10 gets four significant digits instead, as it may be a price per
/// kWh.
pub fn money(value: f64) -> String {
    if (10.0..1e13).contains(&value.abs()) { with_decimals(value, 2) } else { rounded(value) }
}

/// Writes a fixed number of decimals, with thousands separators from 10,000 up. A value that rounds to zero
/// has no minus sign.
pub fn with_decimals(value: f64, decimals: usize) -> String {
    let plain = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
    let mut text =
        String::from(if value < 0.0 && plain.contains(|c| ('1'..='9').contains(&c)) { "-" } else { "" });
    for (index, digit) in whole.chars().enumerate() {
        if index > 0 && whole.len() > 4 && (whole.len() - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text + fraction
}

/// The change from `from` to `to` as a signed percentage.
pub fn percent_change(from: f64, to: f64) -> String {
    let change = 100.0 * (to - from) / from.abs();
    if change.is_finite() {
        format!("{:+.1} %", if change.abs() < 0.05 { 0.0 } else { change })
    } else {
        "–".into()
    }
}

/// A run of digits or of letters in a name.
#[derive(PartialEq, PartialOrd)]
enum Piece {
    Number(f64),
    Word(String),
}

/// The order in which people list names: `band 2` before `band 10`, and `<5` before `5-10` before `>10`.
pub fn natural_order(first: &str, second: &str) -> Ordering {
    pieces(first).partial_cmp(&pieces(second)).unwrap_or(Ordering::Equal).then_with(|| first.cmp(second))
}

/// Splits a name into its words and numbers, and drops the punctuation between them.
fn pieces(name: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut remainder = name;
    while let Some(start) = remainder.find(|letter: char| letter.is_ascii_digit() || letter.is_alphabetic()) {
        let (marks, tail) = remainder.split_at(start);
        let is_number = tail.starts_with(|letter: char| letter.is_ascii_digit());
        let belongs = |letter: char| match is_number {
            true => letter.is_ascii_digit() || ".,".contains(letter),
            false => letter.is_alphabetic(),
        };
        let (piece, after) = tail.split_at(tail.find(|letter| !belongs(letter)).unwrap_or(tail.len()));
        // A dash is a minus sign only before the first piece. In `5-10` or `zone-2` it joins two pieces.
        let sign = if pieces.is_empty() && marks.ends_with(['-', '−']) { -1.0 } else { 1.0 };
        match is_number {
            true => pieces.extend(numbers(piece).into_iter().map(|number| Piece::Number(sign * number))),
            false => pieces.push(Piece::Word(piece.to_lowercase())),
        }
        remainder = after;
    }
    pieces
}

/// Reads digits with points and commas as one number if that is possible, and otherwise as several, as in
/// `1.2.10`.
fn numbers(text: &str) -> Vec<f64> {
    let text = text.trim_end_matches(['.', ',']);
    let whole = text.split('.').next().unwrap_or(text);
    let has_thousands = !whole.starts_with('0') && whole.split(',').skip(1).all(|group| group.len() == 3);
    match text.replace(',', if has_thousands { "" } else { "." }).parse() {
        Ok(number) => vec![number],
        Err(_) => text.split(['.', ',']).filter_map(|part| part.parse().ok()).collect(),
    }
}

#[test]
fn names_go_by_the_size_of_their_numbers() {
    for ordered in [
        &["1", "2", "10", "(blank)"][..],
        &["band 2", "Band 10", "other"],
        &["<500", "500-1,000", "1,000-2,500", "2,500-10,000", ">10,000"],
        &["-10", "-2", "0,25", "0.5", "3"],
        &["zone-2", "zone-10"],
    ] {
        let mut names = ordered.to_vec();
        names.reverse();
        names.sort_by(|first, second| natural_order(first, second));
        assert_eq!(names, ordered);
    }
}

#[test]
fn a_limit_is_rounded_to_its_safe_side() {
    assert_eq!([rounded_down(2.0 / 3.0), rounded_up(2.0 / 3.0)], ["0.6666", "0.6667"]);
    assert_eq!([rounded_down(123_456.0), rounded_up(123_456.0)], ["123400", "123500"]);
    assert_eq!([rounded_down(0.3 - 0.1), rounded_up(0.1 + 0.2)], ["0.2", "0.3"]);
    let amounts = [1282.13001, 0.000123456701, -7.6543219, 12.000000000001, 98765432.1];
    let expected = [1282.14, 0.000123457, -7.65432, 12.0, 98765500.0];
    assert_eq!(amounts.map(|amount| round_towards(amount, 6, f64::ceil)), expected);
}

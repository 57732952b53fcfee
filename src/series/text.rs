//! Reads a file's bytes and decodes them as text, whatever the encoding and the line ends. Also holds small
//! helpers for comparing text.

use crate::error::{Error, Result};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE};
use std::io::Read;
use std::path::Path;

/// The largest data file that is read whole: enough for ten years of five-minute data in a dozen columns.
pub const MAX_DATA_BYTES: u64 = 200 << 20;

/// Reads a file, unless it has more than `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        Error::input(format!("cannot read {}: {error}", path.display()))
            .mend("check the path; one in a case is relative to the case file")
    };
    let too_large = || {
        Error::input(format!("{} is larger than the limit of {} MB", path.display(), limit >> 20))
            .mend("keep only the rows and columns that you need")
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    // A pipe states no size, so the limit is applied while reading too.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Decodes the bytes, and returns the text with `\n` line ends, and the encoding that was used.
pub fn decode(bytes: &[u8]) -> Result<(String, &'static Encoding)> {
    let head = &bytes[..bytes.len().min(2000)];
    // In UTF-16 without a byte order mark, every other byte of ASCII text is zero.
    let has_zeros = |parity: usize| {
        head.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count() * 4 > head.len()
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if has_zeros(1) => UTF_16LE,
        None if has_zeros(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None if has_mac_spaces(head) => MACINTOSH,
        None => {
            // Code pages agree on digits and separators, so a wrong guess can only misspell a name.
            let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
            detector.feed(&bytes[..bytes.len().min(1 << 18)], true);
            detector.guess(None, chardetng::Utf8Detection::Deny)
        }
    };
    let text = encoding.decode(bytes).0;
    // Old programs pad a file with zeros, or end it with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err(
            Error::input("this is not a text file").mend("save it as UTF-8 text, or a table as .xlsx")
        );
    }
    // The line ends `\r`, `\r\n` and `\r\r\n` are replaced in one pass, as the text may be too large to copy
    // for each.
    let mut plain = String::with_capacity(text.len());
    let mut remainder = text;
    while let Some((line, after)) = remainder.split_once('\r') {
        plain.extend([line, "\n"]);
        remainder = after.strip_prefix("\r\n").or_else(|| after.strip_prefix('\n')).unwrap_or(after);
    }
    Ok((plain + remainder, encoding))
}

/// Whether the text seems to be in Mac Roman, which the detector does not know. Its no-break space, 0xCA,
/// shows up inside numbers and in hours such as `00 - 01`.
fn has_mac_spaces(bytes: &[u8]) -> bool {
    bytes.windows(3).filter(|three| matches!(three, [b'0'..=b'9', 0xca, b'0'..=b'9' | b'-'])).nth(2).is_some()
}

/// Normalises a name for comparison: lower case, with one space for any run of spaces and underscores.
pub fn folded(name: &str) -> String {
    name.split(|c: char| c.is_whitespace() || c == '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

/// Whether a cell is one of the usual marks for "no value".
pub fn is_missing(text: &str) -> bool {
    const MARKS: [&str; 19] = [
        "",
        "-",
        "–",
        "—",
        "--",
        "---",
        "?",
        ".",
        "na",
        "n/a",
        "n/e",
        "n.a.",
        "nan",
        "null",
        "none",
        "#n/a",
        "#nv",
        "unavailable",
        "unknown",
    ];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

/// Whether `word` is in a `list` of words that are separated by single spaces.
pub fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

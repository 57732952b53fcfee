//! Bytes to text, whatever the encoding and line ends.

use crate::error::{Error, Result};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE};
use std::io::Read;
use std::path::Path;

/// Far above ten years of five-minute data in a dozen columns.
pub const MOST_DATA_BYTES: u64 = 200 << 20;

/// A file's bytes, unless there are more than `most`.
pub fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        Error::input(format!("cannot read {}: {error}", path.display()))
            .mend("check the path; one in a case is relative to the case file")
    };
    let too_large = || {
        Error::input(format!("{} is larger than the limit of {} MB", path.display(), most >> 20))
            .mend("keep only the rows and columns that you need")
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > most {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > most { Err(too_large()) } else { Ok(bytes) }
}

/// The text with `\n` line ends, and the encoding that it was read in.
pub fn decode(bytes: &[u8]) -> Result<(String, &'static Encoding)> {
    let head = &bytes[..bytes.len().min(2000)];
    let zeros = |parity: usize| {
        head.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count() * 4 > head.len()
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) => UTF_16LE,
        None if zeros(0) => UTF_16BE,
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
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err(
            Error::input("this is not a text file").mend("save it as UTF-8 text, or a table as .xlsx")
        );
    }
    // In one pass, as a file may be too large to copy thrice.
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((line, after)) = rest.split_once('\r') {
        plain.extend([line, "\n"]);
        rest = after.strip_prefix("\r\n").or_else(|| after.strip_prefix('\n')).unwrap_or(after);
    }
    Ok((plain + rest, encoding))
}

/// The detector does not know Mac Roman, whose no-break space stands in numbers and hours, as in `00 - 01`.
fn has_mac_spaces(bytes: &[u8]) -> bool {
    bytes.windows(3).filter(|three| matches!(three, [b'0'..=b'9', 0xca, b'0'..=b'9' | b'-'])).nth(2).is_some()
}

/// A name with the differences that nobody means taken out: letter case, and the kind and number of spaces.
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

//! Parses a colour in a style, which is written as `#0072b2`, as `#07b` or by its name.

use crate::error::{Error, Result, shorten, suggest};
use crate::report::figure::Colour;

/// These names have the same values as in CSS.
const NAMED: [(&str, u32); 18] = [
    ("black", 0x000000),
    ("white", 0xFFFFFF),
    ("grey", 0x808080),
    ("gray", 0x808080),
    ("silver", 0xC0C0C0),
    ("red", 0xFF0000),
    ("maroon", 0x800000),
    ("orange", 0xFFA500),
    ("gold", 0xFFD700),
    ("yellow", 0xFFFF00),
    ("olive", 0x808000),
    ("green", 0x008000),
    ("teal", 0x008080),
    ("blue", 0x0000FF),
    ("navy", 0x000080),
    ("purple", 0x800080),
    ("pink", 0xFFC0CB),
    ("brown", 0xA52A2A),
];

pub fn parse(text: &str) -> Result<Colour> {
    let text = text.trim().to_lowercase();
    let digits =
        text.strip_prefix('#').filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let number = match digits {
        Some(digits) if digits.len() == 6 => u32::from_str_radix(digits, 16).ok(),
        Some(digits) if digits.len() == 3 => {
            u32::from_str_radix(&digits.chars().flat_map(|digit| [digit; 2]).collect::<String>(), 16).ok()
        }
        _ => NAMED.iter().find(|(name, _)| *name == text).map(|(_, value)| *value),
    };
    number.map(Colour).ok_or_else(|| {
        Error::input(format!("`{}` is no colour", shorten(&text, 40))).mend(format!(
            "write it as \"#0072b2\", or by its name: {}",
            suggest(&text, NAMED.map(|(name, _)| name))
        ))
    })
}

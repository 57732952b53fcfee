//! Any text as LaTeX: in ASCII where pdfLaTeX can set it with no package, and otherwise with a note.

use super::fitting::Measure;
use std::collections::BTreeSet;

/// In points: the text of the class `article`, and a little more than each letter takes in its `\small`.
pub const ON_PAGE: Measure = Measure {
    page: 340.0,
    between_columns: 6.0,
    letter: |letter| match letter {
        ' ' | '.' | ',' | ':' | ';' | '-' | 'i' | 'j' | 'l' | 'f' | '\'' | '[' | ']' => 3.1,
        '(' | ')' | 'r' | 's' | 't' => 3.7,
        '0'..='9' | 'a' | 'c' | 'e' | 'g' | 'o' | 'z' | '/' | '–' => 4.65,
        'm' | 'w' | '%' | '+' | '&' | '#' | '<' | '>' | '=' | '@' => 7.8,
        'M' | 'W' => 9.6,
        'A'..='Z' => 7.3,
        _ if letter.is_ascii() => 5.2,
        _ if CURRENCIES.contains(letter) => 22.0,
        _ => 9.3,
    },
};
/// Of a table on one page, under its caption.
pub const MOST_LINES: usize = 38;

/// Each accent's command, the letters that carry it, and those letters without it.
const ACCENTS: [[&str; 3]; 12] = [
    ["`", "ÀÈÌÒÙàèìòù", "AEIOUaeiou"],
    ["'", "ÁÉÍÓÚÝĆĹŃŔŚŹáéíóúýćĺńŕśź", "AEIOUYCLNRSZaeiouyclnrsz"],
    ["^", "ÂÊÎÔÛĈĜĤŜŴŶâêîôûĉĝĥŝŵŷ", "AEIOUCGHSWYaeioucghswy"],
    ["~", "ÃÑÕĨŨãñõĩũ", "ANOIUanoiu"],
    ["\"", "ÄËÏÖÜŸäëïöüÿ", "AEIOUYaeiouy"],
    ["=", "ĀĒĪŌŪāēīōū", "AEIOUaeiou"],
    [".", "ĊĖĠİŻċėġż", "CEGIZcegz"],
    ["u", "ĂĞŬăğŭ", "AGUagu"],
    ["v", "ČĎĚŇŘŠŤŽčďěňřšťž", "CDENRSTZcdenrstz"],
    ["H", "ŐŰőű", "OUou"],
    ["r", "ÅŮåů", "AUau"],
    ["c", "ÇŞŢĶĻŅçşţķļņ", "CSTKLNcstkln"],
];

const GREEK: &str = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ";
const GREEK_NAMES: &str = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma \
    tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

/// Currencies that LaTeX has no sign for, and their codes.
const CURRENCIES: &str = "₺₹₽₴₪₸₼₾₩₦₫₱฿₮₭₲₵";
const CURRENCY_CODES: &str = "TRY INR RUB UAH ILS KZT AZN GEL KRW NGN VND PHP THB MNT LAK PYG GHS";

pub fn escaped(text: &str) -> String {
    text.chars().map(|letter| spelled(letter).unwrap_or_else(|| letter.into())).collect()
}

/// A comment line that names the letters left in escaped text which pdfLaTeX may not know; empty if there are none.
pub fn engine_note(escaped: &str) -> String {
    let letters: BTreeSet<char> = escaped.chars().filter(|letter| !letter.is_ascii()).collect();
    if letters.is_empty() {
        return String::new();
    }
    let letters: String = letters.into_iter().collect();
    format!("% Needs XeLaTeX or LuaLaTeX, with fontspec and a font that has these letters: {letters}\n")
}

fn spelled(letter: char) -> Option<String> {
    let place = |letters: &str| letters.chars().position(|other| other == letter);
    let command = match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => return Some(format!("\\{letter}")),
        '[' | ']' | '*' => return Some(format!("{{{letter}}}")),
        '\\' => "\\textbackslash{}",
        '~' => "\\textasciitilde{}",
        '^' => "\\textasciicircum{}",
        '<' => "\\textless{}",
        '>' => "\\textgreater{}",
        '|' => "\\textbar{}",
        '`' => "\\textasciigrave{}",
        _ if letter.is_ascii() => return None,
        '\u{a0}' | '\u{202f}' => "~",
        '–' => "--",
        '—' => "---",
        '‘' => "`",
        '’' => "'",
        '“' => "``",
        '”' => "''",
        '…' => "\\dots{}",
        '−' => "$-$",
        '±' => "$\\pm$",
        '×' => "$\\times$",
        '·' => "$\\cdot$",
        '√' => "$\\surd$",
        '→' => "$\\to$",
        '≤' => "$\\leq$",
        '≥' => "$\\geq$",
        'µ' => "$\\mu$",
        '°' => "\\textdegree{}",
        '€' => "\\texteuro{}",
        '£' => "\\pounds{}",
        '¥' => "\\textyen{}",
        '¢' => "\\textcent{}",
        'ß' => "\\ss{}",
        'æ' => "\\ae{}",
        'Æ' => "\\AE{}",
        'œ' => "\\oe{}",
        'Œ' => "\\OE{}",
        'ø' => "\\o{}",
        'Ø' => "\\O{}",
        'ł' => "\\l{}",
        'Ł' => "\\L{}",
        'ı' => "\\i{}",
        _ => "",
    };
    if !command.is_empty() {
        return Some(command.into());
    }
    for [accent, letters, bare] in ACCENTS {
        if let Some(place) = place(letters) {
            return Some(format!("\\{accent}{{{}}}", bare.get(place..=place)?));
        }
    }
    if let Some(place) = place(GREEK) {
        return Some(format!("$\\{}$", GREEK_NAMES.split(' ').nth(place)?));
    }
    if let Some(digit) = place("₀₁₂₃₄₅₆₇₈₉") {
        return Some(format!("\\textsubscript{{{digit}}}"));
    }
    if let Some(digit) = place("⁰¹²³⁴⁵⁶⁷⁸⁹") {
        return Some(format!("\\textsuperscript{{{digit}}}"));
    }
    CURRENCY_CODES.split(' ').nth(place(CURRENCIES)?).map(String::from)
}

//! Any text as LaTeX: in ASCII where pdfLaTeX can set it with no package, and otherwise with a note.

use std::collections::BTreeSet;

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

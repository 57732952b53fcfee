//! Escapes text for LaTeX.
//!
//! A letter becomes an ASCII command wherever pdfLaTeX can set it without a package. Any other letter is left as it is,
//! and a comment in the file says that it needs a Unicode engine.

use std::collections::BTreeSet;

/// Each row has an accent's LaTeX command, the letters that carry the accent, and the same letters without it.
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

/// LaTeX has no command for these currency signs, so each is replaced by its ISO code.
pub const CURRENCIES: &str = "₺₹₽₴₪₸₼₾₩₦₫₱฿₮₭₲₵";
const CURRENCY_CODES: &str = "TRY INR RUB UAH ILS KZT AZN GEL KRW NGN VND PHP THB MNT LAK PYG GHS";

pub fn escape(text: &str) -> String {
    text.chars().map(|letter| latex_for(letter).unwrap_or_else(|| letter.into())).collect()
}

/// Returns a LaTeX comment that lists the letters of escaped text which pdfLaTeX may not know, or nothing if there are
/// none.
pub fn engine_note(escaped: &str) -> String {
    let letters: BTreeSet<char> = escaped.chars().filter(|letter| !letter.is_ascii()).collect();
    if letters.is_empty() {
        return String::new();
    }
    let letters: String = letters.into_iter().collect();
    format!("% Needs XeLaTeX or LuaLaTeX, with fontspec and a font that has these letters: {letters}\n")
}

/// Returns the LaTeX for a letter, or `None` if the letter is to stay as it is.
fn latex_for(letter: char) -> Option<String> {
    let position_in = |letters: &str| letters.chars().position(|other| other == letter);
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
        if let Some(index) = position_in(letters) {
            return Some(format!("\\{accent}{{{}}}", bare.get(index..=index)?));
        }
    }
    if let Some(index) = position_in(GREEK) {
        return Some(format!("$\\{}$", GREEK_NAMES.split(' ').nth(index)?));
    }
    if let Some(digit) = position_in("₀₁₂₃₄₅₆₇₈₉") {
        return Some(format!("\\textsubscript{{{digit}}}"));
    }
    if let Some(digit) = position_in("⁰¹²³⁴⁵⁶⁷⁸⁹") {
        return Some(format!("\\textsuperscript{{{digit}}}"));
    }
    CURRENCY_CODES.split(' ').nth(position_in(CURRENCIES)?).map(String::from)
}

//! Keeps the user's text from becoming markup.

/// Escapes a message, and sets the names and keys that stand between backticks as code.
pub fn with_code(text: &str) -> String {
    let part = |(index, part): (usize, &str)| {
        if index % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { with_units_attached(part) }
    };
    text.split('`').enumerate().map(part).collect()
}

/// Escapes a text, and marks each number with its unit, so that no line breaks between them. The space stays an
/// ordinary one, which any search finds.
pub fn with_units_attached(text: &str) -> String {
    /// A longer pair may be too wide for a narrow column.
    const MAX_PAIR_LENGTH: usize = 20;
    let mut pieces = Vec::new();
    let mut words = text.split(' ').peekable();
    while let Some(word) = words.next() {
        let is_number = word.ends_with(|letter: char| letter.is_ascii_digit());
        let unit =
            words.next_if(|next| is_number && is_unit(next) && word.len() + next.len() <= MAX_PAIR_LENGTH);
        pieces.push(match unit {
            Some(unit) => format!("<span class=\"n\">{} {}</span>", escape(word), escape(unit)),
            None => escape(word),
        });
    }
    pieces.join(" ")
}

/// Units are the user's own words, so they are told by their look: a capital letter or a sign, as in `kWh` or `€`.
fn is_unit(word: &str) -> bool {
    let word = word.trim_end_matches(['.', ',', ';', ':', ')']);
    ["h", "g", "kg", "t"].contains(&word)
        || word.contains(|letter: char| letter.is_uppercase() || "%$€£¥".contains(letter))
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

#[test]
fn a_number_stays_with_its_unit() {
    assert_eq!(
        with_code("`a 1 B` pays 1.7 % more, 3 days <2 CHF/kWh."),
        "<code>a 1 B</code> pays <span class=\"n\">1.7 %</span> more, 3 days <span class=\"n\">&lt;2 CHF/kWh.</span>"
    );
}

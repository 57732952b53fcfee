//! Breaks text into lines, for the terminal, for the cells of tables and for the labels of figures.

use unicode_width::UnicodeWidthStr;

/// The width of a terminal, in characters.
pub const TERMINAL_WIDTH: usize = 80;
const MAX_INDENT: usize = 10;

/// Breaks text into at least one line. `overflows` says whether a line would be too wide with one more letter.
///
/// A line breaks at its last space, but not at one before `%`. Without one it breaks after a mark such as `_`, and failing that within the word.
pub fn break_lines(text: &str, overflows: &dyn Fn(&str, char) -> bool) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for letter in text.chars() {
        if letter != ' ' && !line.is_empty() && overflows(&line, letter) {
            let is_before_percent = |space: usize| line[space + 1..].chars().next().unwrap_or(letter) == '%';
            let space =
                line.rmatch_indices(' ').map(|(space, _)| space).find(|space| !is_before_percent(*space));
            let mark = space.or_else(|| line.rfind(['_', '.', '-', '/'])).filter(|mark| *mark > 0);
            let carried_over = line.split_off(mark.map_or(line.len(), |mark| mark + 1));
            lines.push(line.trim_end().to_string());
            line = carried_over;
        }
        line.push(letter);
    }
    lines.push(line);
    lines
}

/// Wraps each line that is too long for a terminal, and indents its continuation. Words are never broken, so that a
/// path can still be copied, and a number stays with its unit.
pub fn wrapped(text: &str) -> String {
    let mut wrapped = String::new();
    for line in text.split_inclusive('\n') {
        let leading_spaces = line.len() - line.trim_start_matches(' ').len();
        let indent = " ".repeat((leading_spaces + 2).min(MAX_INDENT));
        let mut column = 0;
        for word in unbreakable_pieces(line) {
            let overflows = column + word.trim_end().width() > TERMINAL_WIDTH;
            if overflows && column > indent.len() && !word.trim().is_empty() {
                wrapped.truncate(wrapped.trim_end_matches(' ').len());
                wrapped.extend(["\n", &indent]);
                column = indent.len();
            }
            wrapped += word;
            column += word.width();
        }
    }
    wrapped
}

/// Splits a line after each space, except between a number and its unit.
fn unbreakable_pieces(line: &str) -> Vec<&str> {
    let is_unit = |word: &str| {
        word.starts_with('%')
            || word.chars().take_while(char::is_ascii_alphabetic).skip(1).any(|letter| letter.is_uppercase())
    };
    let mut pieces = Vec::new();
    let mut start = 0;
    for (space, _) in line.match_indices(' ') {
        if !(line[..space].ends_with(|letter: char| letter.is_ascii_digit()) && is_unit(&line[space + 1..])) {
            pieces.push(&line[start..=space]);
            start = space + 1;
        }
    }
    pieces.push(&line[start..]);
    pieces
}

#[test]
fn a_number_stays_on_one_line_with_its_unit() {
    let filler = "x".repeat(TERMINAL_WIDTH - 3);
    for unit in ["%", "kW", "USD."] {
        assert_eq!(wrapped(&format!("{filler} 12 {unit}")), format!("{filler}\n  12 {unit}"));
    }
    assert_eq!(break_lines("up to 10 % more", &|line, _| line.len() >= 9), ["up to", "10 % more"]);
    assert_eq!(wrapped(&format!("{filler} 12 The")), format!("{filler} 12\n  The"));
}

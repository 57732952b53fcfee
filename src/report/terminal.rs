//! Writes a result for the terminal: the short form of its story, its main tables, and the terms that these use.

use super::story::{Paragraph, Story};
use super::view::View;
use super::wrap::wrapped;
use super::{tables, terms};
use crate::results::Answer;

/// Returns the findings and the main tables as text for a terminal.
pub fn text(answer: &Answer) -> String {
    let story = Story::new(answer, &View::new(answer, None));
    let tables = tables::for_terminal(answer);
    let sentences: Vec<String> = story.paragraphs().into_iter().flat_map(Paragraph::short).collect();
    let mut terms = terms::used_in(answer, sentences.iter().map(String::as_str), &tables);
    terms.retain(|term| !term.is_detail);

    let mut blocks = vec![
        format!("{}\n{}", answer.name(), running(&story.scope)),
        running(&story.cautions),
        lines(&story.answer),
        lines(&story.who) + &lines(&story.why),
    ];
    blocks.extend(tables.iter().map(|table| format!("{}\n{}", table.title, table.plain())));
    if !terms.is_empty() {
        let explained = terms.iter().map(|term| format!("  {}: {}\n", term.name, term.meaning));
        blocks.push(format!("Terms\n{}", explained.collect::<String>()));
    }
    let checks: String = story.checks.short().iter().map(|sentence| format!("  {sentence}\n")).collect();
    if !checks.is_empty() {
        blocks.push(format!("Checks\n{checks}"));
    }
    blocks.retain(|block| !block.is_empty());
    wrapped(&blocks.join("\n"))
}

/// Starts each sentence on a line of its own.
fn lines(paragraph: &Paragraph) -> String {
    paragraph.short().iter().map(|sentence| format!("{sentence}\n")).collect()
}

fn running(paragraph: &Paragraph) -> String {
    let text = paragraph.short().join(" ");
    if text.is_empty() { text } else { text + "\n" }
}

//! The first sheet: the story's opening, the headline numbers, the assumptions, a list of the sheets, and then every
//! number of the summary.

use super::grid::{Column, Grid, Line, Notation, Role, held, quoted};
use super::layout::{Layout, Part};
use super::{numbers, printed};
use crate::error::shorten;
use crate::report::story::Story;
use crate::report::table::Table;
use crate::report::view::View;
use crate::report::{assumptions, headline, terms};
use crate::results::Results;

pub const NAME: &str = "Summary";
/// The title stays in view, so it must leave room for the sheet.
pub const MAX_TITLE_LENGTH: usize = 250;
/// A row cannot be tall enough to show much more text than this.
const MAX_ENTRY_LENGTH: usize = 1200;
const MAX_WARNINGS: usize = 100;

/// `tables` are those of the report, and `others` are the other sheets.
pub fn grid(results: &Results, view: &View, tables: &[Table], others: &[Layout]) -> Grid<'static> {
    let answer = &results.answer;
    let story = Story::new(answer, view);
    let headlines = headline::of(answer, view);
    let sentences =
        [story.scope.all(), story.cautions.all(), story.answer.all(), story.checks.all()].concat();
    let wording = sentences.iter().chain(headlines.iter().map(|headline| &headline.label));
    let terms = terms::used_in(answer, wording.map(String::as_str), tables);

    let mut above = vec![Line::Title(shorten(answer.name(), MAX_TITLE_LENGTH))];
    above.extend((!story.scope.is_empty()).then(|| Line::Text(quoted(&story.scope.text()))));
    above.extend(story.cautions.all().iter().map(|text| Line::Caution(quoted(text))));
    let mut section = |heading: &str, lines: Vec<Line>| {
        if !lines.is_empty() {
            above.extend([Line::Blank, Line::Heading(heading.into())].into_iter().chain(lines));
        }
    };
    let texts = |sentences: Vec<String>| sentences.iter().map(|text| Line::Text(quoted(text))).collect();
    section("Answer", texts(story.answer.all()));
    section("Headline numbers", headlines.iter().map(headline_line).collect());
    section("Warnings", warnings(&story.warnings));
    section("Sheets", others.iter().flat_map(links).collect());
    section("Assumptions", assumptions::of(results, view).iter().flat_map(entries).collect());
    let explain = |term: &&terms::Term| Line::Entry { term: term.name.into(), text: quoted(term.meaning) };
    section("Terms", terms.iter().map(explain).collect());
    section("Checks", texts(story.checks.all()));
    section(
        "All numbers",
        texts(vec!["Each has its name in summary.json. Undefined numbers are left out.".into()]),
    );
    Grid {
        name: NAME.into(),
        description: String::new(),
        role: Role::Summary,
        above,
        columns: ["result", "value", "unit", "name"]
            .map(|heading| Column::new(heading, Notation::Plain))
            .into(),
        keys: 1,
        rows: held(numbers::rows(answer, view)),
        below: Vec::new(),
    }
}

fn headline_line(headline: &headline::Headline) -> Line {
    Line::Headline {
        label: quoted(&headline.label),
        value: headline.value,
        code: printed::code_like(headline.value, &headline.number()),
        unit: headline.unit.clone(),
        remark: quoted(&headline.comparison()),
    }
}

/// Divides a long assumption among rows, between its sentences.
fn entries(assumption: &assumptions::Assumption) -> Vec<Line> {
    let mut texts = Vec::<String>::new();
    for sentence in quoted(&assumption.text).split_inclusive(". ") {
        match texts.last_mut().filter(|text| text.len() + sentence.len() <= MAX_ENTRY_LENGTH) {
            Some(text) => *text += sentence,
            None => texts.push(sentence.into()),
        }
    }
    let terms = [assumption.topic.clone()].into_iter().chain(std::iter::repeat(String::new()));
    terms.zip(texts).map(|(term, text)| Line::Entry { term, text }).collect()
}

fn warnings(all: &[String]) -> Vec<Line> {
    let more = all.len().saturating_sub(MAX_WARNINGS);
    let more = (more > 0).then(|| format!("summary.json has {more} more."));
    all.iter().take(MAX_WARNINGS).map(|text| quoted(text)).chain(more).map(Line::Caution).collect()
}

/// Returns a line for each sheet of a table, which says what part of the table it holds.
fn links(layout: &Layout) -> Vec<Line> {
    let link = |part: &Part| {
        let mut text = layout.grid.description.clone();
        if layout.parts.iter().any(|other| other.rows != part.rows) {
            text += &format!("; rows {} to {}", part.rows.start + 1, part.rows.end);
        }
        if layout.parts.iter().any(|other| other.others != part.others) {
            text += &format!("; columns {} to {}", part.others.start + 1, part.others.end);
        }
        Line::Link { sheet: part.name.clone(), text }
    };
    layout.parts.iter().map(link).collect()
}

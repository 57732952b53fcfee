//! Writes `report.html`: a brief on one self-contained page, with no script and nothing to fetch.
//!
//! The `opening` answers the study's question, with the headline numbers and a figure or two. All else is a list of
//! `blocks`: sentences, `tables` and `pictures`, which the `outline` assigns to sections. `paper` measures them, and
//! moves to the appendix what would make the body too long in print. What the appendix has no room for is only named,
//! as it is in the files beside the page.

mod blocks;
mod markup;
mod opening;
mod outline;
mod paper;
mod pictures;
mod tables;

pub use markup::escape;

use super::gallery::Exhibit;
use super::story::Story;
use super::table::Table;
use super::theme::Theme;
use super::view::View;
use super::{assumptions, terms};
use crate::error::shorten;
use crate::results::{Answer, Results};
use crate::words::joined;
use blocks::{Block, Section, Writer};
use indexmap::IndexSet;
use markup::with_code;
use opening::Opening;
use outline::Outline;

const BODY_PAGES: usize = 5;
/// The most pages of figures and tables in the appendix.
const APPENDIX_PAGES: usize = 12;
/// The drawings get this much of a page that must stay under 5 MB. The limits on text and tables keep them within the
/// remainder.
const MAX_DRAWING_BYTES: usize = 3_500_000;
const MAX_CASE_LENGTH: usize = 60_000;
/// A main table that is taller than so many pages goes to the appendix.
const MAX_TABLE_PAGES: f64 = 2.0;
/// The body names so many of the main tables that are in the appendix, each in about a line.
const MAX_POINTERS: usize = 3;
const MAX_POINTER_LENGTH: usize = 70;
const MAX_FILES_NAMED: usize = 60;

pub fn page(results: &Results, theme: &Theme, exhibits: &[Exhibit], tables: &[Table]) -> String {
    let answer = &results.answer;
    let view = &View::new(answer, Some(theme));
    let (opening, mut blocks) = findings(answer, tables, view);
    let assumed = assumptions::of(results, view);
    blocks.extend(
        assumed.iter().map(|entry| Block::definition(Section::Assumptions, &entry.topic, &entry.text)),
    );
    let (mut lead, pictures) = Outline::of(answer).arrange(exhibits, theme);
    blocks.extend(pictures);
    blocks.extend(explanations(answer, &opening, lead.iter().chain(&blocks)));

    let opening_heights = [opening.height, lead.iter().map(|lead| lead.height).fold(0.0, f64::max)];
    // This keeps room for the pointer to any main tables that do not fit.
    let room = Block::sentence(Section::Tables, &"word ".repeat(MAX_POINTERS * MAX_POINTER_LENGTH / 4));
    blocks.push(Block { is_reserved: true, ..room });
    let (wanted, mut appendix): (Vec<_>, Vec<_>) =
        blocks.into_iter().partition(|block| !block.is_for_appendix);
    let (mut body, overflow) = paper::fill(BODY_PAGES, &opening_heights, wanted);
    body.retain(|block| block.section != Section::Tables || !block.is_text());
    let continued: IndexSet<Section> =
        overflow.iter().filter(|block| block.is_text()).map(|block| block.section).collect();
    appendix.splice(0..0, overflow.into_iter().map(Block::for_appendix));
    // Sentences are never dropped, as a warning may be among them.
    let (mut appendix, large): (Vec<_>, Vec<_>) = appendix.into_iter().partition(Block::is_text);
    let (large, left_out) = paper::fill(APPENDIX_PAGES, &[], large);
    appendix.extend(large);
    body.extend(pointer_to_tables(&body, &appendix));

    let shown = lead.iter_mut().chain(&mut body).chain(&mut appendix);
    pictures::finish(shown.filter_map(Block::picture).collect(), MAX_DRAWING_BYTES);
    let mut writer = Writer::styled();
    let figures: String = lead.iter().map(|lead| writer.block(lead)).collect();
    let lead = if lead.len() > 1 { format!("<div class=\"pair\">{figures}</div>") } else { figures };
    let sections = writer.body(&body, &continued);
    let appendix = writer.appendix(&appendix, &continued);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}</style></head>\n<body><main>\n{}<div class=\"lead\">{lead}</div>\n{sections}\
         <section class=\"appendix\"><h2>Appendix</h2>\n{appendix}{}</section></main></body></html>\n",
        escape(&opening.title),
        include_str!("report.css"),
        opening.html,
        files(results, &left_out)
    )
}

/// Names the main tables for which the body has no room, by their numbers in the appendix.
fn pointer_to_tables<'a>(body: &[Block], appendix: &[Block]) -> Option<Block<'a>> {
    let first = body.iter().filter_map(Block::shown_table).count() + 1;
    let moved =
        (first..).zip(appendix.iter().filter_map(Block::shown_table)).filter(|(_, set)| set.table.is_main);
    let mut named: Vec<String> = moved
        .map(|(number, set)| {
            format!("Table {number} ({})", shorten(&set.table.title.replace('`', ""), MAX_POINTER_LENGTH))
        })
        .collect();
    if named.len() > MAX_POINTERS {
        let others = named.split_off(MAX_POINTERS).len();
        named.push(format!("{others} more"));
    }
    (!named.is_empty())
        .then(|| Block::sentence(Section::Tables, &format!("The appendix has {}.", joined(&named))))
}

/// Returns the page's findings and its first table, with no figure, for a notebook.
pub fn fragment(answer: &Answer, theme: &Theme, tables: &[Table]) -> String {
    let (opening, mut blocks) =
        findings(answer, &tables[..tables.len().min(1)], &View::new(answer, Some(theme)));
    blocks.extend(explanations(answer, &opening, blocks.iter()));
    opening.html + &Writer::default().body(&blocks, &IndexSet::new())
}

/// Returns the opening, and the blocks of the other sentences, the warnings and the tables.
fn findings<'a>(answer: &Answer, tables: &'a [Table], view: &View) -> (Opening, Vec<Block<'a>>) {
    let story = Story::new(answer, view);
    let opening = Opening::new(answer, &story, view);
    // These results have no winners and losers, and no causes to tell.
    let is_descriptive = matches!(answer, Answer::Sweep(_) | Answer::Fit(_) | Answer::Check(_))
        || matches!(answer, Answer::Bill(bills) if bills.tariffs.len() == 1);
    let [who, why] = if is_descriptive { [Section::Findings; 2] } else { [Section::Who, Section::Why] };
    let sections = [
        (Section::Warnings, opening.warnings.clone()),
        (Section::Findings, opening.further_answers.clone()),
        (who, story.who.all()),
        (why, story.why.all()),
        (Section::Checks, story.checks.all()),
    ];
    let mut blocks = Vec::new();
    for (section, sentences) in sections {
        blocks.extend(sentences.iter().map(|sentence| Block::sentence(section, sentence)));
    }
    for table in tables.iter().filter(|table| !table.says_nothing) {
        let block = Block::table(table);
        let is_for_body = table.is_main && block.height < MAX_TABLE_PAGES * paper::HEIGHT;
        blocks.push(if is_for_body { block } else { block.for_appendix() });
    }
    (opening, blocks)
}

/// Explains the terms that are used. Those that only the appendix uses are explained there.
fn explanations<'a: 'b, 'b>(
    answer: &Answer,
    opening: &Opening,
    blocks: impl Iterator<Item = &'b Block<'a>> + Clone,
) -> Vec<Block<'a>> {
    let used = |with_appendix: bool| {
        let blocks = blocks.clone().filter(move |block| with_appendix || !block.is_for_appendix);
        let tables = blocks.clone().filter_map(|block| Some(block.shown_table()?.table));
        let sentences = blocks.map(|block| block.wording.as_str());
        terms::used_in(answer, opening.wording.iter().map(String::as_str).chain(sentences), tables)
    };
    let in_body = used(false);
    let explain = |term: &terms::Term| {
        let block = Block::definition(Section::Terms, term.name, term.meaning);
        if in_body.iter().any(|used| used.name == term.name) { block } else { block.for_appendix() }
    };
    used(true).into_iter().map(explain).collect()
}

/// Says what else the folder holds, and shows the case.
fn files(results: &Results, left_out: &[Block]) -> String {
    let mut text = String::from(
        "Beside this page, `summary.json` and the CSV files hold the numbers in full, `figures/` has each figure with \
         its data, and `tables/` has each table in Markdown and LaTeX.",
    );
    let names: IndexSet<String> = left_out.iter().filter_map(Block::file).collect();
    if !names.is_empty() {
        let listed: Vec<String> =
            names.iter().take(MAX_FILES_NAMED).map(|name| format!("`{name}`")).collect();
        let others = if names.len() > MAX_FILES_NAMED { " and others" } else { "" };
        text += &format!(" This page has no room for the whole of {}{others}.", listed.join(", "));
    }
    let mut html = format!("<h3>The files</h3><p>{}</p>\n", with_code(&text));
    if let Some(case) = results.case_text() {
        let case = escape(&String::from_utf8_lossy(case).chars().take(MAX_CASE_LENGTH).collect::<String>());
        html += &format!("<details><summary>The case as run</summary><pre>{case}</pre></details>\n");
    }
    html
}

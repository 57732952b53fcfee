//! Writes `report.html`: one self-contained page, with no script and nothing to fetch.
//!
//! The page has limits on its size, so that it opens quickly for any result. What is left out is in the files beside
//! it.

use super::assumptions;
use super::draw;
use super::figure::Figure;
use super::gallery::Exhibit;
use super::story::Story;
use super::table::{CSI_DEFINITION, Table};
use super::theme::{Theme, Width};
use super::view::View;
use crate::error::shorten;
use crate::parallel;
use crate::results::{Answer, Results};

const MAX_PAGE_BYTES: usize = 4_500_000;
/// An allowance for the caption and the markup around each figure.
const FIGURE_MARKUP_BYTES: usize = 600;
const MAX_TABLE_BYTES: usize = 50_000;
const MAX_ROWS: usize = 60;
const MAX_COLUMNS: usize = 30;
const MAX_WARNINGS: usize = 40;
const MAX_PARAGRAPH_LENGTH: usize = 20_000;
const MAX_CASE_LENGTH: usize = 60_000;

pub fn page(results: &Results, theme: &Theme, exhibits: &[Exhibit], tables: &[Table]) -> String {
    let answer = &results.answer;
    let opening = opening(answer, theme, tables);
    let appendix = appendix(results, theme, tables);
    let budget = MAX_PAGE_BYTES.saturating_sub(opening.len() + appendix.len());
    let figures = figures(exhibits, &answer.caveats().flags.join("; "), budget);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}</style></head>\n<body>\n{opening}{figures}{appendix}</body></html>\n",
        title(answer),
        include_str!("report.css")
    )
}

fn title(answer: &Answer) -> String {
    escape(&shorten(answer.name(), 300))
}

/// Returns what comes before the figures: the title, the findings, the warnings and the first table.
pub fn opening(answer: &Answer, theme: &Theme, tables: &[Table]) -> String {
    let mut html = format!("<h1>{}</h1>\n<h2>Findings</h2>\n", title(answer));
    let story = Story::new(answer, &View::new(answer, Some(theme)));
    let headings = ["Scope", "Read this first", "What was found", "For whom", "Why", "How far to trust it"];
    for (heading, paragraph) in headings.iter().zip(story.paragraphs()).filter(|(_, part)| !part.is_empty()) {
        let text = with_code(&paragraph.text().chars().take(MAX_PARAGRAPH_LENGTH).collect::<String>());
        html += &format!("<p class=\"findings\"><strong>{heading}.</strong> {text}</p>\n");
    }
    let warnings = answer.caveats().warnings;
    if !warnings.is_empty() {
        let mut shown: Vec<String> = warnings.iter().take(MAX_WARNINGS).cloned().collect();
        if warnings.len() > MAX_WARNINGS {
            shown.push(format!("and {} more, in `summary.json`", warnings.len() - MAX_WARNINGS));
        }
        html += &format!("<h2>Warnings</h2>\n{}", list("warnings", &shown));
    }
    html.extend(tables.first().map(table));
    if tables.iter().any(Table::mentions_csi) {
        html += &format!("<p>{CSI_DEFINITION}: the higher it is, the less demand has moved.</p>\n");
    }
    html
}

/// Returns what comes after the figures: the other tables, the assumptions and the text of the case.
fn appendix(results: &Results, theme: &Theme, tables: &[Table]) -> String {
    let mut html = String::new();
    if tables.len() > 1 {
        html += "<h2>Tables</h2>\n";
        html.extend(tables[1..].iter().map(table));
    }
    let assumed = assumptions::of(results, &View::new(&results.answer, Some(theme)));
    let entries: Vec<String> =
        assumed.iter().map(|entry| format!("{}: {}", entry.topic, entry.text)).collect();
    html += &format!("<h2>Assumptions</h2>\n{}", list("assumptions", &entries));
    if let Some(case) = results.case_text() {
        let case = escape(&String::from_utf8_lossy(case).chars().take(MAX_CASE_LENGTH).collect::<String>());
        html += &format!("<details><summary>The case as run</summary><pre>{case}</pre></details>\n");
    }
    html
}

/// Returns the section of figures, in at most `budget` bytes.
///
/// Each figure is drawn twice, wide for desktops and narrow for phones. While the section is too large, the figure
/// with the greatest `weight` loses its narrow drawing, or its wide one if that is all it has left.
fn figures(exhibits: &[Exhibit], flags: &str, budget: usize) -> String {
    let mut drawings: Vec<Vec<String>> = parallel::map(exhibits.iter(), |exhibit| {
        [Width::Double, Width::Single].map(|width| draw_at(exhibit, flags, width)).into()
    });
    let bytes = |svgs: &Vec<String>| svgs.iter().map(String::len).sum::<usize>();
    // A figure that still has both drawings counts four times its bytes, so narrow drawings tend to go first.
    let weight = |svgs: &Vec<String>| bytes(svgs) * svgs.len().pow(2);
    while drawings.iter().map(bytes).sum::<usize>() + FIGURE_MARKUP_BYTES * exhibits.len() > budget
        && let Some(heaviest) =
            drawings.iter_mut().filter(|svgs| !svgs.is_empty()).max_by_key(|svgs| weight(svgs))
    {
        heaviest.pop();
    }
    let mut html = String::from(if exhibits.is_empty() { "" } else { "<h2>Figures</h2>\n" });
    for (Exhibit { figure, .. }, svgs) in exhibits.iter().zip(drawings) {
        let shown = match &svgs[..] {
            [wide, narrow] => {
                format!("<div class=\"wide phone\">{narrow}</div><div class=\"wide desktop\">{wide}</div>")
            }
            [wide] => format!("<div class=\"wide\">{wide}</div>"),
            _ => format!(
                "<p>To keep this page light, it is only in <code>figures/{}</code>.</p>",
                escape(&figure.name)
            ),
        };
        let caption = escape(&shorten(&figure.title, 200));
        html += &format!("<figure><figcaption>{caption}</figcaption>{shown}</figure>\n");
    }
    html
}

fn draw_at(exhibit: &Exhibit, flags: &str, width: Width) -> String {
    let mut appearance = exhibit.appearance.clone();
    appearance.width = Some(width.points());
    let columns = if width == Width::Single { 1 } else { exhibit.figure.columns };
    draw::svg(&Figure { columns, ..exhibit.figure.clone() }, flags, &appearance)
}

fn table(table: &Table) -> String {
    let row = |tag: &str, cells: &[String]| {
        let mut html = String::from("<tr>");
        for (column, cell) in cells.iter().enumerate().take(MAX_COLUMNS) {
            let class = if column < table.text_columns { "" } else { " class=\"number\"" };
            html += &format!("<{tag}{class}>{}</{tag}>", escape(&shorten(cell, 200)));
        }
        html + "</tr>"
    };
    let mut body = String::new();
    let mut is_truncated = table.header.len() > MAX_COLUMNS;
    for (index, cells) in table.rows.iter().enumerate() {
        let html = row("td", cells);
        if index == MAX_ROWS || body.len() + html.len() >= MAX_TABLE_BYTES {
            is_truncated = true;
            break;
        }
        body += &html;
    }
    let mut html = format!(
        "<h3>{}</h3><div class=\"wide\"><table><thead>{}</thead><tbody>{body}</tbody></table></div>",
        escape(format!("{}. {}", table.title, table.remarks()).trim_end()),
        row("th", &table.header)
    );
    if is_truncated {
        html += &format!("<p>The whole table is in <code>tables/{}.md</code>.</p>", table.name);
    }
    html + "\n"
}

fn list(class: &str, entries: &[String]) -> String {
    let items = entries.iter().map(|entry| format!("<li>{}</li>", with_code(&shorten(entry, 1000))));
    format!("<ul class=\"{class}\">{}</ul>\n", items.collect::<String>())
}

/// Escapes a message, and sets the names and keys that stand between backticks as code.
fn with_code(text: &str) -> String {
    let part = |(index, part): (usize, &str)| {
        if index % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { escape(part) }
    };
    text.split('`').enumerate().map(part).collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

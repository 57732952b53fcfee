//! The report: one page with no script and nothing to fetch.

use super::draw;
use super::gallery::Exhibit;
use super::story::Story;
use super::style::Width;
use super::table::{CSI, Table};
use super::theme::Theme;
use super::view::View;
use crate::error::shorten;
use crate::results::heading::Heading;
use crate::results::json::word;
use crate::results::{Answer, Content, Results};
use crate::words::rounded;
use rayon::prelude::*;

/// Figures and tables that would take the page beyond this are left to their files.
const MOST_BYTES: usize = 4_500_000;
const MOST_TABLE_BYTES: usize = 500_000;
const MOST_ROWS: usize = 60;
const MOST_COLUMNS: usize = 30;
const MOST_WARNINGS: usize = 40;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// Names and keys stand between backticks in messages.
fn with_code(text: &str) -> String {
    let part = |(place, part): (usize, &str)| {
        if place % 2 == 1 { format!("<code>{}</code>", escaped(part)) } else { escaped(part) }
    };
    text.split('`').enumerate().map(part).collect()
}

fn list(class: &str, entries: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    format!(
        "<ul class=\"{class}\">{}</ul>\n",
        entries
            .into_iter()
            .map(|entry| format!("<li>{}</li>", with_code(&shorten(entry.as_ref(), 1000))))
            .collect::<String>()
    )
}

fn table(table: &Table) -> String {
    let row = |tag: &str, cells: &Vec<String>| {
        let class = |column: usize| if column < table.word_columns { "" } else { " class=\"number\"" };
        format!(
            "<tr>{}</tr>",
            cells
                .iter()
                .enumerate()
                .take(MOST_COLUMNS)
                .map(|(column, cell)| format!(
                    "<{tag}{}>{}</{tag}>",
                    class(column),
                    escaped(&shorten(cell, 200))
                ))
                .collect::<String>()
        )
    };
    let body: String = table
        .rows
        .iter()
        .take(MOST_ROWS)
        .map(|cells| row("td", cells))
        .scan(0, |bytes, row| {
            *bytes += row.len();
            (*bytes < MOST_TABLE_BYTES / 10).then_some(row)
        })
        .collect();
    let is_cut = body.matches("<tr>").count() < table.rows.len() || table.header.len() > MOST_COLUMNS;
    let more = if is_cut {
        format!("<p>The whole table is in <code>tables/{}.md</code>.</p>", table.name)
    } else {
        String::new()
    };
    format!(
        "<h3>{}</h3><div class=\"wide\"><table><thead>{}</thead><tbody>{body}</tbody></table></div>{more}\n",
        escaped(&table.title),
        row("th", &table.header)
    )
}

fn assumptions(heading: &Heading) -> [String; 4] {
    let Heading { steps, units, version, .. } = heading;
    [
        format!(
            "{steps} steps of {} h; power in {}, money in {}.",
            rounded(heading.step_hours),
            units.power,
            units.currency
        ),
        format!(
            "Prices follow the rule `{}`. Of equally cheap dispatches, the one with the least sum of squares is taken.",
            word(heading.price_rule)
        ),
        "Demand responds from its baseline to the ratio of its price to its reference price.".into(),
        format!("Made by `elastihub {}`, version {version}.", word(heading.command)),
    ]
}

/// Each has a narrow picture for phones and a wide one. The heaviest lose the first, and then their place, to fit `room`.
fn figures(exhibits: &[Exhibit], flags: &str, room: usize) -> String {
    let at = |exhibit: &Exhibit, width: Width| {
        let mut appearance = exhibit.appearance.clone();
        appearance.width = Some(width.points());
        let mut figure = exhibit.figure.clone();
        figure.columns = if width == Width::Single { 1 } else { figure.columns };
        draw::svg(&figure, flags, &appearance)
    };
    let mut pictures: Vec<Vec<String>> = exhibits
        .par_iter()
        .map(|exhibit| vec![at(exhibit, Width::Double), at(exhibit, Width::Single)])
        .collect();
    let bytes = |own: &Vec<String>| own.iter().map(String::len).sum::<usize>();
    while pictures.iter().map(bytes).sum::<usize>() + 600 * exhibits.len() > room
        && let Some(heaviest) =
            pictures.iter_mut().filter(|own| !own.is_empty()).max_by_key(|own| bytes(own) * own.len().pow(2))
    {
        heaviest.pop();
    }
    let figure = |(Exhibit { figure, .. }, pictures): (&Exhibit, Vec<String>)| {
        let shown = match &pictures[..] {
            [wide, narrow] => {
                format!("<div class=\"wide phone\">{narrow}</div><div class=\"wide desktop\">{wide}</div>")
            }
            [wide] => format!("<div class=\"wide\">{wide}</div>"),
            _ => format!(
                "<p>To keep this page light, it is only in <code>figures/{}</code>.</p>",
                escaped(&figure.name)
            ),
        };
        format!(
            "<figure><figcaption>{}</figcaption>{shown}</figure>\n",
            escaped(&shorten(&figure.title, 200))
        )
    };
    exhibits.iter().zip(pictures).map(figure).collect()
}

/// The name, the findings, the warnings and the first table.
pub fn opening(answer: &Answer, theme: &Theme, tables: &[Table]) -> String {
    let standing = answer.standing();
    let name = escaped(&shorten(answer.name(), 300));
    let mut opening = format!("<h1>{name}</h1>\n<h2>Findings</h2>\n");
    for (heading, text) in Story::new(answer, &View::of(answer, Some(theme))).paragraphs() {
        opening += &format!(
            "<p class=\"findings\"><strong>{heading}.</strong> {}</p>\n",
            with_code(&text.chars().take(20_000).collect::<String>())
        );
    }
    if !standing.warnings.is_empty() {
        let more = standing
            .warnings
            .len()
            .checked_sub(MOST_WARNINGS + 1)
            .map(|more| format!("and {} more, in `summary.json`", more + 1));
        opening += &format!(
            "<h2>Warnings</h2>\n{}",
            list("warnings", standing.warnings.iter().take(MOST_WARNINGS).chain(&more))
        );
    }
    opening.extend(tables.first().map(table));
    opening.extend(
        tables
            .iter()
            .any(Table::names_csi)
            .then(|| format!("<p>{CSI}: the higher it is, the less demand has moved.</p>\n")),
    );
    opening
}

pub fn page(results: &Results, theme: &Theme, exhibits: &[Exhibit], tables: &[Table]) -> String {
    let (answer, standing) = (&results.answer, results.answer.standing());
    let (name, opening) = (escaped(&shorten(answer.name(), 300)), opening(answer, theme, tables));
    let mut body = String::new();
    if tables.len() > 1 {
        body += "<h2>Tables</h2>\n";
        body.extend(tables[1..].iter().map(table));
    }
    if let Some(heading) = answer.heading() {
        body += &format!("<h2>Assumptions</h2>\n{}", list("assumptions", assumptions(heading)));
    }
    if let Some(Content::Bytes(case)) = results.files.get(crate::case::files::CASE_FILE) {
        let shown: String = String::from_utf8_lossy(case).chars().take(60_000).collect();
        body +=
            &format!("<details><summary>The case as run</summary><pre>{}</pre></details>\n", escaped(&shown));
    }
    let figures =
        figures(exhibits, &standing.flags.join("; "), MOST_BYTES.saturating_sub(opening.len() + body.len()));
    let body =
        [opening, if exhibits.is_empty() { figures } else { format!("<h2>Figures</h2>\n{figures}") }, body]
            .concat();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}</title>\n<style>\n{}</style></head>\n<body>\n{body}</body></html>\n",
        include_str!("report.css")
    )
}

//! The report: one page with no script and nothing to fetch.

use super::draw::Picture;
use super::findings::findings;
use super::table::Table;
use crate::results::heading::Heading;
use crate::results::json::word;
use crate::results::{Content, Results};
use crate::words::rounded;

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
            .map(|entry| format!("<li>{}</li>", with_code(entry.as_ref())))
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
                .map(|(column, cell)| format!("<{tag}{}>{}</{tag}>", class(column), escaped(cell)))
                .collect::<String>()
        )
    };
    let body: String = table.rows.iter().map(|cells| row("td", cells)).collect();
    format!(
        "<h3>{}</h3><div class=\"wide\"><table><thead>{}</thead><tbody>{body}</tbody></table></div>\n",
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

/// Each figure has a narrow picture for phones, and a wide one.
pub fn page(results: &Results, pictures: &[Picture], tables: &[Table]) -> String {
    let answer = &results.answer;
    let name = escaped(answer.name());
    let mut body = format!("<h1>{name}</h1>\n<h2>Findings</h2>\n{}", list("findings", findings(answer)));
    let warnings = answer.standing().warnings;
    if !warnings.is_empty() {
        body += &format!("<h2>Warnings</h2>\n{}", list("warnings", warnings));
    }
    body.extend(tables.first().map(table));
    body += "<h2>Figures</h2>\n";
    for Picture { figure, narrow, wide } in pictures {
        body += &format!(
            "<figure><figcaption>{}</figcaption><div class=\"wide phone\">{narrow}</div>\
             <div class=\"wide desktop\">{wide}</div></figure>\n",
            escaped(&figure.title)
        );
    }
    if tables.len() > 1 {
        body += "<h2>Tables</h2>\n";
        body.extend(tables[1..].iter().map(table));
    }
    if let Some(heading) = answer.heading() {
        body += &format!("<h2>Assumptions</h2>\n{}", list("assumptions", assumptions(heading)));
    }
    if let Some(Content::Bytes(case)) = results.files.get(crate::case::files::CASE_FILE) {
        let shown: String = String::from_utf8_lossy(case).chars().take(100_000).collect();
        body +=
            &format!("<details><summary>The case as run</summary><pre>{}</pre></details>\n", escaped(&shown));
    }
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}</title>\n<style>\n{}</style></head>\n<body>\n{body}</body></html>\n",
        include_str!("report.css")
    )
}

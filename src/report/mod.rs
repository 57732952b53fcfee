//! Results for people: findings, tables, figures and the HTML report.

mod data;
mod draw;
mod figure;
mod figures;
mod findings;
mod fitting;
mod gallery;
mod html;
mod latex;
mod render;
mod story;
mod style;
pub mod table;
mod tables;
mod theme;
mod view;

pub use fitting::wrapped;
pub use style::{Format, Style, Width};
pub use theme::Theme;

use crate::error::Result;
use crate::results::{Answer, Content, Results};
pub use gallery::{Exhibit, Gallery};
use indexmap::IndexMap;
use rayon::prelude::*;
pub use render::convert;
use table::{CSI, Table};
use tables::tables;

/// Whether a file of a result folder belongs to its report, and so is replaced by drawing again.
pub fn is_drawn(name: &str) -> bool {
    name == "report.html" || name.starts_with("figures/") || name.starts_with("tables/")
}

pub struct Drawn {
    /// The figures, the tables and the report, by their paths in a result folder.
    pub files: IndexMap<String, Content>,
    /// What the style asked for in vain.
    pub warnings: Vec<String>,
}

pub fn draw(results: &Results, style: &Style) -> Result<Drawn> {
    let answer = &results.answer;
    let (Gallery { exhibits, warnings }, flags) =
        (Gallery::new(answer, &style.theme), answer.standing().flags.join("; "));
    let saved = exhibits
        .par_iter()
        .map(|exhibit| figure_files(exhibit, &flags, style))
        .collect::<Result<Vec<_>>>()?;
    let mut files: Vec<_> = saved.into_iter().flatten().collect();
    let tables = tables(answer, Some(&style.theme));
    for table in &tables {
        files.push((format!("tables/{}.md", table.name), table.markdown(&flags).into_bytes()));
        files.push((format!("tables/{}.tex", table.name), table.latex(&flags).into_bytes()));
    }
    files.push(("report.html".into(), html::page(results, &style.theme, &exhibits, &tables).into_bytes()));
    let files = files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
    Ok(Drawn { files, warnings: warnings.into_iter().collect() })
}

/// A figure's data, and the figure in each format.
fn figure_files(exhibit: &Exhibit, flags: &str, style: &Style) -> Result<Vec<(String, Vec<u8>)>> {
    let path = |extension: &str| format!("figures/{}.{extension}", exhibit.figure.name);
    let mut files = vec![(path("csv"), exhibit.data().to_csv())];
    let svg = exhibit.svg(flags);
    for (extension, bytes) in
        render::convert(&svg, exhibit.appearance.font.as_deref(), &style.formats, style.dots_per_inch)?
    {
        files.push((path(extension), bytes));
    }
    Ok(files)
}

/// The findings and the main tables, for a terminal.
pub fn text(answer: &Answer) -> String {
    let (tables, flags) = (tables(answer, None), answer.standing().flags);
    let mut shown = format!("{}\n", answer.name());
    shown.extend(findings::findings(answer).iter().map(|finding| format!("{finding}\n")));
    shown.extend(tables.iter().map(|table| format!("\n{}", table.plain())));
    shown.extend(tables.iter().any(Table::names_csi).then(|| format!("\n{CSI}.\n")));
    shown.extend((!flags.is_empty()).then(|| format!("\nCaution: {}\n", flags.join("; "))));
    wrapped(&shown)
}

/// How the report opens, as a part of a page.
pub fn opening(answer: &Answer, theme: &Theme) -> String {
    html::opening(answer, theme, &tables(answer, Some(theme)))
}

//! Presents a result to people: as text on the terminal, and as figures, tables and an HTML page in its folder.
//!
//! Everything is made from the types in `results`, so a saved result can be drawn again without solving.
//!
//! ```text
//! result ─┬─ findings ── story ───────────────────────┬── terminal
//!         ├─ tables ─── table (text, Markdown, LaTeX) ┼── html
//!         └─ figures ── gallery ── draw (SVG) ────────┘
//!                                   └── convert (PNG, PDF)
//! ```
//!
//! `figures` and `tables` decide what to show for each command, and `figure` and `table` are the types that they fill.
//! The user's style becomes a `theme`, and a `view` gives all of them the units, labels and colours to use. `terms`
//! explains the words that a newcomer would not know, and `assumptions` says what the result rests on. `workbook`
//! puts the story's opening and all tables into a spreadsheet. Both it and the page open with the `headline` numbers.
//! `frame` puts the story and the figures of a run into the form that the page of `explore` shows.
//!
//! A result's *flags* are its short cautions, such as that it did not converge. Every saved figure and table repeats
//! them. *CSI* is the customer satisfaction index, which `results::summary::LoadOutcome` defines.

mod assumptions;
mod convert;
mod cost_parts;
mod draw;
mod figure;
mod figure_data;
mod figures;
mod findings;
pub mod frame;
mod gallery;
mod headline;
mod html;
mod largest;
mod limits;
mod pareto;
mod peak_sweep;
mod populations;
mod reach;
mod story;
mod swept;
pub mod table;
mod tables;
mod terminal;
mod terms;
mod theme;
mod trials;
mod unit;
mod view;
mod workbook;
mod wrap;

pub use convert::{Format, convert};
pub use gallery::{Exhibit, Gallery};
pub use terminal::text;
pub use theme::{Theme, Width};
pub use view::{label_of_key, label_of_name};
pub use workbook::{WORKBOOK, hush_failed_writes, write as write_workbook};
pub use wrap::wrapped;

use crate::error::Result;
use crate::parallel;
use crate::results::{Answer, Content, Results};
use indexmap::IndexMap;

/// How the figures are to look, and in which formats they are saved.
#[derive(Clone)]
pub struct Style {
    pub formats: Vec<Format>,
    pub dots_per_inch: u32,
    pub theme: Theme,
}

/// The files of a report.
pub struct Drawn {
    /// The figures, the tables and the HTML page, by their paths in a result folder.
    pub files: IndexMap<String, Content>,
    /// A warning for each setting of the style that had no effect.
    pub warnings: Vec<String>,
}

/// Whether a file of a result folder belongs to its report, and so is replaced by drawing again.
pub fn is_drawn(name: &str) -> bool {
    name == "report.html" || name.starts_with("figures/") || name.starts_with("tables/")
}

/// Makes every figure and table of a result, and the HTML page that holds them.
pub fn draw(results: &Results, style: &Style) -> Result<Drawn> {
    let answer = &results.answer;
    let flags = answer.caveats().flags.join("; ");
    let Gallery { exhibits, warnings } = Gallery::new(answer, &style.theme);
    let drawn: Vec<_> = parallel::try_map(exhibits.iter(), |exhibit| figure_files(exhibit, style))?;
    let mut files: Vec<_> = drawn.into_iter().flatten().collect();
    let tables = tables::for_report(answer, &style.theme);
    for table in &tables {
        files.push((format!("tables/{}.md", table.name), table.markdown(&flags).into_bytes()));
        files.push((format!("tables/{}.tex", table.name), table.latex(&flags).into_bytes()));
    }
    files.push(("report.html".into(), html::page(results, &style.theme, &exhibits, &tables).into_bytes()));
    let files = files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
    Ok(Drawn { files, warnings: warnings.into_iter().collect() })
}

/// Returns the path and the content of a figure's data as CSV, of its caption if the style asks for one, and of the
/// figure in each format.
fn figure_files(exhibit: &Exhibit, style: &Style) -> Result<Vec<(String, Vec<u8>)>> {
    let path = |extension: &str| format!("figures/{}.{extension}", exhibit.figure.name);
    let font = exhibit.appearance.font.as_deref();
    let mut files = vec![(path("csv"), exhibit.data().to_csv())];
    files.extend(
        exhibit.needs_caption().then(|| (path("txt"), format!("{}\n", exhibit.caption()).into_bytes())),
    );
    for (extension, bytes) in convert(&exhibit.svg(), font, &style.formats, style.dots_per_inch)? {
        files.push((path(extension), bytes));
    }
    Ok(files)
}

/// Returns the findings of the HTML report as a fragment, which a notebook can show.
pub fn opening(answer: &Answer, theme: &Theme) -> String {
    html::fragment(answer, theme, &tables::for_report(answer, theme))
}

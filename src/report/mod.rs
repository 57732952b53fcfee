//! Results for people: findings, tables, figures and the HTML report.

mod draw;
mod figure;
mod figures;
mod findings;
mod html;
mod latex;
mod render;
mod style;
pub mod table;
mod tables;
mod units;

pub use findings::findings;
pub use style::{Format, Style, Width};
pub use tables::tables;

use crate::error::Result;
use crate::results::{Content, Results};
use draw::Picture;
use indexmap::IndexMap;
use rayon::prelude::*;

/// Whether a file of a result folder belongs to its report, and so is replaced by drawing again.
pub fn is_drawn(name: &str) -> bool {
    name == "report.html" || name.starts_with("figures/") || name.starts_with("tables/")
}

/// The figures, the tables and the report, by their paths in a result folder.
pub fn files(results: &Results, style: &Style) -> Result<IndexMap<String, Content>> {
    let answer = &results.answer;
    let (figures, flags) = (figures::all(answer), answer.standing().flags.join("; "));
    let pictures: Vec<Picture> = figures.par_iter().map(|figure| Picture::new(figure, &flags)).collect();
    let saved =
        pictures.par_iter().map(|picture| picture_files(picture, style)).collect::<Result<Vec<_>>>()?;
    let mut files: Vec<_> = saved.into_iter().flatten().collect();
    let tables = tables(answer, true);
    for table in &tables {
        files.push((format!("tables/{}.md", table.name), table.markdown(&flags).into_bytes()));
        files.push((format!("tables/{}.tex", table.name), table.latex(&flags).into_bytes()));
    }
    files.push(("report.html".into(), html::page(results, &pictures, &tables).into_bytes()));
    Ok(files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect())
}

/// A figure's data, and the figure in each format.
fn picture_files(picture: &Picture, style: &Style) -> Result<Vec<(String, Vec<u8>)>> {
    let path = |extension: &str| format!("figures/{}.{extension}", picture.figure.name);
    let mut files = vec![(path("csv"), picture.figure.data().to_csv())];
    let svg = if style.width == Width::Single { &picture.narrow } else { &picture.wide };
    for (extension, bytes) in render::convert(svg, style)? {
        files.push((path(extension), bytes));
    }
    Ok(files)
}

//! The [`Report`] that every study gives: its results by name, its tables and figures, and its result folder.

use super::{Picture, Style, Table};
use crate::error::{Error, Result, shorten, suggest};
use crate::folder::Folder;
use crate::report::{self, Format, Gallery, Theme, WORKBOOK};
use crate::results::saved::Saved;
use crate::results::{Answer, Content, RUNS, Results, json};
use crate::sheet::Sheet;
use indexmap::IndexMap;
use std::path::Path;
use std::sync::OnceLock;

/// The resolution of PNG figures, unless the command line's `--dpi` sets another.
pub(crate) const DEFAULT_DOTS_PER_INCH: u32 = 200;
/// An error message shortens a name that the caller gave to this length.
const MOST_QUOTED_CHARACTERS: usize = 80;

/// The result of any study, read by the names that its files use. Each study's own type dereferences to it.
///
/// Its `Display` is what the command line prints.
///
/// ```
/// use elastihub::{Case, Style};
/// let solution = Case::built_in("responsive")?.solve()?;
/// let picture = solution.picture("sankey", &Style::from_toml("labels.chp = 'CHP unit'")?)?;
/// assert!(picture.svg.contains("CHP unit"));
/// assert_eq!(solution.table("timeseries")?.rows(), 24);
/// # Ok::<(), elastihub::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    pub(crate) results: Results,
    /// The numbers of the summary by their dotted names, worked out when one is first asked for.
    numbers: OnceLock<IndexMap<String, f64>>,
}

impl Report {
    pub(crate) fn new(results: Results) -> Self {
        Self { results, numbers: OnceLock::new() }
    }

    /// Reads a result folder.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let mut results = Results::new(Answer::read(&Saved::open(folder)?)?, []);
        // The summary and the tables are generated again from the answer, and the figures and the workbook can be
        // made again. The other files, such as the case and its inputs, are kept as they are.
        let generated = results.contents();
        for name in Folder::listed(folder)
            .into_iter()
            .filter(|name| !report::is_drawn(name) && name != WORKBOOK && !generated.contains_key(name))
        {
            results.files.insert(name.clone(), Content::CopyOf(folder.join(name)));
        }
        Ok(Self::new(Self::new(results).in_memory()?.results.in_case_order()))
    }

    /// Reads into memory the files that are still only on disk, so that the report outlives their folder.
    pub(super) fn in_memory(mut self) -> Result<Self> {
        for content in self.results.files.values_mut() {
            if let Content::CopyOf(path) = content {
                let unreadable = |error| {
                    Error::input(format!("cannot read {}: {error}", path.display()))
                        .mend("run the case again")
                };
                *content = Content::Bytes(std::fs::read(&*path).map_err(unreadable)?);
            }
        }
        Ok(self)
    }

    /// The path and the contents of each file that [`Report::save`] would write. [`Report::from_files`] rebuilds the
    /// report from them, also on another machine.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        // No file is lost here, because a study that leaves files on disk calls `in_memory` on its report.
        let with_bytes =
            |(name, content)| if let Content::Bytes(bytes) = content { Some((name, bytes)) } else { None };
        self.results.contents().into_iter().filter_map(with_bytes).collect()
    }

    /// Rebuilds a result from what [`Report::files`] gave. The files pass through a temporary folder.
    pub fn from_files(files: Vec<(String, Vec<u8>)>) -> Result<Self> {
        // An absolute path, or one with `..`, would be written outside the temporary folder.
        let is_inside = |name: &String| {
            Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)))
        };
        if let Some((name, _)) = files.iter().find(|(name, _)| !is_inside(name)) {
            return Err(Error::input(format!(
                "`{}` is no file of a result",
                shorten(name, MOST_QUOTED_CHARACTERS)
            )));
        }
        let temporary = temporary_folder()?;
        let files = files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
        Folder::open(temporary.path())?.replace(&files, |_| false)?;
        Self::open(temporary.path())
    }

    /// What a reader must know before trusting the results.
    pub fn warnings(&self) -> Vec<&str> {
        self.results.answer.caveats().warnings.iter().map(String::as_str).collect()
    }

    /// A short label for each serious caveat, such as a run that did not converge. The figures carry these labels too.
    pub fn flags(&self) -> Vec<&str> {
        self.results.answer.caveats().flags.iter().map(String::as_str).collect()
    }

    /// A number of `summary.json` by its dotted name, such as `loads.electric.csi`. It is `None` if absent or
    /// undefined.
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.numbers
            .get_or_init(|| json::named_numbers(&self.results.answer))
            .get(name)
            .copied()
            .filter(|number| !number.is_nan())
    }

    /// The text of `summary.json`.
    pub fn summary_json(&self) -> String {
        json::pretty(&self.results.answer)
    }

    /// The names of its tables, which are those of its CSV files without their ending.
    pub fn tables(&self) -> Vec<String> {
        let sheets = self.results.answer.sheets().into_iter().map(|(name, _)| name);
        // A sweep's table of runs is kept as a file beside the answer, and so is not among the answer's sheets.
        let files = sheets.chain(self.results.files.contains_key(RUNS).then_some(RUNS));
        files.map(|file| file.trim_end_matches(".csv").into()).collect()
    }

    /// One of its [`tables`](Report::tables).
    pub fn table(&self, name: &str) -> Result<Table> {
        let file = format!("{name}.csv");
        if let Some(Content::Bytes(bytes)) = self.results.files.get(&file).filter(|_| file == RUNS) {
            let every_column = |_: &str| true;
            return Sheet::from_csv(&bytes[..], every_column).map(Table);
        }
        let mut sheets = self.results.answer.sheets().into_iter();
        let (_, sheet) = sheets.find(|(sheet_file, _)| *sheet_file == file).ok_or_else(|| {
            Error::input(format!("this result has no table `{}`", shorten(name, MOST_QUOTED_CHARACTERS)))
                .mend(suggest(name, self.tables()))
        })?;
        Ok(Table(sheet))
    }

    fn theme(&self, style: &Style) -> Result<Theme> {
        Theme::new(self.results.case().as_ref(), style.0.as_ref(), self.results.names())
    }

    /// The names of the figures that it has in this style.
    pub fn pictures(&self, style: &Style) -> Result<Vec<String>> {
        Ok(Gallery::new(&self.results.answer, &self.theme(style)?)
            .exhibits
            .into_iter()
            .map(|exhibit| exhibit.figure.name)
            .collect())
    }

    /// Draws one of its [`pictures`](Report::pictures).
    pub fn picture(&self, name: &str, style: &Style) -> Result<Picture> {
        let Gallery { exhibits, warnings } = Gallery::new(&self.results.answer, &self.theme(style)?);
        let exhibit = exhibits.iter().find(|exhibit| exhibit.figure.name == name).ok_or_else(|| {
            let names = exhibits.iter().map(|exhibit| &exhibit.figure.name);
            Error::input(format!("this result has no figure `{}`", shorten(name, MOST_QUOTED_CHARACTERS)))
                .mend(suggest(name, names))
        })?;
        Ok(Picture {
            svg: exhibit.svg(),
            caption: exhibit.caption(),
            data: Table(exhibit.data()),
            warnings: warnings.into_iter().collect(),
        })
    }

    /// What was found, with the warnings and the main table, as a part of an HTML page.
    pub fn findings_html(&self) -> Result<String> {
        Ok(report::opening(&self.results.answer, &self.theme(&Style::default())?))
    }

    /// The contents of `results.xlsx`, which has a summary sheet and a sheet for each table. Of the style it takes the
    /// labels.
    pub fn workbook(&self, style: &Style) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        report::write_workbook(&self.results, &self.theme(style)?, &mut bytes).map(|()| bytes)
    }

    /// A copy that saves its [`workbook`](Report::workbook) in its result folder, as `--workbook` does.
    pub fn with_workbook(&self, style: &Style) -> Result<Self> {
        let mut copy = self.clone();
        copy.results.files.insert(WORKBOOK.into(), Content::Bytes(self.workbook(style)?));
        Ok(copy)
    }

    /// Writes a result folder without figures; `elastihub plot` draws them.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        Folder::open(folder.as_ref())?.save(&self.results.contents(), &self.results.sources)
    }

    /// Writes a result folder with its figures and its report. Gives a warning for each key of the style that had
    /// no effect.
    pub fn save_drawn(&self, folder: impl AsRef<Path>, style: &Style) -> Result<Vec<String>> {
        let style = report::Style {
            formats: vec![Format::Svg, Format::Png, Format::Pdf],
            dots_per_inch: DEFAULT_DOTS_PER_INCH,
            theme: self.theme(style)?,
        };
        let drawn = report::draw(&self.results, &style)?;
        let mut files = self.results.contents();
        files.extend(drawn.files);
        Folder::open(folder.as_ref())?.save(&files, &self.results.sources).map(|()| drawn.warnings)
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&report::text(&self.results.answer))
    }
}

pub(crate) fn temporary_folder() -> Result<tempfile::TempDir> {
    tempfile::tempdir().map_err(|error| {
        Error::disk(&std::env::temp_dir(), error).mend("set TMPDIR to a folder that you may write to")
    })
}

/// Defines a study's own type, which is a [`Report`] whose answer is known to be of one kind.
///
/// In `Name of Kind: Inner`, `Kind` is the variant of [`Answer`], and `Inner` is its contents, which the private method
/// `inner` gives.
macro_rules! typed_report {
    ($(#[$meta:meta])* $name:ident of $kind:ident: $inner:ty) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct $name(pub(super) $crate::api::Report);

        impl $name {
            fn inner(&self) -> &$inner {
                let $crate::results::Answer::$kind(inner) = &self.0.results.answer else { unreachable!("only its own study makes it") };
                inner
            }
        }

        impl std::ops::Deref for $name {
            type Target = $crate::api::Report;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl From<$name> for $crate::api::Report {
            fn from(typed: $name) -> Self {
                typed.0
            }
        }
    };
}

pub(super) use typed_report;

//! The flags that say where a result goes, how its figures look, and whether it gets a workbook.

use super::values::choice_name;
use crate::api::DEFAULT_DOTS_PER_INCH;
use crate::case::Document;
use crate::error::Result;
use crate::report::{Format, Style, Theme, Width};
use clap::{Args, value_parser};
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// The result folder [default: output/<case>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    /// Write no figures and no report
    #[arg(long)]
    pub no_figures: bool,
    #[command(flatten)]
    pub figures: ReportFlags,
}

impl OutputFlags {
    /// The flags that make a sweep's Slurm job write the same report, from any working folder.
    pub fn drawing_flags(&self) -> Vec<String> {
        let ReportFlags { style, format, width, dpi, workbook } = &self.figures;
        let formats: Vec<String> = format.iter().map(choice_name).collect();
        let mut flags = vec![format!("--format={}", formats.join(",")), format!("--dpi={dpi}")];
        flags.extend(width.map(|width| format!("--width={}", choice_name(&width))));
        if let Some(path) = style {
            flags.push(format!("--style={}", path.canonicalize().unwrap_or(path.clone()).display()));
        }
        flags.extend(self.no_figures.then(|| "--no-figures".into()));
        flags.extend(workbook.then(|| "--workbook".into()));
        flags
    }
}

#[derive(Args)]
pub struct ReportFlags {
    /// Labels, colours, fonts, ranges and panels, as TOML
    #[arg(long, value_name = "FILE")]
    pub style: Option<PathBuf>,
    /// The figures' formats
    #[arg(long, value_delimiter = ',', default_value = "svg,png,pdf")]
    pub format: Vec<Format>,
    /// The figures' width, in a journal's columns [default: the style's, or double]
    #[arg(long)]
    pub width: Option<Width>,
    /// The resolution of PNG figures
    #[arg(long, default_value_t = DEFAULT_DOTS_PER_INCH, value_parser = value_parser!(u32).range(30..=1200))]
    pub dpi: u32,
    /// Also write the summary and every table to results.xlsx
    #[arg(long)]
    pub workbook: bool,
}

impl ReportFlags {
    /// The style that these flags and the case's `[style]` ask for. A style may label or colour only names that
    /// exist, which are those in the case and the `result_names`.
    pub fn style(&self, case: Option<&Document>, result_names: Vec<String>) -> Result<Style> {
        let file = self.style.as_deref().map(|path| Document::open_style(path, case)).transpose()?;
        let mut theme = Theme::new(case, file.as_ref(), result_names)?;
        theme.width = self.width;
        Ok(Style { formats: self.format.clone(), dots_per_inch: self.dpi, theme })
    }
}

//! The flags that say how figures look.

use crate::case::Document;
use crate::error::Result;
use crate::report::{Format, Style, Theme, Width};
use clap::{Args, ValueEnum, value_parser};
use std::path::PathBuf;

#[derive(Args)]
pub struct Look {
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
    #[arg(long, default_value_t = 200, value_parser = value_parser!(u32).range(30..=1200))]
    pub dpi: u32,
}

impl Look {
    /// `names` are those that only the result has.
    pub fn style(&self, case: Option<&Document>, names: Vec<String>) -> Result<Style> {
        let file = self.style.as_deref().map(|path| Document::open_style(path, case)).transpose()?;
        let mut theme = Theme::new(case, file.as_ref(), names)?;
        theme.width = self.width;
        Ok(Style { formats: self.format.clone(), dots_per_inch: self.dpi, theme })
    }

    /// The same flags for another process, in any working folder.
    pub fn flags(&self) -> Vec<String> {
        fn name(value: &impl ValueEnum) -> String {
            value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
        }
        let mut flags = vec![
            format!("--format={}", self.format.iter().map(name).collect::<Vec<_>>().join(",")),
            format!("--dpi={}", self.dpi),
        ];
        flags.extend(self.width.map(|width| format!("--width={}", name(&width))));
        flags.extend(
            self.style
                .as_ref()
                .map(|path| format!("--style={}", path.canonicalize().unwrap_or(path.clone()).display())),
        );
        flags
    }
}

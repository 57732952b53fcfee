//! How the user wants figures saved.

use super::theme::Theme;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

/// A journal's columns.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Width {
    /// 3.5 inches.
    Single,
    /// 7.16 inches.
    Double,
}

impl Width {
    pub fn points(self) -> f64 {
        if self == Self::Single { 252.0 } else { 515.5 }
    }
}

#[derive(Clone)]
pub struct Style {
    pub formats: Vec<Format>,
    pub dots_per_inch: u32,
    pub theme: Theme,
}

//! A theme is the user's style after it has been checked: labels, colours, appearances and composed figures.
//!
//! This file and `appearance` hold the types that the report uses. The other files read them from TOML, and so depend
//! on the case format: `read` converts the tables, `known` checks the names in them, `colour` parses colours,
//! `map_style` reads the keys for heat maps, and `saved_case` finds the case that was saved with a result.

mod appearance;
mod colour;
mod known;
mod map_style;
mod read;
mod saved_case;

pub use appearance::{Appearance, CautionPlace, POINTS_PER_INCH, Width, Window};

use super::figure::Colour;
use indexmap::IndexMap;
use std::fmt;

#[derive(Clone, Default)]
pub struct Theme {
    /// The labels and colours for names, which are written as `kind.name` or as `name` alone.
    pub labels: IndexMap<String, String>,
    pub colours: IndexMap<String, Colour>,
    /// The appearance of every figure, as far as `overrides` does not change it.
    defaults: Appearance,
    pub overrides: IndexMap<Selector, Appearance>,
    /// The figures that the user composed under `[panels]`, by their names.
    pub composites: IndexMap<String, Composite>,
    /// The width from the command line, which takes precedence over any in the style.
    pub width: Option<Width>,
}

/// Names a figure, or one of its panels. A style writes it as `load` or `load/2`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Selector {
    pub figure: String,
    /// The panel's index, counted from 0.
    pub panel: Option<usize>,
}

impl fmt::Display for Selector {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.panel {
            Some(index) => write!(out, "{}/{}", self.figure, index + 1),
            None => out.write_str(&self.figure),
        }
    }
}

/// A figure that is composed from panels of other figures.
#[derive(Clone)]
pub struct Composite {
    pub panels: Vec<Selector>,
    pub columns: usize,
}

impl Theme {
    /// Returns only what is set for this figure in particular.
    pub fn override_for(&self, figure: &str) -> Appearance {
        self.overrides.get(&Selector { figure: figure.into(), panel: None }).cloned().unwrap_or_default()
    }

    pub fn default_appearance(&self) -> Appearance {
        self.with_defaults(&Appearance::default())
    }

    pub fn appearance(&self, figure: &str) -> Appearance {
        self.with_defaults(&self.override_for(figure))
    }

    fn with_defaults(&self, settings: &Appearance) -> Appearance {
        let mut appearance = settings.over(&self.defaults);
        appearance.width = self.width.map(Width::points).or(appearance.width);
        appearance
    }
}

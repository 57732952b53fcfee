//! How figures look: `[style]` in a case, or a file of its own.

#[cfg(test)]
use super::annotation::*;
use super::named::Named;
use indexmap::IndexMap;
use serde::Deserialize;

/// Defines a table with the keys that set a figure's appearance, followed by its own keys. A macro is needed because
/// serde's `flatten` does not work with `deny_unknown_fields`.
macro_rules! with_appearance {
    ($(#[$meta:meta])* pub struct $name:ident { $($own:tt)* }) => {
        $(#[$meta])*
        #[derive(Debug, Default, Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(deny_unknown_fields, default)]
        pub struct $name {
            /// "single", "double", or inches.
            #[cfg_attr(test, schemars(transform = number(Inches, Between(2.0, 20.0))))]
            pub width: Option<FigureWidth>,
            /// The height of each plot, in inches.
            #[cfg_attr(test, schemars(transform = number(Inches, Between(0.5, 10.0))))]
            pub height: Option<f64>,
            /// "serif", "sans-serif", or the name of an installed font.
            pub font: Option<String>,
            /// The size of text, in points (default 7.5).
            #[serde(alias = "size")]
            #[cfg_attr(test, schemars(transform = number(Points, Between(4.0, 24.0)).or(7.5)))]
            pub font_size: Option<f64>,
            #[serde(alias = "grayscale")]
            pub greyscale: Option<bool>,
            /// The first moment to draw and the first after: dates, or hours from the start.
            #[cfg_attr(test, schemars(with = "Option<[serde_json::Value; 2]>"))]
            pub window: Option<Vec<toml::Value>>,
            pub title: Option<String>,
            pub x_title: Option<String>,
            pub y_title: Option<String>,
            /// The lowest and the highest value.
            #[cfg_attr(test, schemars(transform = number(AsGiven, Any)))]
            pub x_range: Option<Vec<f64>>,
            /// The lowest and the highest value.
            #[cfg_attr(test, schemars(transform = number(AsGiven, Any)))]
            pub y_range: Option<Vec<f64>>,
            $($own)*
            /// Where a figure states the result's caution: in the "figure" (default), or only in its "caption".
            pub caution: Option<CautionPlace>,
            /// How a heat map turns values into colours (default "auto").
            #[serde(alias = "color_scale")]
            pub colour_scale: Option<ColourScale>,
            /// The values at the two ends of a heat map's colour bar.
            #[serde(alias = "color_range")]
            #[cfg_attr(test, schemars(transform = number(AsGiven, Any)))]
            pub colour_range: Option<Vec<f64>>,
            /// A heat map's contours: true, false, about how many, or a list of their levels.
            #[cfg_attr(test, schemars(transform = number(Count, Between(0.0, 30.0))))]
            pub contours: Option<Contours>,
        }

        impl $name {
            /// The keys that all these tables share.
            pub fn appearance(&self) -> FigureStyle {
                let Self { height, font_size, greyscale, caution, colour_scale, .. } = *self;
                FigureStyle {
                    width: self.width.clone(),
                    height,
                    font: self.font.clone(),
                    font_size,
                    greyscale,
                    window: self.window.clone(),
                    title: self.title.clone(),
                    x_title: self.x_title.clone(),
                    y_title: self.y_title.clone(),
                    x_range: self.x_range.clone(),
                    y_range: self.y_range.clone(),
                    caution,
                    colour_scale,
                    colour_range: self.colour_range.clone(),
                    contours: self.contours.clone(),
                }
            }
        }
    };
}

with_appearance! {
    /// How all figures look.
    pub struct Style {
        /// The text for a name, such as "converter.chp" = "CHP unit".
        #[cfg_attr(test, schemars(with = "Named<serde_json::Value>"))]
        pub labels: toml::Table,
        /// The colour for a name, such as "converter.chp" = "#0072b2".
        #[serde(alias = "colors")]
        #[cfg_attr(test, schemars(with = "Named<serde_json::Value>"))]
        pub colours: toml::Table,
        /// The styles of single figures, by a figure's name, or by "NAME/2" for its second plot alone.
        #[serde(alias = "figures")]
        pub figure: Named<FigureStyle>,
        pub panels: IndexMap<String, Panels>,
    }
}

with_appearance! {
    /// How one figure looks.
    pub struct FigureStyle {}
}

with_appearance! {
    /// A figure made of others, each with its letter.
    pub struct Panels {
        /// The figures to combine. A name gives that figure's first plot, and "NAME/2" its second.
        pub figures: Vec<String>,
        /// The number of columns (default 2).
        #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 4.0)).or(2.0)))]
        pub columns: Option<usize>,
    }
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "this is no width, expected a number of inches, \"single\" or \"double\"")]
pub enum FigureWidth {
    Inches(f64),
    Columns(String),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum CautionPlace {
    Figure,
    Caption,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ColourScale {
    Auto,
    Linear,
    Log,
    Clipped,
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    expecting = "this is no choice of contours, expected a number of contours, a list of levels, true or false"
)]
pub enum Contours {
    Shown(bool),
    Count(f64),
    #[cfg_attr(test, schemars(transform = number(AsGiven, Any)))]
    Levels(Vec<f64>),
}

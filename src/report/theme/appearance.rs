//! How a figure looks, checked. What is not set is left to a wider setting, and in the end to the default.

use crate::case::schema::{FigureStyle, FigureWidth};
use crate::case::{Allowed::Between, keys::join, number};
use crate::error::{Error, Result, shorten, suggest};
use crate::report::figure::{Panel, Scale};
use crate::report::style::Width;
use crate::series::parse_moment;
use crate::time::written;
use toml::Value;

const POINTS_PER_INCH: f64 = 72.0;

/// Lengths are in points.
#[derive(Clone, Default)]
pub struct Appearance {
    pub width: Option<f64>,
    pub height: Option<f64>,
    pub font: Option<String>,
    pub font_size: Option<f64>,
    pub greyscale: Option<bool>,
    pub window: Option<Window>,
    pub title: Option<String>,
    x: Axis,
    y: Axis,
}

#[derive(Clone, Default)]
struct Axis {
    title: Option<String>,
    range: Option<(f64, f64)>,
}

/// The first moment, and the first after.
#[derive(Clone, PartialEq)]
pub enum Window {
    /// From the start of the horizon.
    Hours([f64; 2]),
    /// On the local clock, written as in `timeseries.csv`.
    Dates([String; 2]),
}

impl Appearance {
    pub fn new(table: FigureStyle, at: &str) -> Result<Self> {
        let key = |field: &str| join(at, field);
        let within = |field: &str, value: Option<f64>, least: f64, most: f64| {
            value.map(|value| number(&key(field), value, Between(least, most))).transpose()
        };
        let width = match table.width {
            Some(FigureWidth::Columns(word)) if word == "single" => Some(Width::Single.points()),
            Some(FigureWidth::Columns(word)) if word == "double" => Some(Width::Double.points()),
            Some(FigureWidth::Columns(word)) => {
                let error =
                    Error::input(format!("`{}` is no width", shorten(&word, 40))).at_key(key("width"));
                return Err(error.mend(suggest(&word, ["single", "double"]) + " Or write a number of inches"));
            }
            Some(FigureWidth::Inches(inches)) => {
                within("width", Some(inches), 2.0, 20.0)?.map(|inches| POINTS_PER_INCH * inches)
            }
            None => None,
        };
        let is_name = |font: &String| {
            (1..=80).contains(&font.len())
                && font.chars().all(|letter| letter.is_alphanumeric() || " -".contains(letter))
        };
        if !table.font.iter().all(is_name) {
            return Err(Error::input("this is no font's name")
                .at_key(key("font"))
                .mend("write one name, such as \"Arial\" or \"serif\""));
        }
        Ok(Self {
            width,
            height: within("height", table.height, 0.5, 10.0)?.map(|inches| POINTS_PER_INCH * inches),
            font: table.font,
            font_size: within("font_size", table.font_size, 4.0, 24.0)?,
            greyscale: table.greyscale,
            window: table
                .window
                .map(|ends| window(&ends).map_err(|error| error.at_key(key("window"))))
                .transpose()?,
            title: table.title,
            x: Axis {
                title: table.x_title,
                range: range(table.x_range).map_err(|error| error.at_key(key("x_range")))?,
            },
            y: Axis {
                title: table.y_title,
                range: range(table.y_range).map_err(|error| error.at_key(key("y_range")))?,
            },
        })
    }

    pub fn over(&self, wider: &Self) -> Self {
        let (own, wider) = (self.clone(), wider.clone());
        let axis = |own: Axis, wider: Axis| Axis {
            title: own.title.or(wider.title),
            range: own.range.or(wider.range),
        };
        Self {
            width: own.width.or(wider.width),
            height: own.height.or(wider.height),
            font: own.font.or(wider.font),
            font_size: own.font_size.or(wider.font_size),
            greyscale: own.greyscale.or(wider.greyscale),
            window: own.window.or(wider.window),
            title: own.title.or(wider.title),
            x: axis(own.x, wider.x),
            y: axis(own.y, wider.y),
        }
    }

    /// Whether it sets anything that one plot of a figure cannot have for itself.
    pub fn is_of_whole_figure(&self) -> bool {
        self.width.or(self.height).or(self.font_size).is_some()
            || self.font.is_some()
            || self.greyscale.is_some()
            || self.window.is_some()
    }

    /// Sets each axis on the first plot, and on those that show the same quantity along it.
    pub fn apply(&self, panels: &mut [Panel]) {
        for (way, axis) in [&self.x, &self.y].into_iter().enumerate() {
            let mut scales: Vec<&mut Scale> =
                panels.iter_mut().filter_map(|panel| panel.scales().into_iter().nth(way)).collect();
            let first = scales.first().map(|scale| scale.label.clone());
            for scale in scales.iter_mut().filter(|scale| Some(&scale.label) == first.as_ref()) {
                scale.label = axis.title.clone().unwrap_or(std::mem::take(&mut scale.label));
                scale.range = axis.range.or(scale.range);
            }
        }
        if let Some((title, own)) = self.title.as_ref().zip(panels.first_mut().and_then(Panel::title)) {
            own.clone_from(title);
        }
    }
}

fn range(ends: Option<Vec<f64>>) -> Result<Option<(f64, f64)>> {
    match ends.as_deref() {
        None => Ok(None),
        Some(&[low, high]) if high - low > 1e-6 * low.abs().max(1e-9) && high - low < 1e18 => {
            Ok(Some((low, high)))
        }
        Some(_) => {
            Err(Error::input("this is no range").mend("write the lower end and then the higher, as [0, 100]"))
        }
    }
}

fn window(ends: &[Value]) -> Result<Window> {
    let hours = |end: &Value| end.as_float().or(end.as_integer().map(|whole| whole as f64));
    let date = |end: &Value| {
        Some(written(parse_moment(&end.as_str().map_or_else(|| end.to_string(), String::from))?.local))
    };
    let found = match ends {
        [first, last] if hours(first).is_some() => hours(first)
            .zip(hours(last))
            .filter(|(first, last)| first < last)
            .map(|ends| Window::Hours(ends.into())),
        [first, last] => date(first)
            .zip(date(last))
            .filter(|(first, last)| first < last)
            .map(|ends| Window::Dates(ends.into())),
        _ => None,
    };
    found.ok_or_else(|| {
        Error::input("this is no window of time").mend(
            "write its start and then its end, as [\"2025-07-01\", \"2025-07-08\"], or in hours as [6, 22]",
        )
    })
}

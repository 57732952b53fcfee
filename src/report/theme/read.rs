//! Reads a theme from the `[style]` of a case and from a style file, and checks every setting in it.
//!
//! In this file, `at` is the dotted key of the table that is being read, which errors carry to say where they are.

use super::appearance::{Appearance, AxisSettings, CautionPlace, POINTS_PER_INCH, Width, Window};
use super::known::KnownNames;
use super::{Composite, Selector, Theme, colour, map_style};
use crate::case::keys::{self, join};
use crate::case::schema::{self, FigureStyle, FigureWidth};
use crate::case::{Allowed::Between, Document, number, typed};
use crate::error::{Error, Result, shorten, suggest};
use crate::time::{parse_moment, written};
use toml::Value;

const MAX_TABLES: usize = 100;
/// Panels are lettered from (a) to (z).
const MAX_PANELS: usize = 26;
/// An axis must span more than `MIN_RELATIVE_SPAN` · max(|lower end|, `MIN_SIZE`), or its ticks could not be told apart.
const MIN_RELATIVE_SPAN: f64 = 1e-6;
const MIN_SIZE: f64 = 1e-9;
const MAX_SPAN: f64 = 1e18;

impl Theme {
    /// Reads the case's own `[style]`, and then a style `file`, which takes precedence. `result_names` are the names
    /// that the style may use besides those in the case.
    pub fn new(case: Option<&Document>, file: Option<&Document>, result_names: Vec<String>) -> Result<Self> {
        let mut theme = Self::default();
        let styled_case = case.filter(|case| case.get("style").is_some());
        if styled_case.is_none() && file.is_none() {
            return Ok(theme);
        }
        let known = KnownNames::new(case, result_names);
        for document in styled_case.into_iter().chain(file) {
            // A saved case was checked when it was run, and may since have lost names, such as those of its variants.
            let known = Some(&known).filter(|_| !document.is_saved_copy());
            theme.add(document, known).map_err(|error| document.locate(error))?;
        }
        Ok(theme)
    }

    /// Adds the settings of one document. Names are checked only if `known` is given.
    fn add(&mut self, document: &Document, known: Option<&KnownNames>) -> Result<()> {
        let (root, table) = match document.get("style") {
            Some(style) => ("style", style.clone()),
            None => ("", document.table().clone().into()),
        };
        let style: schema::Style = typed::deserialize(table, root)?;
        if style.figure.len().max(style.panels.len()) > MAX_TABLES {
            let cause = format!("a style has at most {MAX_TABLES} tables of figures, and as many of panels");
            return Err(Error::input(cause).at_key(root).mend("set what they share at the top"));
        }
        self.defaults = appearance(style.appearance(), root)?.over(&self.defaults);
        let labels = by_name(&style.labels, &join(root, "labels"), known, |text| Ok(text.to_string()))?;
        self.labels.extend(labels);
        self.colours.extend(by_name(&style.colours, &join(root, "colours"), known, colour::parse)?);
        for (name, table) in &style.panels {
            let at = join(&join(root, "panels"), name);
            let composite = composite(name, table, known).map_err(|error| error.at_key(&at))?;
            self.composites.insert(name.clone(), composite);
            self.add_override(
                Selector { figure: name.clone(), panel: None },
                &appearance(table.appearance(), &at)?,
            );
        }
        for (name, table) in style.figure.iter() {
            let at = join(&join(root, "figure"), name);
            let is_composite = self.composites.contains_key(name.split('/').next().unwrap_or(name));
            let selector =
                selector(name, known.filter(|_| !is_composite)).map_err(|error| error.at_key(&at))?;
            let appearance = appearance(table.appearance(), &at)?;
            if selector.panel.is_some() && appearance.affects_whole_figure() {
                let error =
                    Error::input("one plot can have only its own titles and ranges, and the keys for a map")
                        .at_key(at);
                return Err(error.mend(format!("set the rest under [figure.{}]", selector.figure)));
            }
            self.add_override(selector, &appearance);
        }
        Ok(())
    }

    fn add_override(&mut self, selector: Selector, appearance: &Appearance) {
        let earlier = self.overrides.entry(selector).or_default();
        *earlier = appearance.over(earlier);
    }
}

/// Reads `[labels]` or `[colours]`, whose keys are names and whose values are text for `parse`.
fn by_name<T>(
    table: &toml::Table,
    at: &str,
    known: Option<&KnownNames>,
    parse: fn(&str) -> Result<T>,
) -> Result<Vec<(String, T)>> {
    let mut entries = Vec::new();
    for (key, value) in keys::settings(table) {
        // `"load.town" = …` and `load.town = …` are different TOML, but mean the same name.
        let name = keys::split(&key).join(".");
        let full_key = if table.contains_key(&key) { join(at, &key) } else { format!("{at}.{key}") };
        let text =
            value.as_str().ok_or_else(|| Error::input("this is no text").mend("write it in quotation marks"));
        let parsed = known.map_or(Ok(()), |known| known.check_name(&name)).and(text).and_then(parse);
        entries.push((name, parsed.map_err(|error| error.at_key(full_key))?));
    }
    Ok(entries)
}

fn selector(text: &str, known: Option<&KnownNames>) -> Result<Selector> {
    let (figure, number) = text.split_once('/').map_or((text, None), |(name, number)| (name, Some(number)));
    known.map_or(Ok(()), |known| known.check_figure(figure))?;
    let to_index = |number: &str| {
        number.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1)).ok_or_else(|| {
            Error::input("this is no plot's number").mend(format!("write \"{figure}/2\" for the second"))
        })
    };
    Ok(Selector { figure: figure.into(), panel: number.map(to_index).transpose()? })
}

fn composite(name: &str, table: &schema::Panels, known: Option<&KnownNames>) -> Result<Composite> {
    let is_safe = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '-';
    if !(1..=60).contains(&name.len()) || !name.chars().all(is_safe) {
        let error = Error::input("this cannot be a file's name");
        return Err(error.mend("use up to 60 letters, digits, `_` and `-`"));
    }
    if known.is_some_and(|known| known.check_figure(&name.to_lowercase()).is_ok()) {
        return Err(Error::input(format!("there is a figure `{name}` already")).mend("choose another name"));
    }
    let columns = table.columns.unwrap_or(2);
    if !(1..=MAX_PANELS).contains(&table.figures.len()) || !(1..=4).contains(&columns) {
        return Err(Error::input(format!("panels are 1 to {MAX_PANELS} figures in 1 to 4 columns"))
            .mend("write, for example, figures = [\"load\", \"prices\"] and columns = 2"));
    }
    let panels = table.figures.iter().map(|figure| selector(figure, known)).collect::<Result<_>>()?;
    Ok(Composite { panels, columns })
}

fn appearance(table: FigureStyle, at: &str) -> Result<Appearance> {
    let key = |field: &str| join(at, field);
    let width = table.width.clone().map(|value| width(value, &key("width"))).transpose()?;
    if !table.font.as_deref().is_none_or(is_font_name) {
        let error = Error::input("this is no font's name").at_key(key("font"));
        return Err(error.mend("write one name, such as \"Arial\" or \"serif\""));
    }
    let inches = table.height.map(|inches| number(&key("height"), inches, Between(0.5, 10.0))).transpose()?;
    let font_size = table.font_size.map(|size| number(&key("font_size"), size, Between(4.0, 24.0)));
    let map = map_style::read(&table, at)?;
    Ok(Appearance {
        width,
        height: inches.map(|inches| POINTS_PER_INCH * inches),
        font: table.font,
        font_size: font_size.transpose()?,
        greyscale: table.greyscale,
        window: table.window.map(|ends| window(&ends, &key("window"))).transpose()?,
        title: table.title,
        x: AxisSettings { title: table.x_title, range: range(table.x_range, &key("x_range"))? },
        y: AxisSettings { title: table.y_title, range: range(table.y_range, &key("y_range"))? },
        caution: table.caution.map(|place| match place {
            schema::CautionPlace::Figure => CautionPlace::Figure,
            schema::CautionPlace::Caption => CautionPlace::Caption,
        }),
        map,
    })
}

/// Returns the width in points.
fn width(value: FigureWidth, key: &str) -> Result<f64> {
    match value {
        FigureWidth::Inches(inches) => Ok(POINTS_PER_INCH * number(key, inches, Between(2.0, 20.0))?),
        FigureWidth::Columns(word) if word == "single" => Ok(Width::Single.points()),
        FigureWidth::Columns(word) if word == "double" => Ok(Width::Double.points()),
        FigureWidth::Columns(word) => Err(Error::input(format!("`{}` is no width", shorten(&word, 40)))
            .at_key(key)
            .mend(suggest(&word, ["single", "double"]) + " Or write a number of inches")),
    }
}

/// The name is written into the SVG, so it may hold no markup or quotation marks.
fn is_font_name(font: &str) -> bool {
    (1..=80).contains(&font.len())
        && font.chars().all(|letter| letter.is_alphanumeric() || " -".contains(letter))
}

pub(super) fn range(ends: Option<Vec<f64>>, key: &str) -> Result<Option<(f64, f64)>> {
    match ends.as_deref() {
        None => Ok(None),
        Some(&[low, high])
            if high - low > MIN_RELATIVE_SPAN * low.abs().max(MIN_SIZE) && high - low < MAX_SPAN =>
        {
            Ok(Some((low, high)))
        }
        Some(_) => Err(Error::input("this is no range")
            .at_key(key)
            .mend("write the lower end and then the higher, as [0, 100]")),
    }
}

fn window(ends: &[Value], key: &str) -> Result<Window> {
    let hours = |end: &Value| end.as_float().or(end.as_integer().map(|whole| whole as f64));
    let date = |end: &Value| {
        let text = end.as_str().map_or_else(|| end.to_string(), String::from);
        Some(written(parse_moment(&text)?.local))
    };
    let window = match ends {
        [start, end] if hours(start).is_some() => hours(start)
            .zip(hours(end))
            .and_then(|(start, end)| (start < end).then_some(Window::Hours { start, end })),
        [start, end] => date(start)
            .zip(date(end))
            .and_then(|(start, end)| (start < end).then_some(Window::Dates { start, end })),
        _ => None,
    };
    window.ok_or_else(|| {
        Error::input("this is no window of time").at_key(key).mend(
            "write its start and then its end, as [\"2025-07-01\", \"2025-07-08\"], or in hours as [6, 22]",
        )
    })
}

//! A style as the user wrote it, checked: names, colours, appearances and figures of several panels.

mod appearance;
mod colour;
mod known;

pub use appearance::{Appearance, Window};

use super::figure::Colour;
use super::style::Width;
use crate::case::keys::{join, settings};
use crate::case::{Document, schema, typed};
use crate::error::{Error, Result};
use indexmap::IndexMap;
use known::{Known, plain};

const MOST_ENTRIES: usize = 100;
/// As many as have a letter.
const MOST_PANELS: usize = 26;

#[derive(Clone, Default)]
pub struct Theme {
    pub labels: IndexMap<String, String>,
    pub colours: IndexMap<String, Colour>,
    all: Appearance,
    pub figures: IndexMap<Choice, Appearance>,
    pub panels: IndexMap<String, Panels>,
    /// From the command line, which wins.
    pub width: Option<Width>,
}

/// A figure, or one of its plots, counted from 0.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Choice {
    pub figure: String,
    pub plot: Option<usize>,
}

#[derive(Clone)]
pub struct Panels {
    pub figures: Vec<Choice>,
    pub columns: usize,
}

impl Theme {
    /// The case's own `[style]`, and over it a style `file`. `more` are names that only the result has.
    pub fn new(case: Option<&Document>, file: Option<&Document>, more: Vec<String>) -> Result<Self> {
        let (mut theme, case_style) = (Self::default(), case.filter(|case| case.get("style").is_some()));
        if case_style.is_none() && file.is_none() {
            return Ok(theme);
        }
        let known = Known::new(case, more);
        for document in case_style.into_iter().chain(file) {
            // It was checked when it was run, against names that it may have lost since.
            let known = Some(&known).filter(|_| !document.is_saved_copy());
            theme.add(document, known).map_err(|error| document.locate(error))?;
        }
        Ok(theme)
    }

    fn add(&mut self, document: &Document, known: Option<&Known>) -> Result<()> {
        let (root, written) = match document.get("style") {
            Some(style) => ("style", style.clone()),
            None => ("", document.table().clone().into()),
        };
        let style: schema::Style = typed::deserialize(written, root)?;
        if style.figure.len().max(style.panels.len()) > MOST_ENTRIES {
            let cause =
                format!("a style has at most {MOST_ENTRIES} tables of figures, and as many of panels");
            return Err(Error::input(cause).at_key(root).mend("set what they share at the top"));
        }
        self.all = Appearance::new(style.appearance(), root)?.over(&self.all);
        self.labels.extend(by_name(
            &style.labels,
            &join(root, "labels"),
            known,
            |text| Ok(text.to_string()),
        )?);
        self.colours.extend(by_name(&style.colours, &join(root, "colours"), known, colour::parse)?);
        for (name, table) in &style.panels {
            let at = join(&join(root, "panels"), name);
            let panels = Panels::new(name, table, known).map_err(|error| error.at_key(&at))?;
            self.panels.insert(name.clone(), panels);
            self.set(Choice { figure: name.clone(), plot: None }, &Appearance::new(table.appearance(), &at)?);
        }
        for (name, table) in &style.figure {
            let at = join(&join(root, "figure"), name);
            let known = known.filter(|_| !self.panels.contains_key(name.split('/').next().unwrap_or(name)));
            let choice = Choice::new(name, known).map_err(|error| error.at_key(&at))?;
            let appearance = Appearance::new(table.appearance(), &at)?;
            if choice.plot.is_some() && appearance.is_of_whole_figure() {
                let error = Error::input("one plot can have only its own titles and ranges").at_key(at);
                return Err(error.mend(format!("set the rest under [figure.{}]", choice.figure)));
            }
            self.set(choice, &appearance);
        }
        Ok(())
    }

    fn set(&mut self, choice: Choice, appearance: &Appearance) {
        let earlier = self.figures.entry(choice).or_default();
        *earlier = appearance.over(earlier);
    }

    /// What is set for this figure alone.
    pub fn own(&self, figure: &str) -> Appearance {
        self.figures.get(&Choice { figure: figure.into(), plot: None }).cloned().unwrap_or_default()
    }

    pub fn appearance(&self, figure: &str) -> Appearance {
        let mut appearance = self.own(figure).over(&self.all);
        appearance.width = self.width.map(Width::points).or(appearance.width);
        appearance
    }
}

fn by_name<T>(
    table: &toml::Table,
    at: &str,
    known: Option<&Known>,
    read: impl Fn(&str) -> Result<T>,
) -> Result<Vec<(String, T)>> {
    let entry = |(key, value): (String, toml::Value)| {
        let (name, place) =
            (plain(&key), if table.contains_key(&key) { join(at, &key) } else { format!("{at}.{key}") });
        let text =
            value.as_str().ok_or_else(|| Error::input("this is no text").mend("write it in quotation marks"));
        let value = known.map_or(Ok(()), |known| known.check_name(&name)).and(text).and_then(&read);
        Ok((name, value.map_err(|error| error.at_key(place))?))
    };
    settings(table).into_iter().map(entry).collect()
}

impl Choice {
    fn new(text: &str, known: Option<&Known>) -> Result<Self> {
        let (figure, plot) = text.split_once('/').map_or((text, None), |(figure, plot)| (figure, Some(plot)));
        known.map_or(Ok(()), |known| known.check_figure(figure))?;
        let place = |number: &str| {
            let place = number.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            place.ok_or_else(|| {
                Error::input("this is no plot's number").mend(format!("write \"{figure}/2\" for the second"))
            })
        };
        Ok(Self { figure: figure.into(), plot: plot.map(place).transpose()? })
    }
}

impl Panels {
    fn new(name: &str, table: &schema::Panels, known: Option<&Known>) -> Result<Self> {
        let is_safe = |letter: char| letter.is_alphanumeric() || letter == '_' || letter == '-';
        if !(1..=60).contains(&name.len()) || !name.chars().all(is_safe) {
            return Err(Error::input("this cannot be a file's name")
                .mend("use up to 60 letters, digits, `_` and `-`"));
        }
        if known.is_some_and(|known| known.check_figure(&name.to_lowercase()).is_ok()) {
            return Err(
                Error::input(format!("there is a figure `{name}` already")).mend("choose another name")
            );
        }
        let columns = table.columns.unwrap_or(2);
        if !(1..=MOST_PANELS).contains(&table.figures.len()) || !(1..=4).contains(&columns) {
            return Err(Error::input(format!("panels are 1 to {MOST_PANELS} figures in 1 to 4 columns"))
                .mend("write, for example, figures = [\"load\", \"prices\"] and columns = 2"));
        }
        let figures = table.figures.iter().map(|figure| Choice::new(figure, known)).collect::<Result<_>>()?;
        Ok(Self { figures, columns })
    }
}

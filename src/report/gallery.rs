//! A result's figures under a theme: as they are drawn, and as their numbers are written.

use super::figure::{Figure, Panel};
use super::theme::{Appearance, Choice, Panels, Theme, Window};
use super::view::View;
use super::{figures, render};
use crate::results::Answer;
use crate::sheet::Sheet;
use indexmap::IndexSet;

pub struct Gallery {
    /// The user's panels first.
    pub exhibits: Vec<Exhibit>,
    /// What the theme asked for in vain.
    pub warnings: IndexSet<String>,
}

#[derive(Clone)]
pub struct Exhibit {
    pub figure: Figure,
    /// The same with names as the case writes them, for programs that read its numbers.
    as_written: Figure,
    pub appearance: Appearance,
}

/// A figure in words, and with names as the case writes them.
type Twins = (Figure, Figure);

/// Builds the figures once for each window of time that is asked for.
struct Builder<'a> {
    answer: &'a Answer,
    theme: &'a Theme,
    built: Vec<(Option<Window>, Vec<Twins>)>,
    warnings: IndexSet<String>,
}

impl Gallery {
    pub fn new(answer: &Answer, theme: &Theme) -> Self {
        let mut builder = Builder { answer, theme, built: Vec::new(), warnings: IndexSet::new() };
        let names: Vec<String> =
            builder.within(&theme.appearance("").window).iter().map(|pair| pair.0.name.clone()).collect();
        let mut exhibits: Vec<Exhibit> =
            theme.panels.iter().filter_map(|(name, panels)| builder.combined(name, panels)).collect();
        exhibits.extend(names.iter().filter_map(|name| builder.single(name, theme.appearance(name))));
        for name in names.iter().filter(|name| theme.own(name).window.is_some()) {
            let [with, without] = [theme.own(name).window, None].map(|window| {
                builder
                    .within(&window)
                    .iter()
                    .find(|pair| pair.0.name == *name)
                    .map(|pair| pair.1.data().texts("x"))
            });
            if with == without {
                builder
                    .warnings
                    .insert(format!("the `window` of `{name}` has no effect, as it shows the same without"));
            }
        }
        let mut warnings = builder.warnings;
        for Choice { figure, plot } in
            theme.figures.keys().filter(|choice| !theme.panels.contains_key(&choice.figure))
        {
            let plots = exhibits
                .iter()
                .find(|exhibit| exhibit.figure.name == *figure)
                .map_or(0, |exhibit| exhibit.figure.panels.len());
            if plot.unwrap_or(0) >= plots {
                let name = plot.map_or(figure.clone(), |plot| format!("{figure}/{}", plot + 1));
                warnings.insert(format!(
                    "the style of `{name}` has no effect, as this result has no such figure"
                ));
            }
        }
        for font in exhibits
            .iter()
            .filter_map(|exhibit| exhibit.appearance.font.as_ref())
            .filter(|font| !render::has_font(font))
        {
            warnings.insert(format!(
                "the font `{font}` is not installed, so PNG and PDF figures are set in DejaVu Sans"
            ));
        }
        exhibits.iter_mut().for_each(|exhibit| spell_out(&mut exhibit.figure));
        Self { exhibits, warnings }
    }
}

impl Exhibit {
    pub fn svg(&self, flags: &str) -> String {
        super::draw::svg(&self.figure, flags, &self.appearance)
    }

    pub fn data(&self) -> Sheet {
        let mut sheet = self.as_written.data();
        sheet.add_texts("label", self.figure.data().texts("series"));
        sheet
    }
}

impl Builder<'_> {
    fn within(&mut self, window: &Option<Window>) -> &[Twins] {
        let place = self.built.iter().position(|built| built.0 == *window).unwrap_or_else(|| {
            let [worded, plain] = [Some(self.theme), None].map(|theme| {
                let mut view = View::of(self.answer, theme);
                view.window.clone_from(window);
                let figures = figures::all(self.answer, &view);
                if view.misses_window.get() {
                    self.warnings.insert("the style's `window` has no effect, as it holds no step of this result; write dates within the run, or hours from its start".into());
                }
                figures
            });
            self.built.push((window.clone(), worded.into_iter().zip(plain).collect()));
            self.built.len() - 1
        });
        &self.built[place].1
    }

    fn single(&mut self, name: &str, appearance: Appearance) -> Option<Exhibit> {
        let (mut figure, as_written) =
            self.within(&appearance.window).iter().find(|pair| pair.0.name == name)?.clone();
        for (text, ink) in figure.panels.iter_mut().flat_map(Panel::legend) {
            *ink = self.theme.colours.get(text).map_or(*ink, |colour| ink.in_colour(*colour));
            if let Some(label) = self.theme.labels.get(text) {
                text.clone_from(label);
            }
        }
        appearance.apply(&mut figure.panels);
        self.apply_to_plots(&mut figure);
        Some(Exhibit { figure, as_written, appearance })
    }

    fn apply_to_plots(&self, figure: &mut Figure) {
        for (place, panel) in figure.panels.iter_mut().enumerate() {
            if let Some(own) =
                self.theme.figures.get(&Choice { figure: figure.name.clone(), plot: Some(place) })
            {
                own.apply(std::slice::from_mut(panel));
                if let Some((caption, title)) =
                    figure.captions.get_mut(place).zip(panel.title().filter(|_| own.title.is_some()))
                {
                    *caption = std::mem::take(title);
                }
            }
        }
    }

    fn combined(&mut self, name: &str, panels: &Panels) -> Option<Exhibit> {
        let blank = Figure::new(name, name.replace('_', " "), []).in_columns(panels.columns);
        let mut whole =
            Exhibit { figure: blank.clone(), as_written: blank, appearance: self.theme.appearance(name) };
        let mut shared = self.theme.own(name);
        whole.figure.title = shared.title.take().unwrap_or(whole.figure.title);
        let mut missing = Vec::new();
        for Choice { figure: part, plot } in &panels.figures {
            let own = self.theme.own(part);
            let (is_titled, place) = (own.title.is_some(), plot.unwrap_or(0));
            let found = self.single(part, own.over(&shared).over(&self.theme.appearance("")));
            let Some(mut found) = found.filter(|found| place < found.figure.panels.len()) else {
                missing.push(plot.map_or(part.clone(), |plot| format!("{part}/{}", plot + 1)));
                continue;
            };
            let mut panel = found.figure.panels.swap_remove(place);
            let is_map = matches!(panel, Panel::Map(_));
            let title = panel.title().filter(|_| !is_map).map(std::mem::take).unwrap_or_default();
            whole.figure.captions.push(match title {
                title if is_titled && place == 0 => title,
                title if title.is_empty() || title.contains(':') => found.figure.title,
                title => format!("{}: {title}", found.figure.title),
            });
            whole.figure.panels.push(panel);
            whole.as_written.panels.push(found.as_written.panels.swap_remove(place));
        }
        if !missing.is_empty() {
            self.warnings.insert(format!(
                "the panels `{name}` go without `{}`, which this result does not have",
                missing.join("`, `")
            ));
        }
        self.apply_to_plots(&mut whole.figure);
        (!whole.figure.panels.is_empty()).then_some(whole)
    }
}

/// A figure may be read alone, so each spells the index out where it first names it.
fn spell_out(figure: &mut Figure) {
    let scales = figure.panels.iter_mut().flat_map(Panel::scales).map(|scale| &mut scale.label);
    if let Some(label) = scales.into_iter().find(|label| label.contains("CSI (1/")) {
        *label = label.replacen("CSI", "customer satisfaction index, CSI", 1);
    } else if let Some(title) =
        figure.panels.iter_mut().filter_map(Panel::title).find(|title| title.contains("CSI (1/"))
    {
        *title = title.replacen("CSI", "customer satisfaction index, CSI", 1);
    }
}

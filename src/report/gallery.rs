//! Applies the user's theme to the figures of a result: labels, colours, appearances, windows of time, and figures that
//! are composed from the panels of others. It also warns of each setting that had no effect.

mod captions;
mod exhibit;
mod map_warnings;

pub use exhibit::Exhibit;

use super::convert::has_font;
use super::figure::{Figure, Panel};
use super::figure_data::figure_data;
use super::figures;
use super::theme::{Appearance, Composite, Selector, Theme, Window};
use super::view::{View, unknown_groups};
use crate::results::Answer;
use indexmap::IndexSet;

/// All figures of a result, ready to be drawn.
pub struct Gallery {
    /// The figures that the user composed come first.
    pub exhibits: Vec<Exhibit>,
    pub warnings: IndexSet<String>,
}

impl Gallery {
    pub fn new(answer: &Answer, theme: &Theme) -> Self {
        Self::of(answer, theme, &|view| figures::all(answer, view))
    }

    /// Applies the theme to the figures that `make` gives for a view of the answer.
    pub fn of(answer: &Answer, theme: &Theme, make: &dyn Fn(&View) -> Vec<Figure>) -> Self {
        let flags = answer.caveats().flags.to_vec();
        let mut builder =
            Builder { answer, theme, make, flags, cache: Vec::new(), warnings: IndexSet::new() };
        let all = builder.figures_in(&theme.default_appearance().window);
        let names: Vec<String> = all.iter().map(|exhibit| exhibit.figure.name.clone()).collect();
        let mut exhibits = Vec::new();
        for (name, composite) in &theme.composites {
            exhibits.extend(builder.composed(name, composite));
        }
        for name in &names {
            exhibits.extend(builder.styled(name, theme.appearance(name)));
        }
        for name in &names {
            builder.warn_of_unused_window(name);
        }
        builder.warn_of_unused_settings(&exhibits);
        builder.warnings.extend(unknown_groups(answer, theme));
        builder.warnings.extend(map_warnings::warnings(theme, &exhibits));
        for exhibit in &mut exhibits {
            spell_out_csi(&mut exhibit.figure);
            exhibit.drop_marks_that_do_not_apply();
        }
        Self { exhibits, warnings: builder.warnings }
    }
}

struct Builder<'a> {
    answer: &'a Answer,
    theme: &'a Theme,
    make: &'a dyn Fn(&View) -> Vec<Figure>,
    flags: Vec<String>,
    /// The figures for each window that has been asked for, before any appearance is applied.
    cache: Vec<(Option<Window>, Vec<Exhibit>)>,
    warnings: IndexSet<String>,
}

impl Builder<'_> {
    /// Returns all figures for one window of time, and builds them on the first call.
    fn figures_in(&mut self, window: &Option<Window>) -> &[Exhibit] {
        let index = self.cache.iter().position(|(cached, _)| cached == window).unwrap_or(self.cache.len());
        if index == self.cache.len() {
            let labelled = self.build(Some(self.theme), window);
            let pairs = labelled.into_iter().zip(self.build(None, window));
            let exhibits = pairs.map(|(figure, unlabelled)| Exhibit {
                figure,
                unlabelled,
                appearance: Appearance::default(),
                flags: self.flags.clone(),
            });
            let exhibits = exhibits.collect();
            self.cache.push((window.clone(), exhibits));
        }
        let (_, exhibits) = &self.cache[index];
        exhibits
    }

    fn build(&mut self, theme: Option<&Theme>, window: &Option<Window>) -> Vec<Figure> {
        let mut view = View::new(self.answer, theme);
        view.window.clone_from(window);
        let figures = (self.make)(&view);
        if view.window_is_empty.get() {
            let warning = "the style's `window` has no effect, as it holds no step of this result; write dates \
                           within the run, or hours from its start";
            self.warnings.insert(warning.into());
        }
        figures
    }

    fn find(&mut self, name: &str, window: &Option<Window>) -> Option<&Exhibit> {
        self.figures_in(window).iter().find(|exhibit| exhibit.figure.name == name)
    }

    /// Returns one of the standard figures, as opposed to those that the user composed, in this appearance.
    fn styled(&mut self, name: &str, appearance: Appearance) -> Option<Exhibit> {
        let Exhibit { mut figure, unlabelled, flags, .. } = self.find(name, &appearance.window)?.clone();
        // The theme may also rename and recolour the fixed entries of a legend, such as "baseline".
        for (text, ink) in figure.panels.iter_mut().flat_map(Panel::legend) {
            *ink = ink.recoloured(self.theme.colours.get(text).copied());
            if let Some(label) = self.theme.labels.get(text) {
                text.clone_from(label);
            }
        }
        appearance.apply(&mut figure.panels);
        self.style_panels(&mut figure);
        Some(Exhibit { figure, unlabelled, appearance, flags })
    }

    fn panel_style(&self, figure: &str, index: usize) -> Option<&Appearance> {
        self.theme.overrides.get(&Selector { figure: figure.into(), panel: Some(index) })
    }

    /// Applies the settings for single panels, such as `[figure."load/2"]`.
    fn style_panels(&self, figure: &mut Figure) {
        for (index, panel) in figure.panels.iter_mut().enumerate() {
            let Some(appearance) = self.panel_style(&figure.name, index) else { continue };
            appearance.apply(std::slice::from_mut(panel));
            // In a composed figure, a panel's title is shown as its caption.
            if appearance.title.is_some()
                && let Some((caption, title)) = figure.captions.get_mut(index).zip(panel.title())
            {
                *caption = std::mem::take(title);
            }
        }
    }

    /// Builds a figure from the panels that the user listed. Returns `None` if the result has none of them.
    fn composed(&mut self, name: &str, composite: &Composite) -> Option<Exhibit> {
        let mut composite_style = self.theme.override_for(name);
        let mut unlabelled =
            Figure::new(name, &captions::default_title(name), []).in_columns(composite.columns);
        let mut figure = unlabelled.clone();
        figure.title = composite_style.title.take().unwrap_or(figure.title);
        let mut missing = Vec::new();
        for selector in &composite.panels {
            let index = selector.panel.unwrap_or(0);
            let source_style = self.theme.override_for(&selector.figure);
            let appearance = source_style.over(&composite_style).over(&self.theme.default_appearance());
            let source = self.styled(&selector.figure, appearance);
            let Some(mut source) = source.filter(|source| index < source.figure.panels.len()) else {
                missing.push(selector.to_string());
                continue;
            };
            let subject = self
                .find(&selector.figure, &source.appearance.window)
                .map(|unstyled| captions::of_panel(&unstyled.figure, index))
                .unwrap_or_default();
            let mut panel = source.figure.panels.swap_remove(index);
            // The panel's title moves to its caption. A heat map keeps its title, which explains its colours.
            let title = match &mut panel {
                Panel::HeatMap(_) => String::new(),
                other => other.title().map(std::mem::take).unwrap_or_default(),
            };
            // A title that the user set is the whole caption.
            let is_own_title = (source_style.title.is_some() && index == 0)
                || self.panel_style(&selector.figure, index).is_some_and(|style| style.title.is_some());
            figure.captions.push(if is_own_title { title } else { subject.clone() });
            figure.subjects.push(subject);
            source.figure.notes.retain(|note| !figure.notes.contains(note));
            figure.notes.extend(source.figure.notes);
            figure.panels.push(panel);
            unlabelled.panels.push(source.unlabelled.panels.swap_remove(index));
        }
        if !missing.is_empty() {
            let missing = missing.join("`, `");
            self.warnings.insert(format!(
                "the panels `{name}` go without `{missing}`, which this result does not have"
            ));
        }
        self.style_panels(&mut figure);
        let appearance = self.theme.appearance(name);
        (!figure.panels.is_empty()).then(|| Exhibit {
            figure,
            unlabelled,
            appearance,
            flags: self.flags.clone(),
        })
    }

    /// Warns if a figure has a window of its own, but shows the same points without it.
    fn warn_of_unused_window(&mut self, name: &str) {
        let window = self.theme.override_for(name).window;
        let mut positions = |window: &Option<Window>| {
            self.find(name, window).map(|exhibit| figure_data(&exhibit.unlabelled).texts("x"))
        };
        if window.is_some() && positions(&window) == positions(&None) {
            self.warnings
                .insert(format!("the `window` of `{name}` has no effect, as it shows the same without"));
        }
    }

    /// Warns of settings for figures that the result does not have, and of fonts that are not installed.
    fn warn_of_unused_settings(&mut self, exhibits: &[Exhibit]) {
        for selector in self.theme.overrides.keys() {
            let exhibit = exhibits.iter().find(|exhibit| exhibit.figure.name == selector.figure);
            let exists = exhibit.is_some_and(|shown| selector.panel.unwrap_or(0) < shown.figure.panels.len());
            if !exists && !self.theme.composites.contains_key(&selector.figure) {
                self.warnings.insert(format!(
                    "the style of `{selector}` has no effect, as this result has no such figure"
                ));
            }
        }
        for font in exhibits.iter().filter_map(|exhibit| exhibit.appearance.font.as_ref()) {
            if !has_font(font) {
                self.warnings.insert(format!(
                    "the font `{font}` is not installed, so PNG and PDF figures are set in DejaVu Sans"
                ));
            }
        }
    }
}

/// A figure may be read alone, so the first axis label, or else the first title, that uses CSI spells it out.
fn spell_out_csi(figure: &mut Figure) {
    let spell_out = |text: &mut String| {
        let uses_csi = text.contains("CSI (1/");
        if uses_csi {
            *text = text.replacen("CSI", "customer satisfaction index, CSI", 1);
        }
        uses_csi
    };
    if !figure.panels.iter_mut().flat_map(Panel::axes).any(|axis| spell_out(&mut axis.label)) {
        figure.panels.iter_mut().filter_map(Panel::title).any(spell_out);
    }
}

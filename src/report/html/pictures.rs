//! Draws the figures for the page. One that is too tall is shown in parts, each with some of its panels.

use super::blocks::SMALL_TEXT;
use super::markup::{escape, with_units_attached};
use super::paper::{WIDTH, text_height};
use crate::error::shorten;
use crate::parallel;
use crate::report::draw;
use crate::report::figure::{Figure, Height, Panel};
use crate::report::gallery::Exhibit;
use crate::report::theme::{Appearance, Width};

/// Line charts that stand above each other are drawn this many points high, so that two such figures share a page.
const STACKED_PLOT_HEIGHT: f64 = 85.0;
/// These heights are in rem. The lead must fit on the first screen, and a part on a page with something else.
const LEAD_HEIGHT: f64 = 24.0;
/// Two figures lead side by side if neither is taller than this at half the width.
const PAIR_HEIGHT: f64 = 28.0;
const HALF_WIDTH: f64 = WIDTH / 2.0 - 0.5;
const PART_HEIGHT: f64 = 40.0;
/// In print, `report.css` shrinks a drawing towards the first height by up to a fifth, as a tall one leaves a gap at
/// the foot of the page before it. No drawing is taller there than the second height.
const EASY_HEIGHT: f64 = 22.0;
const LEAST_SCALE: f64 = 0.8;
const MAX_HEIGHT: f64 = 56.0;
const MARGINS: f64 = 2.2;
const MAX_TITLE_LENGTH: usize = 200;
const MAX_CAUTION_LENGTH: usize = 160;

/// A figure, or a part of one.
pub struct Picture {
    pub figure: Figure,
    appearance: Appearance,
    /// The words after the title that say which part it is. They are empty for a whole figure.
    pub part: String,
    /// The sentence on how to read it, which may be empty.
    pub reading: &'static str,
    caution: String,
    /// The drawings for a desktop and for a phone. To keep the page light, the second or both may be missing.
    drawings: Vec<String>,
    /// The height of the first drawing at the full width of the page, in rem.
    drawn_height: f64,
    /// Whether it takes half the width. Its one drawing then also serves a phone.
    is_half: bool,
}

impl Picture {
    pub fn whole(exhibit: &Exhibit) -> Self {
        let caution = shorten(&exhibit.caution().unwrap_or_default(), MAX_CAUTION_LENGTH);
        Self::drawn(exhibit.figure.clone(), exhibit.appearance.clone(), caution)
    }

    fn drawn(figure: Figure, appearance: Appearance, caution: String) -> Self {
        let svg = draw_at(&figure, &appearance, Width::Double);
        let drawn_height = WIDTH * aspect(&svg).unwrap_or(f64::INFINITY);
        Self {
            figure,
            appearance,
            part: String::new(),
            reading: "",
            caution,
            drawings: vec![svg],
            drawn_height,
            is_half: false,
        }
    }

    /// Returns as many of its first panels as fit beside another figure on the first screen, if at least `least` do.
    /// Any other panels follow as a second part.
    pub fn at_half_width(&self, least: usize) -> Option<Vec<Self>> {
        let with = |panels: &[Panel]| Figure { panels: panels.into(), ..self.figure.clone() };
        let split = |count: usize| {
            let (first, others) = self.figure.panels.split_at(count);
            let figure = with(first);
            let svg = draw_at(&figure, &self.appearance, Width::Single);
            let half = Self {
                figure,
                appearance: self.appearance.clone(),
                part: String::new(),
                reading: "",
                caution: self.caution.clone(),
                drawn_height: Some(HALF_WIDTH * aspect(&svg)?).filter(|height| *height <= PAIR_HEIGHT)?,
                drawings: vec![svg],
                is_half: true,
            };
            let mut parts = vec![half];
            if !others.is_empty() {
                parts.push(Self::drawn(with(others), self.appearance.clone(), self.caution.clone()));
                for (number, picture) in (1..).zip(&mut parts) {
                    picture.part = format!(" (part {number} of 2)");
                }
            }
            Some(parts)
        };
        (least..=self.figure.panels.len()).rev().find_map(split)
    }

    /// Returns the figure in parts. The first part of the lead has one row of two panels, unless the whole is as low.
    pub fn in_parts(self, is_lead: bool) -> Vec<Self> {
        /// The lead's panels stand side by side.
        const LEAD_COLUMNS: usize = 2;
        let Figure { panels, columns, .. } = &self.figure;
        let rows = panels.len().div_ceil(*columns);
        let limit = if is_lead { LEAD_HEIGHT } else { PART_HEIGHT };
        if self.drawn_height <= limit || rows == 1 {
            return vec![self];
        }
        let (lead, others) = panels.split_at(if is_lead { LEAD_COLUMNS } else { 0 });
        let rows_per_part = ((rows as f64 * PART_HEIGHT / self.drawn_height) as usize).max(1);
        // The parts are evened out, so that no panel is left alone in the last.
        let other_rows = others.len().div_ceil(*columns).max(1);
        let rows_per_part = other_rows.div_ceil(other_rows.div_ceil(rows_per_part));
        let mut parts: Vec<(&[Panel], usize)> = Vec::from_iter(is_lead.then_some((lead, LEAD_COLUMNS)));
        parts.extend(others.chunks(rows_per_part * columns).map(|panels| (panels, *columns)));
        let part = |(index, &(panels, columns)): (usize, &(&[Panel], usize))| {
            let mut figure = Figure { panels: panels.into(), columns, ..self.figure.clone() };
            figure.repeats_legends &= !is_lead;
            let part = if parts.len() > 1 {
                format!(" (part {} of {})", index + 1, parts.len())
            } else {
                String::new()
            };
            Self { part, ..Self::drawn(figure, self.appearance.clone(), self.caution.clone()) }
        };
        parts.iter().enumerate().map(part).collect()
    }

    pub fn file(&self) -> String {
        format!("figures/{}", self.figure.name)
    }

    fn title(&self) -> String {
        let mut title = shorten(&self.figure.title, MAX_TITLE_LENGTH);
        if let Some(initial) = title.get_mut(..1) {
            initial.make_ascii_uppercase();
        }
        title + &self.part
    }

    /// Returns the sentences on how to read it.
    fn notes(&self) -> String {
        format!("{} {}", self.reading, self.figure.notes.join(" ")).trim().into()
    }

    /// Returns the words of its caption and of its axes.
    pub fn wording(&self) -> String {
        let mut panels = self.figure.panels.clone();
        let labels = panels.iter_mut().flat_map(Panel::axes).map(|axis| axis.label.as_str());
        [self.figure.title.as_str(), self.reading].into_iter().chain(labels).collect::<Vec<_>>().join(". ")
    }

    /// Returns its height in print, in rem.
    pub fn height(&self) -> f64 {
        let caption = format!("Figure 00. {}. {} {}", self.title(), self.notes(), self.caution);
        MARGINS
            + text_height(&caption, SMALL_TEXT, if self.is_half { HALF_WIDTH } else { WIDTH })
            + self.drawn_height.min((LEAST_SCALE * self.drawn_height).clamp(EASY_HEIGHT, MAX_HEIGHT))
    }

    pub fn html(&self, number: usize) -> String {
        let title = escape(&self.title());
        let drawing = |class: &str, svg: &str| {
            format!("<div class=\"{class}\" role=\"img\" aria-label=\"{title}\">{svg}</div>")
        };
        let shown = match &self.drawings[..] {
            [wide, narrow] => drawing("phone", narrow) + &drawing("desktop", wide),
            [wide] => drawing("any", wide),
            _ => format!(
                "<p>To keep this page light, it is only in <code>{}</code>.</p>",
                escape(&self.file())
            ),
        };
        let caution = if self.caution.is_empty() {
            String::new()
        } else {
            format!(" <em>{}</em>", escape(&self.caution))
        };
        format!(
            "<figure class=\"picture\" style=\"--height:{:.1}rem\"><figcaption><strong>Figure {number}.</strong> \
             {}. <span>{}</span>{caution}</figcaption>{shown}</figure>\n",
            self.drawn_height.min(1e4),
            with_units_attached(&self.title()),
            with_units_attached(&self.notes())
        )
    }

    fn bytes(&self) -> usize {
        self.drawings.iter().map(String::len).sum()
    }
}

/// Adds the drawings for phones, and keeps all drawings within `budget` bytes.
///
/// While they are too large, the heaviest picture loses its narrow drawing, or its wide one if that is all it has left.
pub fn finish(mut pictures: Vec<&mut Picture>, budget: usize) {
    let narrow = parallel::map(pictures.iter(), |picture| {
        (!picture.is_half).then(|| draw_at(&picture.figure, &picture.appearance, Width::Single))
    });
    for (picture, svg) in pictures.iter_mut().zip(narrow) {
        picture.drawings.extend(svg);
    }
    // A picture that still has both drawings counts four times its bytes, so narrow drawings tend to go first.
    let weight = |picture: &Picture| picture.bytes() * picture.drawings.len().pow(2);
    while pictures.iter().map(|picture| picture.bytes()).sum::<usize>() > budget
        && let Some(heaviest) = pictures.iter_mut().max_by_key(|picture| weight(picture))
    {
        heaviest.drawings.pop();
    }
}

/// The drawing has no caution in it, as its caption has.
fn draw_at(figure: &Figure, appearance: &Appearance, width: Width) -> String {
    let columns = if width == Width::Single { 1 } else { figure.columns };
    let is_usual = |panel: &Panel| matches!(panel, Panel::Lines(chart) if chart.height == Height::Usual);
    let is_stack = columns == 1 && figure.panels.len() > 1 && figure.panels.iter().all(is_usual);
    let height = appearance.height.or(is_stack.then_some(STACKED_PLOT_HEIGHT));
    let appearance = Appearance { width: Some(width.points()), height, ..appearance.clone() };
    draw::svg(&Figure { columns, ..figure.clone() }, "", &appearance)
}

/// Returns a drawing's height as a multiple of its width.
fn aspect(svg: &str) -> Option<f64> {
    let length =
        |name: &str| svg.split_once(&format!(" {name}=\""))?.1.split_once("pt")?.0.parse::<f64>().ok();
    Some(length("height")? / length("width")?)
}

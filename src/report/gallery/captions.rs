//! The words of a figure's caption, and of the captions of panels that the user puts together.

use crate::report::figure::{Figure, Panel};

/// The title of a composed figure that the user gave none.
pub fn default_title(name: &str) -> String {
    name.replace('_', " ")
}

/// Says what one panel of a figure shows, for a reader who sees it without the others.
pub fn of_panel(figure: &Figure, index: usize) -> String {
    if let Some(subject) = figure.subjects.get(index) {
        return subject.clone();
    }
    let (title, quantity) = match &figure.panels[index] {
        Panel::Lines(chart) => (chart.title.as_str(), chart.y.label.as_str()),
        Panel::Bars(chart) => (chart.title.as_str(), chart.x.label.as_str()),
        // A heat map keeps its title in the picture.
        _ => ("", ""),
    };
    let detail = if title.is_empty() && figure.panels.len() > 1 { quantity } else { title };
    if detail.is_empty() { figure.title.clone() } else { format!("{}: {detail}", figure.title) }
}

/// Returns the title, the captions of any lettered panels, and the notes.
pub fn sentences(figure: &Figure) -> Vec<String> {
    // The name of a composed figure says nothing to a reader.
    let is_mere_name = !figure.captions.is_empty() && figure.title == default_title(&figure.name);
    let title = (!is_mere_name && !figure.title.is_empty()).then(|| sentence(&figure.title));
    // A panel whose letter stands alone in the picture needs its words all the more in the caption.
    let panels =
        ('a'..='z').zip(figure.captions.iter().zip(&figure.subjects)).map(|(letter, (caption, subject))| {
            format!("({letter}) {}", sentence(if caption.is_empty() { subject } else { caption }))
        });
    title.into_iter().chain(panels).chain(figure.notes.iter().cloned()).collect()
}

fn sentence(text: &str) -> String {
    format!("{}.", text.trim_end_matches('.'))
}

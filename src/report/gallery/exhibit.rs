//! A figure that is ready to be saved: its picture, its caption and its numbers.

use crate::report::draw;
use crate::report::figure::Figure;
use crate::report::figure_data::{self, figure_data};
use crate::report::theme::{Appearance, CautionPlace};
use crate::sheet::Sheet;

/// One figure with the appearance in which it is drawn.
#[derive(Clone)]
pub struct Exhibit {
    pub figure: Figure,
    /// The same figure with names as the case writes them. Its data file uses these, so that programs can match them.
    pub(super) unlabelled: Figure,
    pub appearance: Appearance,
    /// The result's flags, joined by semicolons.
    pub(super) flags: String,
}

impl Exhibit {
    /// Whether the style moves the caution out of the picture, so that the user needs the caption.
    pub fn needs_caption(&self) -> bool {
        self.appearance.caution == Some(CautionPlace::Caption)
    }

    /// A picture that does not show its caution still has it in its description.
    pub fn svg(&self) -> String {
        if self.needs_caption() {
            draw::with_description(&draw::svg(&self.figure, "", &self.appearance), &self.caption())
        } else {
            draw::svg(&self.figure, &self.flags, &self.appearance)
        }
    }

    /// The result's flags as a sentence, if it has any.
    pub fn caution(&self) -> Option<String> {
        (!self.flags.is_empty()).then(|| format!("{}.", draw::caution(&self.flags)))
    }

    /// The title, the captions of any lettered panels, and the caution.
    pub fn caption(&self) -> String {
        let sentence = |text: &str| format!("{}.", text.trim_end_matches('.'));
        let lettered = ('a'..='z').zip(&self.figure.captions);
        let panels = lettered.map(|(letter, caption)| format!("({letter}) {}", sentence(caption)));
        [sentence(&self.figure.title)]
            .into_iter()
            .chain(panels)
            .chain(self.caution())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn data(&self) -> Sheet {
        let mut sheet = figure_data(&self.unlabelled);
        figure_data::add_notes(&mut sheet, &self.figure, &self.flags);
        sheet
    }
}

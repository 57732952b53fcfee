//! What `explore` shows of one answer, as data for its page: sentences, named results and figures.
//!
//! The story and the figures are those of a run's report. `focus` decides which load and which figures matter, and
//! `readings` which results. `sentences` adds to the story. `iteration` and `curve` make the two further views,
//! `picture` draws a figure for the page or for a file, and `privacy` takes out what a page for others must not hold.

mod curve;
mod focus;
mod iteration;
mod picture;
mod privacy;
mod readings;
mod sentences;
#[cfg(test)]
mod tests;

pub use super::story::scope;
pub use curve::{Curve, CurveAxis, Point};
pub use iteration::Iteration;
pub use picture::{Drawing, Picture};
pub use readings::Reading;

use super::figures::{self, Earlier};
use super::story::Story;
use super::view::View;
use super::{Gallery, Theme};
use crate::error::{Error, Result, shorten, suggest};
use crate::parallel;
use crate::results::Answer;
use crate::results::run::Run;
use crate::results::status::Status;
use focus::Focus;
use indexmap::IndexMap;
use privacy::Disclosure;
use serde::Serialize;

/// A message quotes at most this many letters of a name that it does not know.
const MAX_QUOTED: usize = 80;

/// In all its texts, the user's names stand between backticks.
#[derive(Clone, Debug, Serialize)]
pub struct Frame {
    /// The answer to the run's question.
    pub sentences: Vec<String>,
    /// What a reader must know before believing it. It is one text at most, so that it counts as one.
    pub cautions: Vec<String>,
    /// The cautions in a few words each, for when other answers are compared with this one.
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    /// Convergence, the optimality gap and the audit.
    pub checks: String,
    /// Whether the loop converged and the audit passed.
    pub sound: bool,
    pub iterations: usize,
    pub results: Vec<Reading>,
    pub figures: Vec<Drawing>,
    /// The run's other figures, whether or not they were asked for.
    pub more: Vec<Offer>,
}

/// A figure that is drawn only on request.
#[derive(Clone, Debug, Serialize)]
pub struct Offer {
    pub name: String,
    pub title: String,
}

/// Who sees the frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Audience {
    Author,
    /// Others, who must not see the data of single members.
    Public,
}

/// The answer with which another is compared.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub answer: &'a Answer,
    /// If not, it is the start.
    pub is_pinned: bool,
}

/// Makes the frames of one case. It chooses their results and figures once, so that these stay while a slider moves.
pub struct Framer {
    theme: Theme,
    audience: Audience,
    focus: Focus,
    /// The decimals of each result at the start.
    decimals: IndexMap<String, usize>,
    /// Loads that the public must not see, besides those with few members.
    hidden_loads: Vec<String>,
}

impl Framer {
    /// There is no `start` if the case as it was opened has no answer.
    pub fn new(theme: Theme, start: Option<&Answer>, audience: Audience) -> Self {
        let mut framer = Self {
            theme,
            audience,
            focus: Focus::default(),
            decimals: IndexMap::new(),
            hidden_loads: Vec::new(),
        };
        if let Some(start) = start.and_then(|start| framer.disclosure(start).ok()) {
            framer.focus = Focus::new(start.run());
            let readings = framer.readings(start.run(), &View::without_inks(&start.answer, None));
            framer.decimals = readings.into_iter().map(|reading| (reading.key, reading.decimals)).collect();
        }
        framer
    }

    /// Keeps these loads from the public too. A result does not say that a baseline is that of a single meter.
    pub fn hiding(self, hidden_loads: Vec<String>) -> Self {
        Self { hidden_loads, ..self }
    }

    /// Draws the usual figures, and those of `also` that the run has.
    pub fn frame(&self, answer: &Answer, reference: Option<Reference>, also: &[String]) -> Result<Frame> {
        let disclosure = self.disclosure(answer)?;
        let run = disclosure.run();
        let view = View::without_inks(&disclosure.answer, Some(&self.theme));
        let story = Story::new(&disclosure.answer, &view);

        let mut others = self.pictures(&disclosure, reference)?;
        let mut shown = self.focus.take_usual(run, &mut others);
        let more = others.iter().map(|picture| picture.offer(&others, &shown)).collect();
        for name in also {
            shown.extend(others.extract_if(.., |picture| picture.name() == name));
        }
        let subject = self.focus.subject(run).map(|subject| subject.load);
        let caution = Some(story.cautions.text()).filter(|text| !text.is_empty());
        Ok(Frame {
            sentences: disclosure.sentences(sentences::of(&story, &run.summary, subject, &view)),
            cautions: Vec::from_iter(caution),
            flags: sentences::flags(run),
            warnings: story.warnings,
            checks: story.checks.text(),
            sound: run.status == Status::Converged,
            iterations: run.summary.iterations,
            results: self.readings(run, &view),
            figures: parallel::map(&shown, Picture::drawn),
            more,
        })
    }

    /// Returns any one of a frame's figures.
    pub fn picture(&self, answer: &Answer, reference: Option<Reference>, name: &str) -> Result<Picture> {
        let mut pictures = self.pictures(&self.disclosure(answer)?, reference)?;
        let index = pictures.iter().position(|picture| picture.name() == name).ok_or_else(|| {
            Error::input(format!("this result has no figure `{}`", shorten(name, MAX_QUOTED)))
                .mend(suggest(name, pictures.iter().map(Picture::name)))
        })?;
        Ok(pictures.swap_remove(index))
    }

    /// Says what the frames of this answer keep from their audience.
    pub fn left_out(&self, answer: &Answer) -> Vec<String> {
        self.disclosure(answer).map(|disclosure| disclosure.left_out).unwrap_or_default()
    }

    fn disclosure<'a>(&self, answer: &'a Answer) -> Result<Disclosure<'a>> {
        run_of(answer)?;
        Ok(match self.audience {
            Audience::Author => Disclosure::whole(answer),
            Audience::Public => Disclosure::public(answer, &self.hidden_loads),
        })
    }

    /// Describes all figures of the run. That takes little time beside laying them out, which only drawing does.
    fn pictures(&self, disclosure: &Disclosure, reference: Option<Reference>) -> Result<Vec<Picture>> {
        let run = disclosure.run();
        let other = reference.map(|reference| self.disclosure(reference.answer)).transpose()?;
        let other = other.as_ref().map(Disclosure::run);
        let label = reference.zip(other).map(|(reference, other)| reference.label(other)).unwrap_or_default();
        let earlier = other.and_then(|other| Earlier::new(other, &label, run));
        let gallery = Gallery::of(&disclosure.answer, &self.theme, &|view| {
            let mut figures = figures::explored(run, earlier, view);
            figures.retain(|figure| disclosure.allows(&figure.name));
            for figure in &mut figures {
                figure.notes.extend(disclosure.note_on(&figure.name));
            }
            figures
        });
        Ok(gallery.exhibits.into_iter().map(|exhibit| Picture::new(exhibit, &self.theme)).collect())
    }
}

fn run_of(answer: &Answer) -> Result<&Run> {
    match answer {
        Answer::Run(run) => Ok(run),
        _ => Err(Error::other("only the result of a run can be explored")),
    }
}

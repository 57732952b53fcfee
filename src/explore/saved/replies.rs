//! Solves the states of a grid, and writes the replies that the live page would get, in their public form.

use super::grid::Grid;
use super::privacy::{Censor, single_meter_loads};
use crate::cancel::CancelToken;
use crate::error::{Error, Result};
use crate::explore::controls::{Controls, Invocation};
use crate::explore::protocol::{ControlKind, Failure, State, curve_reply, iteration_reply};
use crate::progress::Progress;
use crate::report::frame::{Audience, Framer, Point, Reference};
use crate::report::{Gallery, Theme};
use crate::results::Answer;
use crate::study::run::Keep;
use crate::study::session::Session;
use indexmap::IndexSet;
use serde_json::{Map, Value, json};

/// A loop that does not converge may have hundreds of iterations. Only so many are saved, and the last.
const MOST_ITERATIONS: usize = 30;

pub struct Replier<'a> {
    controls: &'a Controls,
    pub censor: Censor,
    /// The command's words as others may see them. A case that was built in a program has no command.
    pub invocation: Option<Invocation>,
    pub cancel: CancelToken,
    /// One for each key of the style that has no effect.
    pub style_warnings: Vec<String>,
    start: Option<Answer>,
    framer: Framer,
}

/// What is kept of a point once its answer is packed.
pub struct Outcome {
    point: Point,
    /// The keys of its results. A point without an answer has none.
    results: Vec<String>,
    pub is_sound: bool,
    /// Sentences on what its frame keeps from the public.
    pub left_out: Vec<String>,
}

impl Outcome {
    pub fn has_answer(&self) -> bool {
        !self.results.is_empty()
    }
}

impl<'a> Replier<'a> {
    /// Solves the start. Other points may have an answer where it has none.
    pub fn new(controls: &'a Controls, theme: Theme, has_command: bool, progress: &Progress) -> Result<Self> {
        let document = controls.apply(&State::default())?;
        let start = Session::default().solve(&document, progress, Keep::Iterations).ok();
        document.cancel.check()?;
        let start = start.map(|run| Answer::Run(run.into()));
        let opened = controls.opened();
        let censor = Censor::new(opened, &document);
        let variants = opened.variant_names().into_iter().filter_map(|name| opened.variant(&name).ok());
        let hidden = variants.chain([document.clone()]).flat_map(|case| single_meter_loads(&case)).collect();
        Ok(Self {
            controls,
            invocation: has_command.then(|| censor.invocation(controls.invocation())),
            censor,
            cancel: document.cancel.clone(),
            style_warnings: start.iter().flat_map(|start| Gallery::new(start, &theme).warnings).collect(),
            framer: Framer::new(theme, start.as_ref(), Audience::Public).hiding(hidden),
            start,
        })
    }

    pub fn solve(&self, state: &State, session: &mut Session) -> Result<Answer> {
        let run = session.solve(&self.controls.apply(state)?, &Progress::new(false), Keep::Answer)?;
        Ok(Answer::Run(run.into()))
    }

    /// A state that cannot be solved has a reply too, so this fails only if the work is stopped.
    pub fn answer(&self, state: &State, session: &mut Session) -> Result<(Value, Outcome)> {
        let answer = self.solve(state, session);
        self.cancel.check()?;
        let reference = self.start.as_ref().map(|answer| Reference { answer, is_pinned: false });
        let frame = answer
            .as_ref()
            .map_err(Error::clone)
            .and_then(|answer| self.framer.frame(answer, reference, &[]));
        let outcome = Outcome {
            point: self.framer.point(answer.as_ref()),
            results: frame.iter().flat_map(|frame| &frame.results).map(|result| result.key.clone()).collect(),
            is_sound: frame.as_ref().is_ok_and(|frame| frame.sound),
            left_out: answer.iter().flat_map(|answer| self.framer.left_out(answer)).collect(),
        };
        let mut reply = match frame {
            Ok(mut frame) => {
                frame.more.clear();
                for text in frame.warnings.iter_mut().chain(&mut frame.cautions).chain([&mut frame.checks]) {
                    *text = self.censor.message(text);
                }
                json!({ "frame": frame })
            }
            Err(error) => self.failure(error),
        };
        if let Some(invocation) = &self.invocation {
            reply["command"] = self.controls.command_as(invocation, state).into();
        }
        Ok((reply, outcome))
    }

    fn failure(&self, error: Error) -> Value {
        let mut failure = Failure::of(&error.without_place());
        failure.message = self.censor.message(&failure.message);
        json!({ "error": failure })
    }

    /// The curve of each result along a `line` of an `axis`, with the mark at this `position`.
    pub fn curves(&self, grid: &Grid, axis: usize, line: &[&Outcome], position: usize) -> Value {
        let control = &grid.axes[axis].control;
        let along = control.curve_axis();
        let places = match &control.kind {
            ControlKind::Points { points, .. } => points.clone(),
            ControlKind::Choice { choices } => (0..choices.len()).map(|index| index as f64).collect(),
            ControlKind::Slider { .. } => Vec::new(),
        };
        let points: Vec<(f64, Point)> =
            places.into_iter().zip(line).map(|(at, outcome)| (at, outcome.point.clone())).collect();
        let results: IndexSet<&String> = line.iter().flat_map(|outcome| &outcome.results).collect();
        let reply = |result: &str| match self.framer.curve(&along, &points, points.get(position), result) {
            Ok(curve) => curve_reply(&curve),
            Err(error) => self.failure(error),
        };
        results.into_iter().map(|result| (result.clone(), reply(result))).collect()
    }

    /// The start's iterations, by their numbers.
    pub fn iterations(&self) -> Value {
        let Some(answer @ Answer::Run(run)) = &self.start else { return Map::new().into() };
        let last = run.summary.iterations;
        let reply = |number: usize| match self.framer.iteration(answer, number) {
            Ok(iteration) => iteration_reply(&iteration),
            Err(error) => self.failure(error),
        };
        let numbers = (1..last.min(MOST_ITERATIONS + 1)).chain([last]);
        crate::parallel::map(numbers, |number| (number.to_string(), reply(number))).into_iter().collect()
    }
}

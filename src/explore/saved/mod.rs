//! A page that needs no server, as it holds the replies for a grid of states.
//!
//! `grid` chooses the states, `replies` solves them, `privacy` takes names and paths out of their messages, and `pack`
//! makes them small. `work` does all that on all threads, and `file` writes the page.

mod file;
mod grid;
mod pack;
mod privacy;
mod replies;
mod work;

pub use file::{check, write};

use super::controls::Controls;
use super::page;
use super::protocol::{Control, ControlKind, Setting, State};
use super::setup::Setup;
use crate::case::keys;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::report::Theme;
use crate::results::sweep::VARIANT;
use crate::study::session::Session;
use crate::words::{joined, with_decimals};
use grid::{Axis, Grid};
use indexmap::{IndexMap, IndexSet};
use pack::Chunk;
use privacy::HIDDEN;
use replies::Replier;
use serde_json::{Value, json};
use std::time::Instant;
use work::{Cost, Work};

const MOST_CONTROLS: usize = 4;
const MEGABYTE: f64 = 1e6;
/// Most mail servers take an attachment of this size.
const MOST_BYTES: f64 = 20.0 * MEGABYTE;
/// Even the smallest points would not fit if there were more, so such a grid is refused without a sample.
const MOST_POINTS: usize = 100_000;
/// Few grids are quick and small enough to have more points, and a first sample from a larger one would be wasted.
const MOST_CHOSEN_POINTS: usize = 3000;
/// A point takes about this many times as long as its answer, because of its curves.
const TIME_WITH_CURVES: f64 = 2.0;
/// A grid is chosen anew if it would exceed its budget by more than this factor.
const LEEWAY: f64 = 1.2;

/// What a page is made for.
#[derive(Clone, Copy)]
pub struct Purpose {
    /// The size and the time that it aims at, as far as the user leaves the choice of its points open.
    budget: Cost,
    /// A program may have changed its case in ways that no command repeats.
    has_command: bool,
}

pub const FOR_A_FILE: Purpose =
    Purpose { budget: Cost { bytes: 8.0 * MEGABYTE, seconds: 30.0 }, has_command: true };
pub const FOR_A_NOTEBOOK: Purpose =
    Purpose { budget: Cost { bytes: 3.0 * MEGABYTE, seconds: 5.0 }, has_command: false };

pub struct Page {
    pub html: String,
    /// Sentences on the style, and on the points that have no sound answer.
    pub warnings: Vec<String>,
    /// Sentences on what is kept from the page's readers.
    pub left_out: Vec<String>,
}

/// Computes a page. `announce` is given its controls and its likely size once a sample is computed.
pub fn page(
    controls: &Controls,
    theme: Theme,
    purpose: Purpose,
    announce: &dyn Fn(&str),
    progress: &Progress,
) -> Result<Page> {
    let mut setup = Setup::new("saved", &controls.apply(&State::default())?.model()?);
    let mut selection = Selection::of(controls)?;
    let replier = Replier::new(controls, theme, purpose.has_command, progress)?;
    progress.say("estimating the page's size".into());
    let mut iterations = Chunk::default();
    iterations.push(replier.iterations());
    let iterations = iterations.packed();

    let (mut work, cost) = plan(&mut selection, &replier, purpose.budget)?;
    let bytes = cost.bytes + (iterations.len() + page::html(&setup).len()) as f64;
    check_size(bytes, work.points())?;
    announce(&statement(&selection, &work, Cost { bytes, ..cost }));
    work.finish(progress)?;

    let mut left_out: IndexSet<String> =
        work.outcomes().flat_map(|outcome| outcome.left_out.clone()).collect();
    left_out.extend(replier.censor.has_members().then(|| {
        format!("Members' names and readings are left out. A message about one of them is shortened, and a command has {HIDDEN} in their place.")
    }));
    setup.notes.push(format!(
        "This page holds {} runs that were computed beforehand, so its controls snap to their points. The faint curves \
         are always those of the start. The case and its data files are not in it.",
        count(work.points())
    ));
    let failures = warnings(&work);
    setup.notes.extend(failures.iter().map(|warning| format!("Note that {warning}.")));
    setup.notes.extend(left_out.iter().cloned());
    let mut setup = json!(setup);
    setup["grid"] = describe(&selection, &work, &replier, iterations);
    let html = page::html(&setup);
    check_size(html.len() as f64, work.points())?;
    let warnings = [replier.style_warnings.clone(), failures].concat();
    Ok(Page { html, warnings, left_out: left_out.into_iter().collect() })
}

/// The controls from which the grids are made.
struct Selection {
    /// The control that chooses among the variants, if it is on the page.
    chooser: Option<Control>,
    /// The other controls under each variant. The start's come first.
    variants: Vec<(Option<String>, Vec<Control>)>,
    are_named: bool,
}

impl Selection {
    fn of(controls: &Controls) -> Result<Self> {
        let are_named = controls.are_named();
        let first = controls.for_grid(None)?;
        if first.is_empty() {
            return Err(Error::input("the case has no default control").mend("name a key with --vary"));
        } else if are_named && first.len() > MOST_CONTROLS {
            let cause = format!("{} controls are named, and a saved page takes {MOST_CONTROLS}", first.len());
            return Err(Error::input(cause).mend("vary fewer keys, and set the others to one value"));
        }
        let chooser = first.into_iter().take(MOST_CONTROLS).find(|control| control.key == VARIANT);
        let mut names = vec![None];
        if let Some(Control { kind: ControlKind::Choice { choices }, start, .. }) = &chooser {
            let others = choices.iter().filter(|choice| Setting::Choice(choice.value.clone()) != *start);
            names.extend(others.map(|choice| Some(choice.value.clone())));
        }
        let under = |name: Option<String>| {
            // A variant that cannot be read has no controls, and its one point shows the error.
            let mut listed = controls.for_grid(name.as_deref()).unwrap_or_default();
            listed.retain(|control| control.key != VARIANT);
            listed.truncate(MOST_CONTROLS - usize::from(chooser.is_some()));
            (name, listed)
        };
        let variants = names.into_iter().map(under).collect();
        Ok(Self { chooser, variants, are_named })
    }

    /// Keeps the default controls that fit in so many points, and narrows them to where the case has an answer.
    fn narrow(&mut self, points: usize, replier: &Replier) {
        let grids = self.grids_within(points);
        self.variants =
            crate::parallel::map(grids.iter().zip(&self.variants), |(grid, (variant, controls))| {
                let mut session = Session::default();
                let mut has_answer =
                    |set| replier.solve(&State { variant: variant.clone(), set }, &mut session).is_ok();
                let mut controls = controls[..grid.axes.len()].to_vec();
                // If the start has no answer, the whole ranges are the best chance of one.
                if has_answer(IndexMap::new()) {
                    for control in &mut controls {
                        let key = control.key.clone();
                        grid::pull_in(control, |value| {
                            has_answer([(key.clone(), Setting::Number(value))].into())
                        });
                    }
                }
                (variant.clone(), controls)
            });
    }

    fn grids_within(&self, points: usize) -> Vec<Grid> {
        let share = points / self.variants.len();
        let grid = |(name, controls): &(Option<String>, Vec<Control>)| {
            Grid::within(share, name.clone(), controls, self.are_named)
        };
        self.variants.iter().map(grid).collect()
    }
}

/// Chooses the grids, and computes their sample. The time in the cost is that on all threads.
fn plan<'a>(selection: &mut Selection, replier: &'a Replier, budget: Cost) -> Result<(Work<'a>, Cost)> {
    let threads = rayon::current_num_threads() as f64;
    let clock = Instant::now();
    replier.answer(&State::default(), &mut Session::default())?;
    let seconds = clock.elapsed().as_secs_f64();
    let affordable = budget.seconds * threads / (seconds * TIME_WITH_CURVES);
    let points = (affordable as usize).min(MOST_CHOSEN_POINTS);
    if !selection.are_named {
        selection.narrow(points, replier);
    }
    let mut grids = selection.grids_within(points);
    loop {
        let mut work = Work::new(replier, grids, seconds);
        if work.points() > MOST_POINTS {
            return Err(too_large(format!("the grid has more than {} points", count(MOST_POINTS)), None));
        }
        let mut cost = work.estimate()?;
        cost.seconds /= threads;
        let excess = (cost.bytes / budget.bytes).max(cost.seconds / budget.seconds);
        grids = selection.grids_within((work.points() as f64 / excess) as usize);
        if excess <= LEEWAY || grids.iter().map(Grid::points).sum::<usize>() >= work.points() {
            return Ok((work, cost));
        }
    }
}

fn check_size(bytes: f64, points: usize) -> Result<()> {
    if bytes <= MOST_BYTES {
        return Ok(());
    }
    let cause = format!("a page of {} points takes about {}", count(points), megabytes(bytes));
    Err(too_large(cause, Some((points as f64 * MOST_BYTES / bytes / LEEWAY) as usize)))
}

fn too_large(cause: String, fitting: Option<usize>) -> Error {
    let fitting =
        fitting.map(|points| format!("; about {} points would fit", count(points))).unwrap_or_default();
    Error::input(format!("{cause}, and a page may have {} MB", MOST_BYTES / MEGABYTE))
        .mend(format!("vary fewer keys or fewer values, as in KEY=LOW:HIGH:5{fitting}"))
}

fn statement(selection: &Selection, work: &Work, cost: Cost) -> String {
    let values = |axis: &Axis| format!("{} values of `{}`", axis.positions(), axis.control.key);
    let values = joined(&work.grids[0].axes.iter().map(values).collect::<Vec<_>>());
    let controls = match (selection.chooser.is_some(), work.grids.len()) {
        (false, _) => format!(", from {values}"),
        (true, variants) if values.is_empty() => format!(" in {variants} variants"),
        (true, variants) => format!(" in {variants} variants. The start's variant has {values}"),
    };
    let time = match cost.seconds {
        ..90.0 => format!("{} s", cost.seconds.ceil()),
        seconds => format!("{} minutes", (seconds / 60.0).round()),
    };
    format!(
        "The page will hold {} points{controls}. The file will have about {}, and take about {time}.",
        count(work.points()),
        megabytes(cost.bytes)
    )
}

fn warnings(work: &Work) -> Vec<String> {
    let failed = work.outcomes().filter(|outcome| !outcome.has_answer()).count();
    let unsound = work.outcomes().filter(|outcome| !outcome.is_sound).count() - failed;
    let kinds = [(failed, "there is no answer"), (unsound, "the loop did not converge or the audit failed")];
    let warning = |(points, what)| {
        format!("at {} of {} points {what}; the page says why at each", count(points), count(work.points()))
    };
    kinds.into_iter().filter(|(points, _)| *points > 0).map(warning).collect()
}

/// Returns the `SavedGrid` of `page/saved.js`.
fn describe(selection: &Selection, work: &Work, replier: &Replier, iterations: String) -> Value {
    let variant = |(index, grid): (usize, &Grid)| {
        let controls = grid.axes.iter().map(|axis| &axis.control);
        let curves =
            |(axis, control): (usize, &Control)| (control.key.clone(), work.chunks(index, Some(axis)));
        json!({
            "variant": grid.variant,
            "controls": selection.chooser.iter().chain(controls.clone()).collect::<Vec<_>>(),
            "axes": controls.clone().map(|control| &control.key).collect::<Vec<_>>(),
            "answers": work.chunks(index, None),
            "curves": controls.enumerate().map(curves).collect::<IndexMap<_, _>>(),
        })
    };
    let settings = replier.invocation.iter().flat_map(|invocation| &invocation.set);
    let as_toml = settings.map(|(key, value)| (key, keys::parse_value(value).to_string()));
    json!({
        "variants": work.grids.iter().enumerate().map(variant).collect::<Vec<_>>(),
        "chunk_size": work.chunk_size,
        "iterations": iterations,
        "variant": replier.invocation.as_ref().and_then(|invocation| invocation.variant.as_ref()),
        "settings": as_toml.collect::<IndexMap<_, _>>(),
    })
}

fn count(number: usize) -> String {
    with_decimals(number as f64, 0)
}

pub fn megabytes(bytes: f64) -> String {
    format!("{} MB", with_decimals(bytes / MEGABYTE, if bytes < MEGABYTE { 2 } else { 1 }))
}

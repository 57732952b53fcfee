//! One result over the range of a control, drawn as a sweep of one key is.

use super::{Framer, MAX_QUOTED, Picture, Reading};
use crate::error::{Error, Result, shorten};
use crate::report::Exhibit;
use crate::report::figure::{Axis, AxisKind, Figure, Flags, is_of_comparison_without_hub};
use crate::report::figures;
use crate::report::view::{View, with_unit};
use crate::results::Answer;
use crate::results::json::word;
use crate::results::status::{Status, without_gap_size};
use indexmap::{IndexMap, IndexSet};

const NAME: &str = "curve";

/// What a curve needs of one run. It is much smaller than the run.
#[derive(Clone, Debug)]
pub struct Point {
    results: Vec<Reading>,
    status: Status,
    flags: Vec<String>,
    warnings: Vec<String>,
}

/// The control along which a curve runs.
#[derive(Clone, Debug)]
pub struct CurveAxis {
    pub label: String,
    pub unit: String,
    /// The labels of the positions 0, 1, 2 and so on. A slider has none.
    pub choices: Vec<String>,
}

pub struct Curve {
    pub picture: Picture,
    pub warnings: Vec<String>,
}

impl Point {
    fn failed(error: &Error) -> Self {
        let status = Status::of_error(error.kind());
        Self { results: Vec::new(), status, flags: vec![word(status)], warnings: Vec::new() }
    }

    fn reading(&self, key: &str) -> Option<&Reading> {
        self.results.iter().find(|reading| reading.key == key)
    }

    /// A run that did not converge, or failed its audit, has no value to draw.
    fn value(&self, key: &str) -> f64 {
        let reading = self.reading(key).filter(|_| self.status == Status::Converged);
        reading.map_or(f64::NAN, |reading| reading.shown)
    }
}

impl Framer {
    pub fn point(&self, outcome: std::result::Result<&Answer, &Error>) -> Point {
        let disclosure = match outcome.map(|answer| self.disclosure(answer)) {
            Ok(Ok(disclosure)) => disclosure,
            Ok(Err(error)) => return Point::failed(&error),
            Err(error) => return Point::failed(error),
        };
        let run = disclosure.run();
        let view = View::without_inks(&disclosure.answer, Some(&self.theme));
        Point {
            results: self.readings(run, &view),
            status: run.status,
            flags: run.summary.flags.clone(),
            warnings: run.summary.warnings.clone(),
        }
    }

    /// Draws the `result` at the `points`, each of which comes with its position on the control, and marks the `present`.
    pub fn curve(
        &self,
        control: &CurveAxis,
        points: &[(f64, Point)],
        present: Option<&(f64, Point)>,
        result: &str,
    ) -> Result<Curve> {
        // The line passes through the present setting, which may lie between the others or beyond them.
        let further = present.filter(|(at, _)| points.iter().all(|(other, _)| other != at));
        let all: Vec<&(f64, Point)> = points.iter().chain(further).collect();
        let reading = all.iter().find_map(|(_, point)| point.reading(result)).ok_or_else(|| {
            Error::input(format!(
                "no setting of this control gives the result `{}`",
                shorten(result, MAX_QUOTED)
            ))
            .mend("choose another result or control, or reset the other controls")
        })?;
        let kind = match &control.choices[..] {
            [] => AxisKind::Linear,
            choices => AxisKind::Categories(choices.to_vec()),
        };
        let converged: Vec<bool> = all.iter().map(|(_, point)| point.status == Status::Converged).collect();
        let panels = figures::curve(figures::Curve {
            x: Axis::new(&axis_label(&control.label, &control.unit), kind),
            positions: all.iter().map(|(at, _)| *at).collect(),
            label: axis_label(&reading.label, &reading.unit),
            is_count: reading.unit.is_empty() && reading.decimals == 0,
            values: all.iter().map(|(_, point)| point.value(result)).collect(),
            flags: Flags::of_runs(all.iter().map(|(_, point)| point.flags.join("; ")).collect(), &converged),
            converged,
            present: present.map(|(at, point)| (*at, point.value(result))),
        });
        let mut figure = Figure::new(NAME, &format!("{} against “{}”", reading.label, control.label), panels);
        figure.notes.push("Each dot is an audited run, with the other controls as they are now.".into());
        if present.is_some_and(|(_, point)| point.value(result).is_nan()) {
            figure.notes.push("The present setting gives no valid value, and so has no mark.".into());
        }
        let picture = Picture::new(Exhibit::plain(figure, self.theme.appearance(NAME)), &self.theme);
        Ok(Curve { picture, warnings: warnings(&all, present.map(|(_, point)| point)) })
    }
}

fn axis_label(label: &str, unit: &str) -> String {
    with_unit(&label.replace('`', ""), unit)
}

/// Counts the runs with each kind of flag, and those with warnings that the page does not show already.
fn warnings(points: &[&(f64, Point)], present: Option<&Point>) -> Vec<String> {
    let among = |count: usize| format!("{count} of the curve's {} runs", points.len());
    let mut counts = IndexMap::<&str, usize>::new();
    for (_, point) in points {
        // No result of a frame is of the case without the hub.
        let flags = point.flags.iter().filter(|flag| !is_of_comparison_without_hub(flag));
        for flag in flags.map(|flag| without_gap_size(flag)).collect::<IndexSet<_>>() {
            *counts.entry(flag).or_default() += 1;
        }
    }
    let mut sentences: Vec<String> =
        counts.iter().map(|(flag, count)| format!("{flag}, in {}.", among(*count))).collect();
    let is_new = |warning: &String| present.is_none_or(|present| !present.warnings.contains(warning));
    let warned = points.iter().filter(|(_, point)| point.warnings.iter().any(is_new)).count();
    if warned > 0 {
        sentences.push(format!("other warnings, in {}. Move the control to read them.", among(warned)));
    }
    sentences.iter_mut().filter_map(|sentence| sentence.get_mut(..1)).for_each(str::make_ascii_uppercase);
    sentences
}

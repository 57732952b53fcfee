//! One result over the whole range of one control, with the other controls as they are.

use super::jobs::Job;
use super::{Explorer, Start};
use crate::error::Result;
use crate::explore::protocol::{Control, ControlKind, Setting, State};
use crate::progress::Progress;
use crate::report::frame::{Curve, Point};
use crate::results::sweep::VARIANT;
use crate::study::run::Keep;
use std::time::Duration;

/// The number of intervals into which a slider's range is divided.
const INTERVALS: usize = 20;
/// A case whose start took longer than this gets half as many, so that its curve comes within seconds.
const QUICK: Duration = Duration::from_millis(200);

impl Explorer {
    pub(super) fn curve_of(&self, state: &State, key: &str, result: &str, job: &Job) -> Result<Curve> {
        let start = self.start_for(job)?;
        let control = self.controls.control(state.variant.as_deref(), key)?;
        let intervals = if start.time > QUICK { INTERVALS / 2 } else { INTERVALS };
        let settings = settings_along(&control, intervals);
        // A choice is drawn at its index.
        let position = |setting: &Setting| match setting {
            Setting::Number(number) => Some(*number),
            Setting::Choice(_) => {
                settings.iter().position(|known| known == setting).map(|index| index as f64)
            }
        };
        let mut points = Vec::new();
        job.progress.count_to(settings.len(), 0);
        job.progress.say("solving the curve's points".into());
        for setting in &settings {
            let point = self.point_of(&self.moved(state, key, setting), start, job)?;
            points.extend(position(setting).map(|position| (position, point)));
            job.progress.advance();
        }
        let answer = self.answer_of(state, start, job);
        job.cancel.check()?;
        let present = present_setting(state, &control).as_ref().and_then(position);
        let present = present.map(|position| (position, start.framer.point(answer.as_deref())));
        start.framer.curve(&control.curve_axis(), &points, present.as_ref(), result)
    }

    /// A setting that has no answer is a point too, so this fails only if the job is cancelled.
    fn point_of(&self, state: &State, start: &Start, job: &Job) -> Result<Point> {
        if let Some(known) = self.points.get(state) {
            return Ok(known);
        }
        let document = self.document_for(state, job);
        let answer = document.and_then(|document| self.solve(document, &Progress::new(false), Keep::Answer));
        job.cancel.check()?;
        let point = start.framer.point(answer.as_ref());
        self.points.insert(state.clone(), point.clone());
        Ok(point)
    }

    /// The state with one control moved. As on the page, another variant loses the settings of keys that it lacks.
    fn moved(&self, state: &State, key: &str, setting: &Setting) -> State {
        let mut moved = state.clone();
        match setting {
            Setting::Choice(name) if key == VARIANT => {
                moved.variant = Some(name.clone());
                moved.set.retain(|key, _| self.controls.control(Some(name), key).is_ok());
            }
            _ => _ = moved.set.insert(key.into(), setting.clone()),
        }
        moved
    }
}

/// Returns `None` for a key that has no value until its control is moved.
fn present_setting(state: &State, control: &Control) -> Option<Setting> {
    let moved = match control.key.as_str() {
        VARIANT => state.variant.clone().map(Setting::Choice),
        key => state.set.get(key).cloned(),
    };
    moved.or_else(|| (!control.unset).then(|| control.start.clone()))
}

/// The settings at which a curve is solved.
fn settings_along(control: &Control, intervals: usize) -> Vec<Setting> {
    match &control.kind {
        ControlKind::Slider { low, high, step, .. } => {
            spread_stops(*low, *high, *step, intervals).into_iter().map(Setting::Number).collect()
        }
        ControlKind::Points { points, .. } => points.iter().copied().map(Setting::Number).collect(),
        ControlKind::Choice { choices } => {
            choices.iter().map(|choice| Setting::Choice(choice.value.clone())).collect()
        }
    }
}

/// Stops of a slider that are about evenly spread, and include both its ends. Only stops are taken, so that a key that
/// must be a whole number stays one.
fn spread_stops(low: f64, high: f64, step: f64, intervals: usize) -> Vec<f64> {
    // The sum has rounding errors, which would make 0 a tiny number of either sign.
    let decimals = (6.0 - step.log10()).max(0.0) as usize;
    let stop = |index: usize| {
        let steps = ((high - low) / step * index as f64 / intervals as f64).round();
        format!("{:.decimals$}", low + steps * step)
            .parse()
            .map_or(low, |stop: f64| stop.clamp(low, high) + 0.0)
    };
    let mut stops: Vec<f64> = (0..intervals).map(stop).chain([high]).collect();
    stops.dedup();
    stops
}

#[cfg(test)]
mod tests {
    use super::spread_stops;

    #[test]
    fn a_curve_runs_from_end_to_end_on_the_stops_of_its_slider() {
        assert_eq!(spread_stops(-0.3, 0.1, 0.1, 4), [-0.3, -0.2, -0.1, 0.0, 0.1]);
        assert_eq!(spread_stops(1.0, 3.0, 1.0, 20), [1.0, 2.0, 3.0]);
        assert_eq!(spread_stops(0.0, 100.0, 1.0, 3), [0.0, 33.0, 67.0, 100.0]);
    }
}

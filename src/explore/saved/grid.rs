//! Which states a saved page holds: every combination of its controls' values.
//!
//! A variant changes which controls matter and where they start, so each variant has a [`Grid`] of its own.

use crate::explore::protocol::{Control, ControlKind, Setting, State};
use crate::words::tidy;

/// A default control is left out unless every slider can have this many points, as fewer hardly show a trend.
const LEAST_DEFAULT_POINTS: usize = 5;
/// A slider that the user named has at least its two ends and a point between them.
const LEAST_NAMED_POINTS: usize = 3;
/// A finger can hardly tell more points apart.
const MOST_POINTS: usize = 21;
/// An end of a slider that has no answer is tried again at this share of its distance from the start, this many times.
const RETREAT: f64 = 0.75;
const MOST_RETREATS: i32 = 8;

/// The points of one variant. They are numbered with the last axis changing fastest, as `page/saved.js` expects.
pub struct Grid {
    pub variant: Option<String>,
    pub axes: Vec<Axis>,
}

/// A control that has a few values.
pub struct Axis {
    pub control: Control,
    /// What a state sets at each position. At the start it sets nothing. If the case has no value for the key, the
    /// start is a further position, after those of the control.
    settings: Vec<Option<Setting>>,
}

impl Axis {
    /// A slider gets about `count` points. Any other control keeps the values that it has.
    fn new(control: &Control, count: usize) -> Self {
        let mut control = control.clone();
        if let (ControlKind::Slider { unit, low, high, step }, Setting::Number(start)) =
            (&control.kind, &control.start)
        {
            let points = spread(*low, *start, *high, *step, count);
            control.kind = ControlKind::Points { unit: unit.clone(), points };
        }
        let values: Vec<Setting> = match &control.kind {
            ControlKind::Choice { choices } => {
                choices.iter().map(|choice| Setting::Choice(choice.value.clone())).collect()
            }
            ControlKind::Points { points, .. } => points.iter().copied().map(Setting::Number).collect(),
            ControlKind::Slider { .. } => Vec::new(),
        };
        let setting = |value: Setting| (control.unset || value != control.start).then_some(value);
        let mut settings: Vec<_> = values.into_iter().map(setting).collect();
        if !settings.contains(&None) {
            settings.push(None);
        }
        Self { control, settings }
    }

    pub fn positions(&self) -> usize {
        self.settings.len()
    }
}

impl Grid {
    /// The finest grid that has no more than `most` points, or else the coarsest. Unless the `controls` were named by
    /// the user, the last of them are left out to make room.
    pub fn within(most: usize, variant: Option<String>, controls: &[Control], are_named: bool) -> Self {
        let least = if are_named { LEAST_NAMED_POINTS } else { LEAST_DEFAULT_POINTS };
        let axes = controls.iter().map(|control| Axis::new(control, least)).collect();
        let mut grid = Self { variant, axes };
        while !are_named && grid.points() > most && grid.axes.len() > 1 {
            grid.axes.pop();
        }
        for count in least + 1..=MOST_POINTS {
            for (index, control) in controls.iter().enumerate().take(grid.axes.len()) {
                let finer = Axis::new(control, count);
                if (grid.points() / grid.axes[index].positions()).saturating_mul(finer.positions()) > most {
                    return grid;
                }
                grid.axes[index] = finer;
            }
        }
        grid
    }

    pub fn points(&self) -> usize {
        self.stride_from(0)
    }

    fn stride_from(&self, axis: usize) -> usize {
        self.axes[axis..].iter().map(Axis::positions).fold(1, usize::saturating_mul)
    }

    pub fn state(&self, point: usize) -> State {
        let setting = |(index, axis): (usize, &Axis)| {
            let position = point / self.stride_from(index + 1) % axis.positions();
            Some((axis.control.key.clone(), axis.settings[position].clone()?))
        };
        State {
            variant: self.variant.clone(),
            set: self.axes.iter().enumerate().filter_map(setting).collect(),
        }
    }

    /// The points of a *line*, along which only this `axis` changes. The lines are numbered as the points of a grid
    /// without that axis would be.
    pub fn line(&self, axis: usize, line: usize) -> Vec<usize> {
        let stride = self.stride_from(axis + 1);
        let first = line / stride * self.stride_from(axis) + line % stride;
        (0..self.axes[axis].positions()).map(|position| first + position * stride).collect()
    }
}

/// Pulls in each end of a slider at which the case has no answer. It goes one retreat further than it must, because the
/// limit moves with the other controls.
pub fn pull_in(control: &mut Control, mut has_answer: impl FnMut(f64) -> bool) {
    let (ControlKind::Slider { low, high, step, .. }, &Setting::Number(start)) =
        (&mut control.kind, &control.start)
    else {
        return;
    };
    let ends = [*low, *high].map(|end| {
        if end == start || has_answer(end) {
            return end;
        }
        let after =
            |retreats: i32| tidy(start + ((end - start) * RETREAT.powi(retreats) / *step).trunc() * *step);
        (1..=MOST_RETREATS)
            .find(|&retreats| has_answer(after(retreats)))
            .map_or(start, |retreats| after(retreats + 1))
    });
    if ends[0] < ends[1] {
        [*low, *high] = ends;
    }
}

/// About `count` round numbers, among them both ends and the start. Those on either side of the start are about evenly
/// spaced, and are rounded no more finely than to the slider's `step`.
fn spread(low: f64, start: f64, high: f64, step: f64, count: usize) -> Vec<f64> {
    let gap = (high - low) / (count - 1) as f64;
    let power = 10_f64.powf((gap / 2.0).log10().floor());
    let grain = if 5.0 * power <= gap / 2.0 { 5.0 * power } else { power }.max(step);
    let mut points = vec![low, start, high];
    for end in [low, high] {
        let gaps = ((end - start).abs() / gap).round();
        let round = |index: usize| {
            // Adding zero drops the sign of a negative zero.
            tidy(((start + (end - start) * index as f64 / gaps) / grain).round() * grain) + 0.0
        };
        points.extend((1..gaps as usize).map(round).filter(|point| (low..high).contains(point)));
    }
    points.sort_by(f64::total_cmp);
    points.dedup();
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slider(key: &str) -> Control {
        Control {
            key: key.into(),
            label: String::new(),
            group: String::new(),
            help: String::new(),
            start: Setting::Number(0.0),
            unset: false,
            kind: ControlKind::Slider { unit: String::new(), low: 0.0, high: 100.0, step: 1.0 },
        }
    }

    fn shape(grid: &Grid) -> Vec<usize> {
        grid.axes.iter().map(Axis::positions).collect()
    }

    #[test]
    fn points_are_round_and_include_the_start_and_both_ends() {
        assert_eq!(spread(-0.6, -0.2, 0.0, 0.01, 7), [-0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0.0]);
        assert_eq!(spread(0.0, 331.72, 700.0, 5.0, 5), [0.0, 150.0, 331.72, 500.0, 700.0]);
        assert_eq!(spread(1.0, 2.0, 4.0, 1.0, 21), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(spread(0.0, 0.01, 1.0, 0.01, 3), [0.0, 0.01, 0.5, 1.0]);
    }

    #[test]
    fn an_end_without_an_answer_is_pulled_in_with_a_margin() {
        // The retreats from 100 are 75, 56, 42 and 31.
        for (limit, expected) in [(100.0, 100.0), (48.0, 31.0), (-1.0, 100.0)] {
            let mut control = slider("a");
            pull_in(&mut control, |value| value <= limit);
            assert!(matches!(control.kind, ControlKind::Slider { low: 0.0, high, .. } if high == expected));
        }
    }

    #[test]
    fn default_controls_make_room_and_named_ones_get_fewer_points() {
        let controls = ["a", "b", "c"].map(slider);
        assert_eq!(shape(&Grid::within(150, None, &controls, false)), [6, 5, 5]);
        assert_eq!(shape(&Grid::within(100, None, &controls, false)), [10, 10]);
        assert_eq!(shape(&Grid::within(100, None, &controls, true)), [5, 5, 4]);
        assert_eq!(shape(&Grid::within(1, None, &controls, false)), [5]);
        assert_eq!(shape(&Grid::within(usize::MAX, None, &controls, false)), [21; 3]);
    }

    #[test]
    fn a_line_changes_one_key_and_a_key_without_a_value_has_a_position_of_its_own() {
        let controls = [slider("a"), Control { unset: true, ..slider("b") }, slider("c")];
        let grid = Grid::within(1, None, &controls, true);
        assert_eq!(shape(&grid), [3, 4, 3]);
        let written = |point: usize| serde_json::to_string(&grid.state(point).set).unwrap();
        let line: Vec<String> = grid.line(1, 6).into_iter().map(written).collect();
        let expected = [
            r#"{"a":100.0,"b":0.0}"#,
            r#"{"a":100.0,"b":50.0}"#,
            r#"{"a":100.0,"b":100.0}"#,
            r#"{"a":100.0}"#,
        ];
        assert_eq!(line, expected);
    }
}

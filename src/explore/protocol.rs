//! What the page and the program tell each other, as JSON. `page/protocol.js` has the same types for the browser.

use crate::error::Error;
use crate::report::frame::{Curve, CurveAxis, Iteration, Picture};
use crate::results::status::Status;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// What the user has changed. It means the same as `--variant` and `--set` do after the command's own flags.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct State {
    /// Without one, the case is as the command opened it. The empty text stands for no variant.
    pub variant: Option<String>,
    /// The values of the controls that were moved, by their dotted keys.
    pub set: IndexMap<String, Setting>,
}

/// The value of a control. A text is accepted only if it is one of the control's listed choices.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged)]
pub enum Setting {
    Number(f64),
    Choice(String),
}

/// A key of the case that the page can change.
#[derive(Clone, Debug, Serialize)]
pub struct Control {
    /// The dotted key as `--set` takes it, or `variant`.
    pub key: String,
    pub label: String,
    /// The heading under which the page lists it.
    pub group: String,
    /// A sentence on what the key means. It may be empty.
    pub help: String,
    /// The value while the user has not moved it.
    pub start: Setting,
    /// Whether the case has no value at this key, as with no cap. `start` is then only where the slider rests.
    pub unset: bool,
    #[serde(flatten)]
    pub kind: ControlKind,
}

impl Control {
    /// The axis of a curve over this control.
    pub fn curve_axis(&self) -> CurveAxis {
        let mut axis = CurveAxis { label: self.label.clone(), unit: String::new(), choices: Vec::new() };
        match &self.kind {
            ControlKind::Slider { unit, .. } | ControlKind::Points { unit, .. } => axis.unit.clone_from(unit),
            ControlKind::Choice { choices } => {
                axis.choices.extend(choices.iter().map(|choice| choice.label.clone()))
            }
        }
        axis
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum ControlKind {
    /// The slider runs from `low` to `high`. The user may type a number beyond them. A start that is no round number
    /// takes the place of the stop nearest to it.
    Slider { unit: String, low: f64, high: f64, step: f64 },
    /// A slider that snaps to these values, which ascend.
    Points { unit: String, points: Vec<f64> },
    /// For `variant`, the empty text stands for the case without a variant.
    Choice { choices: Vec<Choice> },
}

#[derive(Clone, Debug, Serialize)]
pub struct Choice {
    pub value: String,
    pub label: String,
}

/// Why a state has no answer.
#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub message: String,
    pub kind: Status,
}

impl Failure {
    pub fn of(error: &Error) -> Self {
        Self { message: error.to_string(), kind: Status::of_error(error.kind()) }
    }
}

pub fn iteration_reply(iteration: &Iteration) -> Value {
    let figures = Vec::from_iter(iteration.pictures.iter().map(Picture::drawn));
    json!({ "figures": figures, "sentence": iteration.sentence })
}

pub fn curve_reply(curve: &Curve) -> Value {
    json!({ "figure": curve.picture.drawn(), "warnings": curve.warnings })
}

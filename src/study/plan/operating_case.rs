//! The ordinary cases whose costs add up to the operating cost of a plan.

use crate::case::Document;
use crate::model::Model;

/// One representative period of one scenario.
#[derive(Clone)]
pub struct OperatingCase {
    /// The names of the scenario and the period, for messages.
    pub name: String,
    /// The index of the scenario.
    pub scenario: usize,
    /// How many times a year the period occurs.
    pub repeat: f64,
    /// The case as text, into which the sizes are written for an assessment.
    pub document: Document,
    /// The model of that document, whose sizes are still open. The relaxation is built from it.
    pub model: Model,
}

//! The ordinary cases that a plan is made of.

use crate::case::Document;
use crate::model::Model;

/// One period of one scenario.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub scenario: usize,
    pub repeat: f64,
    pub document: Document,
    pub model: Model,
}

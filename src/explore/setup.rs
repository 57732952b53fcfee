//! What a page is told about its case before it asks for any answer.

use crate::model::Model;
use crate::report::frame;
use crate::results::heading::{Command, Heading};
use serde::Serialize;

#[derive(Serialize)]
pub struct Setup {
    /// `live` or `saved`.
    pub mode: &'static str,
    pub title: String,
    /// A sentence on the horizon.
    pub scope: String,
    pub version: String,
    /// Sentences for the foot of the page.
    pub notes: Vec<String>,
}

impl Setup {
    /// It needs only the model of the start, which may have no answer.
    pub fn new(mode: &'static str, start: &Model) -> Self {
        let heading = Heading::new(Command::Run, start);
        let scope = frame::scope(&heading);
        Self { mode, title: heading.name, scope, version: heading.version, notes: Vec::new() }
    }
}

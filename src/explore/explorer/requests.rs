//! Reads each of the page's requests from JSON, and writes its reply. `page/protocol.js` has the same types.

use super::jobs::{Job, Kind, Sender};
use super::{Explorer, Start, without_panic};
use crate::error::{Error, ErrorKind, Result};
use crate::explore::protocol::{Failure, State, curve_reply, iteration_reply};
use crate::report::frame::{Iteration, Reference};
use crate::results::Answer;
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;

pub enum Reply {
    /// It may tell of a setting that has no answer, or of a request that was superseded.
    Json(String),
    File {
        name: String,
        bytes: Vec<u8>,
    },
    /// No request has that name.
    Unknown,
    /// The body is not what the page would send, for this reason.
    Malformed(String),
}

/// The body of any request, each of which uses only some of the fields.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Request {
    #[serde(flatten)]
    sender: Sender,
    state: State,
    reference: State,
    /// The names of figures that are not drawn by default.
    also: Vec<String>,
    variant: Option<String>,
    /// The keys of the controls that the user added.
    added: Vec<String>,
    /// What the user searches for.
    text: String,
    /// Counted from 1.
    iteration: Option<usize>,
    /// The control and the result of a curve.
    #[serde(flatten)]
    plotted: Option<Plotted>,
    /// The figure to download, its format, and what it plots if it is a curve.
    name: String,
    format: String,
    curve: Option<Plotted>,
}

#[derive(Deserialize)]
struct Plotted {
    key: String,
    result: String,
}

type Handler = fn(&Explorer, &Request, &Job) -> Result<Reply>;

impl Explorer {
    pub fn reply(&self, name: &str, body: &[u8]) -> Reply {
        let request: Request = match serde_json::from_slice(body) {
            Ok(request) => request,
            Err(error) => return Reply::Malformed(error.to_string()),
        };
        let outcome = without_panic(|| match name {
            "controls" => self.list_controls(&request),
            "search" => Ok(self.search(&request)),
            "progress" => Ok(self.progress(&request)),
            "leave" => Ok(self.leave(&request)),
            "case" => self.case_file(&request),
            "answer" => self.as_job(&request, Kind::Answer, Self::answer),
            "iteration" => self.as_job(&request, Kind::Iteration, Self::iteration),
            "curve" => self.as_job(&request, Kind::Curve, Self::curve),
            "figure" => self.as_job(&request, Kind::Download, Self::figure_file),
            _ => Ok(Reply::Unknown),
        });
        outcome.unwrap_or_else(|error| match error.kind() {
            ErrorKind::Interrupted => reply(json!({ "superseded": true })),
            _ => reply(json!({ "error": Failure::of(&error) })),
        })
    }

    /// A job that was cancelled gives no reply of its own, even if it was cancelled too late to be stopped.
    fn as_job(&self, request: &Request, kind: Kind, handler: Handler) -> Result<Reply> {
        let job = self.jobs.begin(&request.sender, kind);
        let reply = handler(self, request, &job);
        job.cancel.check()?;
        reply
    }

    fn list_controls(&self, request: &Request) -> Result<Reply> {
        Ok(reply(json!({ "controls": self.controls.list(request.variant.as_deref(), &request.added)? })))
    }

    fn search(&self, request: &Request) -> Reply {
        reply(json!({ "controls": self.controls.search(request.variant.as_deref(), &request.text) }))
    }

    fn answer(&self, request: &Request, job: &Job) -> Result<Reply> {
        let frame = without_panic(|| {
            let shown = self.shown(request, job)?;
            shown.start.framer.frame(&shown.answer, shown.reference(), &request.also)
        });
        let command = self.command(&request.state);
        Ok(reply(match frame {
            Ok(frame) => json!({ "frame": frame, "command": command }),
            Err(error) => json!({ "error": Failure::of(&error), "command": command }),
        }))
    }

    fn iteration(&self, request: &Request, job: &Job) -> Result<Reply> {
        let iteration = self.iteration_of(&request.state, request.iteration.unwrap_or(1), job)?;
        Ok(reply(iteration_reply(&iteration)))
    }

    fn curve(&self, request: &Request, job: &Job) -> Result<Reply> {
        let Some(Plotted { key, result }) = &request.plotted else {
            return Ok(Reply::Malformed("a curve needs a `key` and a `result`".into()));
        };
        let curve = self.curve_of(&request.state, key, result, job)?;
        Ok(reply(curve_reply(&curve)))
    }

    fn progress(&self, request: &Request) -> Reply {
        let job = self.jobs.foremost(&request.sender.page);
        let progress = job.as_ref().map(|job| &job.progress);
        let message = progress.map(|progress| progress.message()).unwrap_or_default();
        let (done, total) = progress.and_then(|progress| progress.count()).unzip();
        reply(json!({ "message": message, "done": done, "total": total }))
    }

    fn figure_file(&self, request: &Request, job: &Job) -> Result<Reply> {
        let Request { state, name, format, .. } = request;
        let picture = if let Some(Plotted { key, result }) = &request.curve {
            self.curve_of(state, key, result, job)?.picture
        } else if let Some(number) = request.iteration {
            let mut pictures = self.iteration_of(state, number, job)?.pictures.into_iter();
            let picture = pictures.find(|picture| picture.name() == name);
            picture.ok_or_else(|| Error::input("an iteration has no such figure"))?
        } else {
            let shown = self.shown(request, job)?;
            shown.start.framer.picture(&shown.answer, shown.reference(), name)?
        };
        let bytes = picture.file(format)?;
        let suffix = request.iteration.map(|number| format!("_{number}")).unwrap_or_default();
        Ok(Reply::File { name: format!("{}{suffix}.{format}", picture.name()), bytes })
    }

    fn case_file(&self, request: &Request) -> Result<Reply> {
        self.controls.changed_case(&request.state).map(|(name, bytes)| Reply::File { name, bytes })
    }

    /// The tab was closed or reloaded.
    fn leave(&self, request: &Request) -> Reply {
        self.jobs.cancel_all(&request.sender.page);
        reply(json!({}))
    }

    fn shown(&self, request: &Request, job: &Job) -> Result<Shown<'_>> {
        let start = self.start_for(job)?;
        let answer = self.answer_of(&request.state, start, job)?;
        // A state can be shown even if its reference has no answer.
        let reference = (request.reference != request.state)
            .then(|| self.answer_of(&request.reference, start, job).ok())
            .flatten();
        job.cancel.check()?;
        Ok(Shown { start, answer, reference, is_pinned: request.reference != State::default() })
    }

    fn iteration_of(&self, state: &State, number: usize, job: &Job) -> Result<Iteration> {
        let start = self.start_for(job)?;
        start.framer.iteration(&*self.answer_of(state, start, job)?, number)
    }
}

/// A state's answer, and the one that its figures are compared with.
struct Shown<'a> {
    start: &'a Start,
    answer: Arc<Answer>,
    reference: Option<Arc<Answer>>,
    is_pinned: bool,
}

impl Shown<'_> {
    fn reference(&self) -> Option<Reference<'_>> {
        self.reference.as_deref().map(|answer| Reference { answer, is_pinned: self.is_pinned })
    }
}

fn reply(json: Value) -> Reply {
    Reply::Json(json.to_string())
}

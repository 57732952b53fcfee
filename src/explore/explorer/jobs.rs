//! The work that each of the browser's tabs is waiting for, so that a newer request can cancel an older one.

use super::lock;
use crate::cancel::CancelToken;
use crate::progress::Progress;
use serde::Deserialize;
use std::sync::{Arc, Mutex, Weak};

/// Who sent a request, and when.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Sender {
    /// The random name of the tab.
    pub page: String,
    /// The tab counts its requests, which may arrive in another order.
    pub number: u64,
}

/// The kinds of work that can be cancelled. A tab is told the progress of the first kind that it is waiting for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Answer,
    Curve,
    Iteration,
    Download,
}

/// One request that is being worked on.
pub struct Job {
    sender: Sender,
    kind: Kind,
    pub cancel: CancelToken,
    pub progress: Progress,
}

impl Job {
    /// A new answer means a new state, which the older curve and iteration no longer show. A download is always wanted.
    fn replaces(&self, other: &Self) -> bool {
        self.sender.page == other.sender.page
            && self.sender.number > other.sender.number
            && other.kind != Kind::Download
            && (self.kind == other.kind || self.kind == Kind::Answer)
    }
}

/// The jobs that are running. A job leaves the list by being dropped, so a tab that is closed leaves nothing behind.
#[derive(Default)]
pub struct Jobs(Mutex<Vec<Weak<Job>>>);

impl Jobs {
    /// Cancels the jobs that the new one replaces. It is itself cancelled if a request that replaces it overtook it.
    pub fn begin(&self, sender: &Sender, kind: Kind) -> Arc<Job> {
        let progress = Progress::new(false);
        let job = Arc::new(Job { sender: sender.clone(), kind, cancel: CancelToken::default(), progress });
        let mut jobs = lock(&self.0);
        jobs.retain(|job| job.strong_count() > 0);
        for other in jobs.iter().filter_map(Weak::upgrade) {
            if job.replaces(&other) {
                other.cancel.cancel();
            } else if other.replaces(&job) {
                job.cancel.cancel();
            }
        }
        jobs.push(Arc::downgrade(&job));
        job
    }

    /// The jobs that a tab is still waiting for.
    fn of(&self, page: &str) -> Vec<Arc<Job>> {
        let jobs = lock(&self.0);
        let running = jobs.iter().filter_map(Weak::upgrade);
        running.filter(|job| job.sender.page == page && !job.cancel.is_cancelled()).collect()
    }

    /// The job whose progress a tab shows.
    pub fn foremost(&self, page: &str) -> Option<Arc<Job>> {
        self.of(page).into_iter().min_by_key(|job| job.kind)
    }

    /// Whether all the jobs that this one replaces have stopped.
    pub fn have_made_way_for(&self, job: &Job) -> bool {
        !lock(&self.0).iter().filter_map(Weak::upgrade).any(|other| job.replaces(&other))
    }

    pub fn cancel_all(&self, page: &str) {
        self.of(page).iter().for_each(|job| job.cancel.cancel());
    }
}

#[cfg(test)]
mod tests {
    use super::Kind::{Answer, Curve, Download, Iteration};
    use super::*;

    fn cancelled(requests: &[(&str, u64, Kind)]) -> Vec<bool> {
        let jobs = Jobs::default();
        let begin = |&(page, number, kind): &(&str, u64, Kind)| {
            jobs.begin(&Sender { page: page.into(), number }, kind)
        };
        let begun: Vec<Arc<Job>> = requests.iter().map(begin).collect();
        begun.iter().map(|job| job.cancel.is_cancelled()).collect()
    }

    #[test]
    fn an_answer_cancels_all_older_work_of_its_own_tab_but_a_download() {
        let older =
            [("a", 1, Answer), ("a", 2, Curve), ("a", 3, Iteration), ("a", 4, Download), ("b", 1, Answer)];
        assert_eq!(cancelled(&older), [false; 5]);
        let all = [&older[..], &[("a", 5, Answer)]].concat();
        assert_eq!(cancelled(&all), [true, true, true, false, false, false]);
    }

    #[test]
    fn a_request_that_was_overtaken_never_cancels_the_newer_one() {
        assert_eq!(cancelled(&[("a", 2, Answer), ("a", 1, Answer)]), [false, true]);
        assert_eq!(cancelled(&[("a", 3, Curve), ("a", 2, Curve), ("a", 1, Answer)]), [false, true, false]);
    }

    #[test]
    fn finished_jobs_are_forgotten() {
        let jobs = Jobs::default();
        for number in 0..100 {
            jobs.begin(&Sender { page: number.to_string(), number }, Answer);
        }
        assert_eq!(lock(&jobs.0).len(), 1);
        assert!(jobs.foremost("99").is_none());
    }
}

//! Computes the chunks of a page on all threads: first a sample, which shows what the rest will cost, and then the rest.

use super::grid::Grid;
use super::pack::Chunk;
use super::replies::{Outcome, Replier};
use crate::error::Result;
use crate::progress::Progress;
use crate::study::session::Session;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

/// Larger chunks pack hardly better, and the browser would take more than a few milliseconds to open one.
const MOST_IN_CHUNK: usize = 32;
/// A small grid is still cut into this many chunks, so that the sample is a small part of it.
const LEAST_CHUNKS: usize = 16;
/// A slow case gets smaller chunks, so that its size is stated soon.
const MOST_SECONDS_FOR_CHUNK: f64 = 2.0;
/// The sample has this many chunks, or one for each thread if that is more.
const SAMPLED_CHUNKS: usize = 4;

/// The size of a part of the page, and the time that one thread takes over it.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub bytes: f64,
    pub seconds: f64,
}

impl Cost {
    fn add(&mut self, piece: &Piece, times: f64) {
        self.bytes += piece.packed.len() as f64 * times;
        self.seconds += piece.seconds * times;
    }
}

/// Names a chunk. Those of one list follow each other in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Job {
    grid: usize,
    /// The axis whose curves the chunk holds. Without one, it holds answers.
    axis: Option<usize>,
    first_entry: usize,
}

struct Piece {
    packed: String,
    seconds: f64,
    /// One for each answer in the chunk.
    outcomes: Vec<Outcome>,
}

pub struct Work<'a> {
    replier: &'a Replier<'a>,
    pub grids: Vec<Grid>,
    pub chunk_size: usize,
    done: BTreeMap<Job, Piece>,
}

impl<'a> Work<'a> {
    pub fn new(replier: &'a Replier<'a>, grids: Vec<Grid>, seconds_for_point: f64) -> Self {
        let mut work = Self { replier, grids, chunk_size: 1, done: BTreeMap::new() };
        let in_time = (MOST_SECONDS_FOR_CHUNK / seconds_for_point) as usize;
        work.chunk_size = (work.points() / LEAST_CHUNKS).min(in_time).clamp(1, MOST_IN_CHUNK);
        work
    }

    pub fn points(&self) -> usize {
        self.grids.iter().map(Grid::points).fold(0, usize::saturating_add)
    }

    /// Computes a few chunks from all over the grid, and returns what the whole will cost.
    pub fn estimate(&mut self) -> Result<Cost> {
        let jobs = self.answer_jobs();
        let count = SAMPLED_CHUNKS.max(rayon::current_num_threads()).min(jobs.len());
        let sample: Vec<Job> =
            (0..count).map(|index| jobs[(2 * index + 1) * jobs.len() / (2 * count)]).collect();
        self.done =
            Self::in_parallel(&sample, &|job, session| self.answers(job, session, &Progress::new(false)))?;
        let known: Vec<&Outcome> = self.outcomes().collect();
        let mut cost = Cost::default();
        self.done.values().for_each(|piece| cost.add(piece, self.points() as f64 / known.len() as f64));

        // The sample holds no whole lines, so its outcomes stand in for those of the lines. These curves are not kept.
        let mut firsts = self.curve_jobs();
        firsts.retain(|job| job.first_entry == 0);
        let stand_in = |_, point: usize| known[point % known.len()];
        for (job, piece) in Self::in_parallel(&firsts, &|job, _| self.curves(job, &stand_in))? {
            cost.add(&piece, self.grids[job.grid].points() as f64 / self.entries(job).len() as f64);
        }
        Ok(cost)
    }

    pub fn finish(&mut self, progress: &Progress) -> Result<()> {
        let mut jobs = self.answer_jobs();
        jobs.retain(|job| !self.done.contains_key(job));
        progress.count_to(self.points(), self.outcomes().count());
        let answers = Self::in_parallel(&jobs, &|job, session| self.answers(job, session, progress))?;
        self.done.extend(answers);

        let jobs = self.curve_jobs();
        progress.count_to(jobs.len(), 0);
        progress.say("drawing the curves".into());
        let outcome = |grid: usize, point: usize| {
            let job = Job { grid, axis: None, first_entry: point - point % self.chunk_size };
            &self.done[&job].outcomes[point % self.chunk_size]
        };
        let curves =
            Self::in_parallel(&jobs, &|job, _| self.curves(job, &outcome).inspect(|_| progress.advance()))?;
        self.done.extend(curves);
        Ok(())
    }

    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.done.values().flat_map(|piece| &piece.outcomes)
    }

    /// The chunks with a grid's answers, or with the curves along one of its axes.
    pub fn chunks(&self, grid: usize, axis: Option<usize>) -> Vec<&str> {
        let wanted = self.done.iter().filter(|(job, _)| job.grid == grid && job.axis == axis);
        wanted.map(|(_, piece)| piece.packed.as_str()).collect()
    }

    fn jobs(&self, grid: usize, axis: Option<usize>) -> impl Iterator<Item = Job> {
        (0..self.grids[grid].points()).step_by(self.chunk_size).map(move |first_entry| Job {
            grid,
            axis,
            first_entry,
        })
    }

    fn answer_jobs(&self) -> Vec<Job> {
        (0..self.grids.len()).flat_map(|grid| self.jobs(grid, None)).collect()
    }

    fn curve_jobs(&self) -> Vec<Job> {
        let of_grid =
            |grid: usize| (0..self.grids[grid].axes.len()).flat_map(move |axis| self.jobs(grid, Some(axis)));
        (0..self.grids.len()).flat_map(of_grid).collect()
    }

    fn entries(&self, job: Job) -> Range<usize> {
        job.first_entry..(job.first_entry + self.chunk_size).min(self.grids[job.grid].points())
    }

    fn answers(&self, job: Job, session: &mut Session, progress: &Progress) -> Result<Piece> {
        let clock = Instant::now();
        let mut chunk = Chunk::default();
        let mut outcomes = Vec::new();
        for point in self.entries(job) {
            let (reply, outcome) = self.replier.answer(&self.grids[job.grid].state(point), session)?;
            chunk.push(reply);
            outcomes.push(outcome);
            progress.advance();
        }
        Ok(Piece { packed: chunk.packed(), seconds: clock.elapsed().as_secs_f64(), outcomes })
    }

    /// `outcome` is asked with the index of a grid and the number of a point.
    fn curves<'o>(&self, job: Job, outcome: &dyn Fn(usize, usize) -> &'o Outcome) -> Result<Piece> {
        let clock = Instant::now();
        let grid = &self.grids[job.grid];
        let axis = job.axis.unwrap_or_default();
        let positions = grid.axes[axis].positions();
        let mut chunk = Chunk::default();
        for entry in self.entries(job) {
            self.replier.cancel.check()?;
            let points = grid.line(axis, entry / positions);
            let line: Vec<&Outcome> = points.into_iter().map(|point| outcome(job.grid, point)).collect();
            chunk.push(self.replier.curves(grid, axis, &line, entry % positions));
        }
        Ok(Piece { packed: chunk.packed(), seconds: clock.elapsed().as_secs_f64(), outcomes: Vec::new() })
    }

    /// Each thread has a session of its own, and takes the next job when it is free.
    fn in_parallel(
        jobs: &[Job],
        compute: &(dyn Fn(Job, &mut Session) -> Result<Piece> + Sync),
    ) -> Result<BTreeMap<Job, Piece>> {
        let next = AtomicUsize::new(0);
        let work = || {
            let mut session = Session::default();
            let taken = std::iter::from_fn(|| jobs.get(next.fetch_add(1, Ordering::Relaxed)));
            taken.map(|&job| Ok((job, compute(job, &mut session)?))).collect::<Result<Vec<_>>>()
        };
        let pieces: Result<Vec<_>> = rayon::broadcast(|_| work()).into_iter().collect();
        Ok(pieces?.into_iter().flatten().collect())
    }
}

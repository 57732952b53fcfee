//! The horizon is cut into segments that are worked on side by side, one in each *lane* of a vector. A *stage* is
//! the same position in every segment.

use super::lanes::{LANES, Lanes};
use crate::solver::chain::{ByStep, Chain};

/// A cut moves by at most a segment's length over this, since the longest segment sets the time of a sweep.
const LENGTH_PER_SHIFT: usize = 16;

pub struct Grid {
    steps: usize,
    /// The first step of each lane, and then where the last lane ends. They rise, and may pass the end of the horizon.
    starts: [usize; LANES + 1],
    /// The lanes that have a step.
    pub lanes: usize,
    pub stages: usize,
    /// The stages in which every lane has a step.
    pub full_stages: usize,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub stage: usize,
    pub lane: usize,
}

impl Grid {
    /// Segments begin where a run does, if one is near. No run is then cut, and daily runs fall in the same stages of
    /// all lanes, which leaves the other stages with less to do.
    pub fn new(chain: &Chain) -> Self {
        let steps = chain.steps();
        let runs = chain.quotas.first().map_or(&[][..], |quotas| &quotas.runs);
        let first = runs.iter().map(|run| run.first).min().unwrap_or(0);
        let starts: [usize; LANES + 1] = std::array::from_fn(|lane| {
            let even = first + lane * (steps / LANES) + lane.min(steps % LANES);
            let nearest = runs.iter().map(|run| run.first).min_by_key(|start| start.abs_diff(even));
            let may_move =
                |start: &usize| lane < LANES && start.abs_diff(even) <= steps / LANES / LENGTH_PER_SHIFT;
            nearest.filter(may_move).unwrap_or(even)
        });
        let lengths = || starts.windows(2).map(|pair| pair[1] - pair[0]);
        let stages = lengths().max().unwrap_or(0);
        Self { steps, starts, lanes: steps.min(LANES), stages, full_stages: lengths().min().unwrap_or(0) }
    }

    pub fn length(&self, lane: usize) -> usize {
        self.starts[lane + 1] - self.starts[lane]
    }

    #[inline]
    pub fn place(&self, step: usize) -> Place {
        let step = if step < self.starts[0] { step + self.steps } else { step };
        let lane = self.starts.partition_point(|&start| start <= step) - 1;
        Place { stage: step - self.starts[lane], lane }
    }

    #[inline(always)]
    fn step(&self, Place { stage, lane }: Place) -> usize {
        let step = self.starts[lane] + stage;
        if step < self.steps { step } else { step - self.steps }
    }

    /// `factor` times the values at a stage, with zero in lanes that have ended.
    #[inline(always)]
    pub fn gather(&self, values: &ByStep, factor: f64, stage: usize) -> Lanes {
        let at = |lane: usize| values.at(self.step(Place { stage, lane })) * factor;
        if stage >= self.full_stages {
            return Lanes::from_fn(|lane| if stage < self.length(lane) { at(lane) } else { 0.0 });
        }
        match values {
            ByStep::Same(value) => Lanes::all(value * factor),
            ByStep::Each(_) => Lanes::from_fn(at),
        }
    }

    /// A number for each step, from the vector of each stage.
    pub fn scatter(&self, lanes_of: impl Fn(usize) -> Lanes) -> Vec<f64> {
        let mut values = vec![0.0; self.steps];
        for stage in 0..self.stages {
            let lanes = lanes_of(stage);
            for lane in (0..LANES).filter(|&lane| stage < self.full_stages || stage < self.length(lane)) {
                values[self.step(Place { stage, lane })] = lanes[lane];
            }
        }
        values
    }
}

//! Loads as they are served, and their programmes.

use super::book::{Book, Flow};
use super::record::Place;
use crate::hub::{Load, Programme, ProgrammeKind};
use crate::model::PriceRule;
use std::borrow::Cow;

pub(super) struct Service {
    pub demand: Vec<f64>,
    pub served: Vec<f64>,
    pub unserved: Flow,
    pub programmes: Vec<Moves>,
    /// How far the demand that limits are shares of may be from the reported one.
    pub lag: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Moves {
    pub up: Flow,
    pub down: Flow,
}

impl<'a> Book<'a> {
    pub fn load(&mut self, number: usize) -> Service {
        let load: &Load = &self.hub.loads[number];
        let place = Place { kind: "load", name: &load.name };
        self.expect(place, &["baseline"], 0.0, |step| load.baseline[step]);
        let (demand, lag) = (self.column(place, &["demand"]).into_owned(), self.lag(number));
        self.draw(load.carrier, &demand);
        let price = load.lost_load_price.as_ref();
        let unserved = self.share(
            place,
            ["unserved"; 2],
            &demand,
            lag,
            |_| (0.0, f64::from(price.is_some())),
            |step| price.map_or(0.0, |price| price[step]),
        );
        if price.is_some() {
            self.feed(unserved, load.carrier, |_| 1.0);
        }
        let mut served: Vec<f64> =
            (0..self.steps).map(|step| demand[step] - self.at(unserved, step)).collect();
        let mut programmes = Vec::new();
        for programme in &load.programmes {
            let moves = self.programme(place, programme, &demand, lag);
            self.feed(moves.up, load.carrier, |_| -1.0);
            self.feed(moves.down, load.carrier, |_| 1.0);
            for (step, served) in served.iter_mut().enumerate() {
                *served += self.at(moves.up, step) - self.at(moves.down, step);
            }
            programmes.push(moves);
        }
        if price.is_some() && !programmes.is_empty() {
            let family = self.family(place, "served", &["served"]);
            for (step, &demand) in demand.iter().enumerate() {
                let mut row = self.row(family, step);
                row.allowance += lag;
                for flow in programmes.iter().map(|moves| moves.down).chain([unserved]) {
                    self.add(&mut row, flow, step, 1.0);
                }
                self.at_most(row, demand);
            }
        }
        self.expect(place, &["served"], 1e-8 * super::book::peak(&demand) + lag, |step| served[step]);
        Service { served: self.column(place, &["served"]).into_owned(), demand, unserved, programmes, lag }
    }

    /// Under marginal prices the limits are shares of the last iteration's demand, which the residual bounds.
    fn lag(&self, load: usize) -> f64 {
        let (settings, summary) = (&self.model.settings, self.record.summary);
        if settings.rule != PriceRule::Marginal
            || settings.inelastic
            || self.model.customers[load].elasticity.is_none()
        {
            return 0.0;
        }
        let whole = summary.residual * self.hub.loads.iter().flat_map(|load| &load.baseline).sum::<f64>();
        let own = settings.tolerance * self.hub.loads[load].baseline.iter().sum::<f64>();
        if summary.converged { whole.min(own) } else { whole }
    }

    /// Enters a column whose bounds are `shares` of the demand.
    fn share(
        &mut self,
        place: Place<'a>,
        [field, way]: [&'static str; 2],
        demand: &[f64],
        lag: f64,
        shares: impl Fn(usize) -> (f64, f64),
        price: impl Fn(usize) -> f64,
    ) -> Flow {
        let values: Cow<[f64]> =
            if field == way { self.column(place, &[field]) } else { self.column(place, &[field, way]) };
        let bounds = |step: usize| {
            let (least, most) = shares(step);
            let near = |share: f64| {
                let bound = if share.is_finite() { share * demand[step] } else { share };
                if share.is_finite() && (values[step] - bound).abs() <= share * lag {
                    values[step]
                } else {
                    bound
                }
            };
            (near(least), near(most))
        };
        self.flow(place, field, &values, bounds, price)
    }

    fn programme(&mut self, place: Place<'a>, programme: &Programme, demand: &[f64], lag: f64) -> Moves {
        let (name, steps) = (programme.kind.name(), self.steps);
        let up_shares = |step: usize| match &programme.kind {
            ProgrammeKind::Transfer { delay } if step < *delay => (0.0, 0.0),
            ProgrammeKind::Curtail { .. } => (0.0, f64::INFINITY),
            ProgrammeKind::PriceBased { forced } if forced[step] < 0.0 => (0.0, 0.0),
            ProgrammeKind::PriceBased { forced } => (forced[step], programme.up),
            _ => (0.0, programme.up),
        };
        let down_shares = |step: usize| match &programme.kind {
            ProgrammeKind::Transfer { delay } if step + delay >= steps => (0.0, 0.0),
            ProgrammeKind::Curtail { rebound } if rebound.iter().any(|(delay, _)| step + delay >= steps) => {
                (0.0, 0.0)
            }
            ProgrammeKind::PriceBased { forced } if forced[step] > 0.0 => (0.0, 0.0),
            ProgrammeKind::PriceBased { forced } => (-forced[step], programme.down),
            _ => (0.0, programme.down),
        };
        let up_reward =
            if matches!(programme.kind, ProgrammeKind::Curtail { .. }) { 0.0 } else { programme.reward };
        let up = self.share(place, [name, "up"], demand, lag, up_shares, |_| up_reward);
        let down = self.share(place, [name, "down"], demand, lag, down_shares, |_| programme.reward);
        let (family, noise) =
            (self.family(place, name, &[name]).across_steps(self), 1e-8 * super::book::peak(demand));
        match &programme.kind {
            ProgrammeKind::Shift { max_delay: Some(delay) } => {
                self.bounded_shift(place, Moves { up, down }, *delay, noise)
            }
            ProgrammeKind::Shift { max_delay: None } | ProgrammeKind::PriceBased { .. } => {
                for day in &self.hub.axis.days {
                    let mut row = self.row(family, day.start);
                    row.allowance += noise;
                    for step in day.clone() {
                        self.add(&mut row, up, step, 1.0);
                        self.add(&mut row, down, step, -1.0);
                    }
                    self.equal(row, 0.0);
                }
            }
            ProgrammeKind::Transfer { delay } => {
                self.either_or(up, down);
                for step in 0..steps.saturating_sub(*delay) {
                    let mut row = self.row(family, step);
                    row.allowance += noise;
                    self.add(&mut row, down, step, 1.0);
                    self.add(&mut row, up, step + delay, -1.0);
                    self.equal(row, 0.0);
                }
            }
            ProgrammeKind::Curtail { rebound } => {
                for step in 0..steps {
                    let mut row = self.row(family, step);
                    row.allowance += noise;
                    self.add(&mut row, up, step, 1.0);
                    for &(delay, share) in rebound.iter().filter(|(delay, _)| *delay <= step) {
                        self.add(&mut row, down, step - delay, -share);
                    }
                    self.equal(row, 0.0);
                }
            }
        }
        self.hold_if_rolling(up, |_| true);
        self.hold_if_rolling(down, |_| true);
        Moves { up, down }
    }

    /// Load that is still owed was put off within the delay, and load that is ahead was brought forward within it.
    fn bounded_shift(&mut self, place: Place<'a>, Moves { up, down }: Moves, delay: usize, noise: f64) {
        self.either_or(up, down);
        let days = &self.hub.axis.days;
        let (mut behind, mut most) = (vec![0.0; self.steps], vec![f64::INFINITY; self.steps]);
        for day in days {
            let mut sum = 0.0;
            for (step, behind) in (day.start..).zip(&mut behind[day.start..day.end - 1]) {
                sum += self.at(down, step) - self.at(up, step);
                *behind = sum;
            }
            most[day.end - 1] = 0.0;
        }
        let [owed, ahead] = [1.0, -1.0].map(|sign: f64| {
            let values: Vec<f64> = behind.iter().map(|behind| (sign * behind).max(0.0)).collect();
            self.flow(place, "shift.max_delay", &values, |step| (0.0, most[step]), |_| 0.0)
        });
        let [carried, later, earlier] = ["max_delay", "max_delay_later", "max_delay_earlier"]
            .map(|name| self.family(place, "shift.max_delay", &["shift", name]).across_steps(self));
        let noise = noise + 0.1 * super::TOLERANCE * (self.peak(up) + self.peak(down));
        for day in days {
            for step in day.clone() {
                let mut row = self.row(carried, step);
                row.allowance += noise;
                for (flow, factor) in [(owed, 1.0), (ahead, -1.0), (down, -1.0), (up, 1.0)] {
                    self.add(&mut row, flow, step, factor);
                }
                if step > day.start {
                    self.add(&mut row, owed, step - 1, -1.0);
                    self.add(&mut row, ahead, step - 1, 1.0);
                }
                self.equal(row, 0.0);
                for (family, open, moved) in [(later, owed, down), (earlier, ahead, up)] {
                    let mut row = self.row(family, step);
                    row.allowance += noise;
                    self.add(&mut row, open, step, 1.0);
                    for earlier in (day.start..=step).rev().take(delay) {
                        self.add(&mut row, moved, earlier, -1.0);
                    }
                    self.at_most(row, 0.0);
                }
            }
        }
        self.hold_if_rolling(owed, |_| true);
        self.hold_if_rolling(ahead, |_| true);
    }
}

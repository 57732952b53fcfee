//! Supplies, sources and dumps.

use super::book::{Book, Flow};
use super::record::Place;
use crate::hub::{Dump, Source, Supply};

#[derive(Clone, Copy)]
pub(super) struct Trade {
    pub import: Flow,
    pub export: Flow,
}

impl<'a> Book<'a> {
    pub fn supply(&mut self, supply: &'a Supply) -> Trade {
        let (place, selling) = (Place { kind: "supply", name: &supply.name }, supply.export.as_ref());
        let exclusive = selling.is_some_and(|export| export.exclusive);
        self.expect(place, &["price"], 0.0, |step| supply.price[step]);
        let values = self.column(place, &["import"]);
        let bounds = |step: usize| (if exclusive { 0.0 } else { supply.min[step] }, supply.max[step]);
        let import = self
            .flow(place, "import", &values, bounds, |step| supply.price[step] + supply.emissions.cost[step]);
        let export = self.reported(
            place,
            "export",
            |step| selling.map_or(0.0, |export| export.max[step]),
            |step| selling.map_or(0.0, |export| -export.price[step] - export.credit.cost[step]),
        );
        self.feed(import, supply.carrier, |_| 1.0);
        if selling.is_some() {
            self.feed(export, supply.carrier, |_| -1.0);
        }
        if exclusive {
            self.either_or(import, export);
            self.threshold(import, |step| supply.min[step]);
        }
        self.demand_charges(place, supply, import);
        Trade { import, export }
    }

    /// A period's peak is a flow in its first step, which is priced and which no import of the period exceeds.
    fn demand_charges(&mut self, place: Place<'a>, supply: &Supply, import: Flow) {
        for (number, charge) in (1_usize..).zip(&supply.demand_charges) {
            let (mut peaks, mut most) = (vec![0.0; self.steps], vec![0.0; self.steps]);
            for period in &charge.periods {
                peaks[period[0]] = period.iter().map(|&step| self.at(import, step)).fold(0.0, f64::max);
                most[period[0]] = f64::INFINITY;
            }
            let price = charge.price / self.hours;
            let peak = self.flow(place, "peak", &peaks, |step| (0.0, most[step]), |_| price);
            let family = self.family(place, "peak", &["under_peak", &number.to_string()]).across_steps(self);
            for period in &charge.periods {
                for &step in period {
                    let mut row = self.row(family, step);
                    self.add(&mut row, import, step, 1.0);
                    self.add(&mut row, peak, period[0], -1.0);
                    self.at_most(row, 0.0);
                }
            }
            self.hold_if_rolling(peak, |_| true);
            self.hold_if_rolling(import, |_| true);
        }
    }

    pub fn source(&mut self, source: &'a Source) -> Flow {
        let (place, available) = (Place { kind: "source", name: &source.name }, |step: usize| {
            source.rating * source.profile[step]
        });
        self.expect(place, &["available"], 0.0, available);
        let output =
            self.reported(place, "output", available, |step| source.cost[step] + source.emissions.cost[step]);
        self.feed(output, source.carrier, |_| 1.0);
        output
    }

    pub fn dump(&mut self, dump: &'a Dump) -> Flow {
        let place = Place { kind: "dump", name: &dump.name };
        let input = self.reported(place, "input", |step| dump.max[step], |step| dump.cost[step]);
        self.feed(input, dump.carrier, |_| -1.0);
        input
    }
}

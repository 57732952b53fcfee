//! The fuels of the converters that provide the reserve, and how much more of each the hub could obtain.

use super::{Headroom, Headrooms, LevelRange, Provider};
use crate::dispatch::amount::Amount::Fixed;
use crate::hub::{Carrier, Mode};

/// The most of a carrier that can be obtained is estimated over chains of up to this many converters.
const LONGEST_CHAIN: usize = 4;

/// The largest flow of its first input at which a mode can run, if `obtainable` is the most that can be had of each
/// carrier.
pub(super) fn obtainable_input(mode: &Mode, obtainable: &[f64], step: usize) -> f64 {
    let needed = mode.other_inputs.iter().filter(|other| other.ratio[step] > 0.0);
    needed
        .map(|other| obtainable[other.carrier.0] / other.ratio[step])
        .fold(obtainable[mode.input.0], f64::min)
}

impl<'a> Headrooms<'a> {
    pub fn fuels(&self) -> Vec<Carrier> {
        let mut fuels: Vec<Carrier> = self
            .providers
            .iter()
            .filter_map(|provider| provider.mode(self.hub))
            .flat_map(Mode::input_carriers)
            .collect();
        fuels.sort_unstable_by_key(|fuel| fuel.0);
        fuels.dedup();
        fuels
    }

    /// The efficiency with which a provider makes the reserve's carrier from `fuel`, if it does so.
    pub fn efficiency(&self, provider: Provider, fuel: Carrier, step: usize) -> Option<f64> {
        let mode = provider.mode(self.hub)?;
        let made = mode.efficiency_to(self.reserve.carrier)?[step];
        let taken = mode.intake(fuel, step);
        (made > 0.0 && taken > 0.0).then(|| made / taken)
    }

    /// The storages that can deliver `fuel`.
    pub fn fuel_storages(&self, fuel: Carrier) -> impl Iterator<Item = Provider> + use<'a> {
        let storages = &self.hub.storages;
        (0..storages.len()).filter(move |&storage| storages[storage].carrier == fuel).map(Provider::Storage)
    }

    /// How much more `fuel` can be had without storages: by importing or making more, or by exporting or
    /// dumping less.
    pub fn spare_fuel(&self, fuel: Carrier, step: usize) -> Headroom {
        let hub = self.hub;
        let mut spare = Headroom::default();
        for (supply, columns) in hub.supplies.iter().zip(&self.columns.supplies) {
            if supply.carrier == fuel {
                spare.limits.push(Fixed(supply.max[step]));
                spare.terms.push((columns.import.at(step), 1.0));
                spare.terms.extend(columns.export.map(|export| (export.at(step), -1.0)));
            }
        }
        for (source, columns) in hub.sources.iter().zip(&self.columns.sources) {
            if source.carrier == fuel {
                spare.limits.push(self.purpose.rating(source).times(source.profile[step]));
                spare.terms.push((columns.output.at(step), 1.0));
            }
        }
        for (dump, input) in hub.dumps.iter().zip(&self.columns.dumps) {
            if dump.carrier == fuel {
                spare.terms.push((input.at(step), -1.0));
            }
        }
        for (converter, columns) in hub.converters.iter().zip(&self.columns.converters) {
            for (mode, input) in converter.modes.iter().zip(&columns.inputs) {
                // Fuel that is made from the reserve's own carrier adds nothing to the reserve.
                let Some(efficiency) =
                    mode.efficiency_to(fuel).filter(|_| mode.intake(self.reserve.carrier, step) == 0.0)
                else {
                    continue;
                };
                let limit = self.purpose.input_limit(converter, mode, step);
                let obtainable = obtainable_input(mode, &self.obtainable[step], step);
                let most_input =
                    if limit.at_largest_size(hub) <= obtainable { limit } else { Fixed(obtainable) };
                spare.limits.push(most_input.times(efficiency[step]));
                spare.terms.push((input.at(step), efficiency[step]));
            }
        }
        if spare.limits.iter().any(|limit| limit.coefficient().is_infinite()) {
            Headroom::unlimited()
        } else {
            spare
        }
    }

    /// For each carrier, an upper bound on the power that could enter it in a step, ignoring all competing
    /// uses.
    pub(super) fn most_obtainable(&self, step: usize) -> Vec<f64> {
        let Self { hub, purpose, .. } = *self;
        let mut direct = vec![0.0; hub.carriers.len()];
        for supply in &hub.supplies {
            direct[supply.carrier.0] += supply.max[step];
        }
        for source in &hub.sources {
            direct[source.carrier.0] +=
                purpose.rating(source).times(source.profile[step]).at_largest_size(hub);
        }
        for (storage, LevelRange { lowest, highest }) in hub.storages.iter().zip(&self.levels) {
            let emptying = (highest - lowest) / hub.axis.hours().min(self.reserve.duration);
            direct[storage.carrier.0] += purpose
                .storage_amount(storage, storage.discharge.max[step].min(emptying))
                .at_largest_size(hub);
        }
        let mut most = direct.clone();
        for _ in 0..LONGEST_CHAIN {
            let mut next = direct.clone();
            for converter in &hub.converters {
                for mode in &converter.modes {
                    let input = purpose
                        .input_limit(converter, mode, step)
                        .at_largest_size(hub)
                        .min(obtainable_input(mode, &most, step));
                    for output in mode.outputs.iter().filter(|output| output.efficiency[step] > 0.0) {
                        next[output.carrier.0] += output.efficiency[step] * input;
                    }
                }
            }
            most = next;
        }
        most
    }
}

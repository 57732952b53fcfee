//! Warns where a case's step is longer than its data's, and the averaging changes the answer.
//!
//! A mean hides the peak within a step, which matters if a peak is billed or limited. It also hides any correlation of
//! a load or a source with a price within a step, which changes the cost.

use crate::case::keys::join;
use crate::case::reader::{AveragedSeries, Reader};
use crate::case::schema::{self, CaseFile, Entry, Series, enabled};
use crate::error::Result;
use crate::hub::{Hub, Load, Mode};
use crate::statistics::peak;
use crate::words::rounded;

/// Values that differ by less than this share are taken to be equal.
const ROUNDING: f64 = 1e-9;
/// A correlation with a price is reported if it changes the cost by more than this share.
const COST_TOLERANCE: f64 = 0.01;

pub fn warnings(reader: &Reader, hub: &Hub) -> Result<Vec<String>> {
    let charged = hub.supplies.iter().find(|supply| !supply.demand_charges.is_empty());
    let check = Check {
        reader,
        hub,
        prices: supply_prices(reader.file, hub),
        steps_text: format!("steps of {} minutes", reader.axis.step_seconds / 60),
        demand_charge_effect: charged.map(|supply| {
            format!("the demand charge of supply `{}` is billed on the peak of such means", supply.name)
        }),
    };
    let mut warnings = Vec::new();
    for (entry, load) in reader.file.loads().iter().zip(&hub.loads) {
        warnings.extend(check.load(entry, load)?);
    }
    let sources = enabled("source", &reader.file.source);
    for (entry, source) in sources.iter().zip(&hub.sources) {
        warnings.extend(check.source_against_prices(entry, &source.profile)?);
    }
    for entry in &sources {
        warnings.extend(check.source_against_demand_charge(entry)?);
    }
    Ok(warnings)
}

struct Check<'a> {
    reader: &'a Reader<'a>,
    hub: &'a Hub,
    prices: Vec<AveragedSeries<'a>>,
    /// How messages describe the case's steps.
    steps_text: String,
    /// The clause that messages add if some supply has a demand charge.
    demand_charge_effect: Option<String>,
}

impl Check<'_> {
    fn load(&self, entry: &Entry<schema::Load>, load: &Load) -> Result<Option<String>> {
        let key = format!("{}.baseline", entry.key);
        // The hub's baseline is the stated one only for a single customer.
        let Some(written) = entry.table.baseline.as_ref().filter(|_| entry.table.members.is_none()) else {
            return Ok(None);
        };
        if self.reader.substep_count(&key, written)? == 1 {
            return Ok(None);
        }
        let baseline = AveragedSeries { key, written, means: load.baseline.clone() };
        let Some(true_peak) = self.hidden_peak(&baseline)? else { return Ok(None) };
        let mean_peak = peak(&load.baseline);
        // Whether the data exceed a limit that their means stay within.
        let is_exceeded = |limit: f64| (mean_peak..true_peak * (1.0 - ROUNDING)).contains(&limit);

        let file = self.reader.file;
        let mut effects = Vec::from_iter(self.demand_charge_effect.clone());
        if file.tariffs_of(entry.table).into_iter().any(schema::Tariff::bills_peaks_of_steps) {
            effects.push("its tariff bills the peak of such means".into());
        }
        if !self.hub.sizes.is_empty() && is_exceeded(mean_peak) {
            effects.push("`plan` finds sizes for the peak of such means".into());
        }
        for supply in &self.hub.supplies {
            if supply.carrier == load.carrier && is_exceeded(peak(&supply.max)) {
                effects.push(format!("`{}.max` holds only for such means", join("supply", &supply.name)));
            }
        }
        for converter in &self.hub.converters {
            let most_output =
                |mode: &Mode| Some(peak(&mode.max_input) * peak(mode.efficiency_to(load.carrier)?));
            if converter.modes.iter().filter_map(most_output).any(is_exceeded) {
                effects.push(format!(
                    "the limit of `{}` holds only for such means",
                    join("converter", &converter.name)
                ));
            }
        }
        for price in &self.prices {
            if self.is_correlated(&baseline, price)? {
                effects.push(format!("its cost misses that it moves with `{}` within a step", price.key));
            }
        }
        Ok((!effects.is_empty()).then(|| {
            format!(
                "`{}` reaches {}, and is averaged over {} to a peak of {}: {}; shorten `time.step`",
                baseline.key,
                rounded(true_peak),
                self.steps_text,
                rounded(mean_peak),
                effects.join(", and ")
            )
        }))
    }

    /// Warns of each price that a source's output is correlated with. The wind or the sun stands in for the output of a
    /// turbine or a panel.
    fn source_against_prices(&self, entry: &Entry<schema::Source>, profile: &[f64]) -> Result<Vec<String>> {
        let table = entry.table;
        let Some((field, written)) = driving_series(table).filter(|_| table.solar_heat.is_none()) else {
            return Ok(Vec::new());
        };
        let key = format!("{}.{field}", entry.key);
        if self.reader.substep_count(&key, written)? == 1 {
            return Ok(Vec::new());
        }
        let means = if table.available.is_some() {
            profile.to_vec()
        } else {
            self.reader.sample_substeps(&key, written, 1)?
        };
        let output = AveragedSeries { key, written, means };
        let mut warnings = Vec::new();
        for price in &self.prices {
            if self.is_correlated(&output, price)? {
                warnings.push(format!(
                    "`{}` is averaged over {}, so its worth misses that it moves with `{}` within a step; shorten `time.step`",
                    output.key, self.steps_text, price.key
                ));
            }
        }
        Ok(warnings)
    }

    /// Averaging a source hides its dips, in which the import peaks.
    fn source_against_demand_charge(&self, entry: &Entry<schema::Source>) -> Result<Option<String>> {
        let (Some(effect), Some((_, series))) = (&self.demand_charge_effect, driving_series(entry.table))
        else {
            return Ok(None);
        };
        let data_step = self.reader.finder.find(&entry.key, series)?.and_then(|found| found.track.step);
        let is_averaged = data_step.is_some_and(|step| step < self.reader.axis.step_seconds);
        Ok(is_averaged.then(|| {
            format!("the output of `{}` is averaged over {}, and {effect}", entry.key, self.steps_text)
        }))
    }

    /// The highest value of the data, if they vary within any step.
    fn hidden_peak(&self, series: &AveragedSeries) -> Result<Option<f64>> {
        let (substeps, values) = self.reader.at_own_resolution(series)?;
        let varies = values
            .chunks(substeps)
            .zip(&series.means)
            .any(|(step, mean)| peak(step) > mean * (1.0 + ROUNDING));
        Ok(varies.then(|| peak(&values)))
    }

    /// Whether the cost of `flow` at `price` comes out noticeably different from the means than from the data.
    fn is_correlated(&self, flow: &AveragedSeries, price: &AveragedSeries) -> Result<bool> {
        if self.reader.substep_count(&price.key, price.written)? == 1 {
            return Ok(false);
        }
        let exact: f64 =
            self.reader.mean_of_function([flow, price], &|[flow, price]| flow * price)?.iter().sum();
        let from_means = || flow.means.iter().zip(&price.means).map(|(flow, price)| flow * price);
        Ok((exact - from_means().sum::<f64>()).abs()
            > COST_TOLERANCE * from_means().map(f64::abs).sum::<f64>())
    }
}

/// The series that a source's output mainly follows, with its key within the source's table.
fn driving_series(table: &schema::Source) -> Option<(&'static str, &Series)> {
    let available = table.available.as_ref().map(|series| ("available", series));
    available
        .or(table.wind.as_ref().map(|wind| ("wind.speed", &wind.speed)))
        .or(table.pv.as_ref().map(|pv| ("pv.irradiance", &pv.irradiance)))
        .or(table.solar_heat.as_ref().map(|heat| ("solar_heat.irradiance", &heat.irradiance)))
}

/// Every series that multiplies a supply's flows: its prices and its emission factors.
fn supply_prices<'a>(file: &'a CaseFile, hub: &Hub) -> Vec<AveragedSeries<'a>> {
    let mut prices = Vec::new();
    for (Entry { key, table, .. }, supply) in file.supplies().into_iter().zip(&hub.supplies) {
        let mut add = |field: &str, written: &'a Series, means: &[f64]| {
            prices.push(AveragedSeries { key: format!("{key}.{field}"), written, means: means.to_vec() });
        };
        add("price", &table.price, &supply.price);
        let mut emitters = vec![("emissions", &table.emissions, &supply.emissions)];
        if let Some((written, export)) = table.export.as_ref().zip(supply.export.as_ref()) {
            add("export.price", &written.price, &export.price);
            emitters.push(("export.emission_credit", &written.emission_credit, &export.credit));
        }
        for (field, written, emissions) in emitters {
            for (written, (pollutant, factors)) in written.values().zip(&emissions.factors) {
                add(&join(field, pollutant), written, factors);
            }
        }
    }
    prices
}

//! Series whose data are finer than the case's step. Their mean over a step serves only a use that is linear in them.

use super::enabled;
use super::reader::Reader;
use crate::case::Allowed;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Series};
use crate::error::Result;
use crate::hub::{self, Hub};
use crate::statistics::peak;
use crate::time::HOUR;
use crate::words::rounded;

/// A series as written, and its mean in each step.
pub struct Input<'a> {
    key: String,
    written: &'a Series,
    pub values: hub::Series,
}

impl Reader<'_> {
    pub fn input<'s>(&mut self, key: String, written: &'s Series, allowed: Allowed) -> Result<Input<'s>> {
        Ok(Input { values: self.series(key.clone(), written, allowed)?, key, written })
    }

    /// The mean of `curve` in each step, worked out at the data's own steps.
    pub fn through_curve<const N: usize>(
        &self,
        inputs: [&Input; N],
        curve: impl Fn([f64; N]) -> f64,
    ) -> Result<hub::Series> {
        let (parts, fine) = self.in_parts(&inputs)?;
        let at = |place: usize| curve(std::array::from_fn(|input| fine[input][place]));
        let mean = |step: usize| (step * parts..(step + 1) * parts).map(at).sum::<f64>() / parts as f64;
        Ok((0..self.axis.steps()).map(mean).collect())
    }

    /// Into how many parts a step is cut for all the inputs to be level in each, and their values in those parts.
    fn in_parts(&self, inputs: &[&Input]) -> Result<(usize, Vec<hub::Series>)> {
        let cuts =
            inputs.iter().map(|input| self.parts(&input.key, input.written)).collect::<Result<Vec<_>>>()?;
        let parts = self.frame.common_parts(&cuts);
        let mut fine = Vec::new();
        for (input, own_parts) in inputs.iter().zip(cuts) {
            if own_parts == 1 {
                fine.push(input.values.iter().flat_map(|value| std::iter::repeat_n(*value, parts)).collect());
                continue;
            }
            let mut values = self.sample_parts(&input.key, input.written, parts)?;
            let factors = self.finder.document.factors.get(&input.key).into_iter().flatten();
            for (step, factor) in values.chunks_mut(parts).zip(factors.cycle()) {
                for value in step {
                    *value *= factor;
                }
            }
            fine.push(values);
        }
        Ok((parts, fine))
    }

    fn parts(&self, key: &str, series: &Series) -> Result<usize> {
        match (self.finder.track(key, series)?, series) {
            (Some((_, track)), _) => self.frame.parts_for(&track),
            (None, Series::Table(table)) => match &table.values {
                Some(inner) => self.parts(key, inner),
                None => Ok(self.frame.parts_of(HOUR)),
            },
            _ => Ok(1),
        }
    }

    /// Of a series that has several parts in a step: a file's column, `daily` values, or a table around either.
    fn sample_parts(&self, key: &str, series: &Series, parts: usize) -> Result<hub::Series> {
        let frame = self.frame.cut(parts);
        let table = if let Series::Table(table) = series { Some(table) } else { None };
        let track = self.finder.track(key, series)?.map(|(_, track)| track);
        let values = match (&track, table.and_then(|table| table.values.as_ref())) {
            (Some(track), _) => frame.sample(track)?.0,
            (None, Some(inner)) => self.sample_parts(key, inner, parts)?,
            (None, None) => {
                frame.axis().by_hour(table.and_then(|table| table.daily.as_deref()).unwrap_or(&[0.0; 24]))
            }
        };
        let (factor, offset) = self.factor_and_offset(key, series, track.as_deref());
        Ok(values.into_iter().map(|value| value * factor + offset).collect())
    }

    /// Warns where averaging hides a peak that costs money or passes a limit, or a load's match with its price.
    pub fn note_averaging(&mut self, hub: &Hub) -> Result<()> {
        let file = self.file;
        let step = format!("steps of {} minutes", self.axis.step_seconds / 60);
        let charged = hub.supplies.iter().find(|supply| !supply.demand_charges.is_empty());
        let lowered = charged.map(|supply| {
            format!("the demand charge of supply `{}` is billed on the peak of such means", supply.name)
        });
        let prices = prices(file, hub);
        for ((_, key, table), load) in enabled!(file.load).zip(&hub.loads) {
            let key = key + ".baseline";
            let Some(written) = &table.baseline else { continue };
            if self.parts(&key, written)? == 1 {
                continue;
            }
            let baseline = Input { key, written, values: load.baseline.clone() };
            let Some(highest) = self.hidden_peak(&baseline)? else { continue };
            let (key, mean_peak) = (&baseline.key, peak(&load.baseline));
            let passed = |limit: f64| (mean_peak..highest * (1.0 - 1e-9)).contains(&limit);
            let mut harms: Vec<String> = lowered.iter().cloned().collect();
            if file.tariff_of(table).is_some_and(crate::case::schema::Tariff::bills_peaks) {
                harms.push("its tariff bills the peak of such means".into());
            }
            if !hub.sizes.is_empty() && passed(mean_peak) {
                harms.push("`plan` finds sizes for the peak of such means".into());
            }
            for ((_, key, _), supply) in enabled!(file.supply).zip(&hub.supplies) {
                if supply.carrier == load.carrier && passed(peak(&supply.max)) {
                    harms.push(format!("`{key}.max` holds only for such means"));
                }
            }
            for ((_, key, _), converter) in enabled!(file.converter).zip(&hub.converters) {
                let most =
                    |mode: &hub::Mode| Some(peak(&mode.max_input) * peak(mode.yield_on(load.carrier)?));
                if converter.modes.iter().filter_map(most).any(passed) {
                    harms.push(format!("the limit of `{key}` holds only for such means"));
                }
            }
            for price in &prices {
                if self.moves_with(&baseline, price)? {
                    harms.push(format!("its cost misses that it moves with `{}` within a step", price.key));
                }
            }
            if !harms.is_empty() {
                self.warnings.push(format!(
                    "`{key}` reaches {}, and is averaged over {step} to a peak of {}: {}; shorten `time.step`",
                    rounded(highest),
                    rounded(mean_peak),
                    harms.join(", and ")
                ));
            }
        }
        for ((_, key, table), source) in enabled!(file.source).zip(&hub.sources) {
            let wind = table.wind.as_ref().map(|wind| ("wind.speed", &wind.speed));
            let sun = table.pv.as_ref().map(|pv| ("pv.irradiance", &pv.irradiance));
            let Some((field, written)) =
                table.available.as_ref().map(|series| ("available", series)).or(wind).or(sun)
            else {
                continue;
            };
            let key = format!("{key}.{field}");
            if self.parts(&key, written)? == 1 {
                continue;
            }
            let values = if field == "available" {
                source.profile.clone()
            } else {
                self.sample_parts(&key, written, 1)?
            };
            let output = Input { key, written, values };
            for price in &prices {
                if self.moves_with(&output, price)? {
                    self.warnings.push(format!("`{}` is averaged over {step}, so its worth misses that it moves with `{}` within a step; shorten `time.step`", output.key, price.key));
                }
            }
        }
        let Some(lowered) = lowered else { return Ok(()) };
        for (name, _, table) in enabled!(file.source) {
            let key = join("source", name);
            let wind = table.wind.as_ref().map(|wind| &wind.speed);
            let sun = table.pv.as_ref().map(|pv| &pv.irradiance);
            let heat = table.solar_heat.as_ref().map(|heat| &heat.irradiance);
            if let Some(series) = table.available.as_ref().or(wind).or(sun).or(heat)
                && self
                    .finder
                    .track(&key, series)?
                    .is_some_and(|(_, track)| track.step.is_some_and(|own| own < self.axis.step_seconds))
            {
                self.warnings.push(format!("the output of `{key}` is averaged over {step}, and {lowered}"));
            }
        }
        Ok(())
    }

    /// The highest value of the data, if they vary within any step.
    fn hidden_peak(&self, input: &Input) -> Result<Option<f64>> {
        let (parts, fine) = self.in_parts(&[input])?;
        let varies =
            fine[0].chunks(parts).zip(&input.values).any(|(step, mean)| peak(step) > mean * (1.0 + 1e-9));
        Ok(varies.then(|| peak(&fine[0])))
    }

    /// Whether the product of the means misses the mean of the products by more than 1 %.
    fn moves_with(&self, load: &Input, price: &Input) -> Result<bool> {
        if self.parts(&price.key, price.written)? == 1 {
            return Ok(false);
        }
        let exact: f64 = self.through_curve([load, price], |[load, price]| load * price)?.iter().sum();
        let products = || load.values.iter().zip(&price.values).map(|(load, price)| load * price);
        Ok((exact - products().sum::<f64>()).abs() > 0.01 * products().map(f64::abs).sum::<f64>())
    }
}

/// Each series that prices a supply's flows.
fn prices<'a>(file: &'a CaseFile, hub: &Hub) -> Vec<Input<'a>> {
    let mut prices = Vec::new();
    for ((_, key, table), supply) in enabled!(file.supply).zip(&hub.supplies) {
        prices.push(Input {
            key: format!("{key}.price"),
            written: &table.price,
            values: supply.price.clone(),
        });
        let mut factors = vec![("emissions", &table.emissions, &supply.emissions)];
        if let Some((written, export)) = table.export.as_ref().zip(supply.export.as_ref()) {
            prices.push(Input {
                key: format!("{key}.export.price"),
                written: &written.price,
                values: export.price.clone(),
            });
            factors.push(("export.emission_credit", &written.emission_credit, &export.credit));
        }
        for (field, written, emissions) in factors {
            for (written, (name, values)) in written.values().zip(&emissions.factors) {
                prices.push(Input {
                    key: join(&format!("{key}.{field}"), name),
                    written,
                    values: values.clone(),
                });
            }
        }
    }
    prices
}

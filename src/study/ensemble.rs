//! A case as scenarios × representative periods, each an ordinary case.

use super::sampling::{self, Law};
use crate::case::Allowed::{Between, Positive, Share};
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Distribution, Uncertainty};
use crate::case::{Document, number};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::overview::Reduction;
use crate::sheet::Sheet;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

const MOST_SAMPLES: usize = 5000;
const MOST_KEPT: usize = 500;
/// Samples × steps × uncertain series, all of which are held for the reduction.
const MOST_FACTORS: usize = 40_000_000;
const MOST_MEMBERS: usize = 20_000;

pub struct Period {
    pub name: String,
    /// Times a year.
    pub repeat: f64,
    pub document: Document,
    pub model: Model,
}

pub struct Scenario {
    pub name: String,
    pub probability: f64,
    /// One for each period.
    pub documents: Vec<Document>,
}

pub struct Ensemble {
    pub periods: Vec<Period>,
    pub scenarios: Vec<Scenario>,
    /// How the samples were reduced, if they were.
    pub reduction: Option<Reduction>,
}

/// One period of one scenario.
pub struct Place<'a> {
    pub scenario: &'a Scenario,
    pub period: &'a Period,
    pub document: &'a Document,
}

impl Ensemble {
    /// Scenario by scenario.
    pub fn places(&self) -> Vec<Place<'_>> {
        let mut places = Vec::new();
        for scenario in &self.scenarios {
            for (period, document) in self.periods.iter().zip(&scenario.documents) {
                places.push(Place { scenario, period, document });
            }
        }
        places
    }

    /// The columns that say which place each row of a table is.
    pub fn labels(&self) -> Sheet {
        let (mut sheet, places) = (Sheet::default(), self.places());
        sheet.add_texts("scenario", places.iter().map(|place| &place.scenario.name));
        sheet.add_texts("period", places.iter().map(|place| &place.period.name));
        sheet.add("probability", places.iter().map(|place| place.scenario.probability));
        sheet
    }

    pub fn new(document: &Document, reduce: bool) -> Result<Self> {
        let file = document.schema()?;
        let build = || {
            let periods = periods(document, &file)?;
            let uncertainty = file
                .uncertainty
                .as_ref()
                .filter(|uncertainty| uncertainty.errors.values().any(|error| error.enabled));
            match (uncertainty, file.scenario.is_empty()) {
                (Some(_), false) => Err(Error::input("the case has both sampled scenarios and its own")
                    .at_key("scenario")
                    .mend("keep [uncertainty] or [scenario]")),
                (Some(uncertainty), true) => sampled(uncertainty, periods, reduce),
                (None, _) => stated(&file, periods),
            }
        };
        build().map_err(|error| document.locate(error))
    }
}

fn periods(document: &Document, file: &CaseFile) -> Result<Vec<Period>> {
    if file.period.len() * file.scenario.len().max(1) > MOST_MEMBERS || file.period.len() > 366 {
        return Err(Error::input(format!(
            "the limits are 366 periods, and {MOST_MEMBERS} periods × scenarios"
        ))
        .at_key("period")
        .mend("use fewer"));
    }
    let stated_repeat = file.plan.as_ref().and_then(|plan| plan.repeat);
    if file.period.is_empty() {
        let model = document.model()?;
        let repeat = number(
            "plan.repeat",
            stated_repeat.unwrap_or(8760.0 / (model.hub.steps() as f64 * model.hub.axis.hours())),
            Positive,
        )?;
        return Ok(vec![Period { name: "horizon".into(), repeat, document: document.clone(), model }]);
    }
    if stated_repeat.is_some() {
        return Err(Error::input("each period has its own `repeat`")
            .at_key("plan.repeat")
            .mend("remove this one"));
    }
    let period = |(name, table): (&String, &crate::case::schema::RepresentativePeriod)| {
        let (key, name) = (join("period", name), name.clone());
        let document = document.with_settings(&format!("{key}.set"))?;
        Ok(Period {
            name,
            repeat: number(&format!("{key}.repeat"), table.repeat, Positive)?,
            model: document.model()?,
            document,
        })
    };
    file.period.iter().map(period).collect()
}

fn stated(file: &CaseFile, periods: Vec<Period>) -> Result<Ensemble> {
    let mut scenarios = Vec::new();
    for (name, table) in &file.scenario {
        let key = join("scenario", name);
        let documents = periods
            .iter()
            .map(|period| period.document.with_settings(&format!("{key}.set")))
            .collect::<Result<_>>()?;
        scenarios.push(Scenario {
            name: name.clone(),
            probability: number(&format!("{key}.probability"), table.probability, Share)?,
            documents,
        });
    }
    if scenarios.is_empty() {
        scenarios.push(Scenario {
            name: "forecast".into(),
            probability: 1.0,
            documents: periods.iter().map(|period| period.document.clone()).collect(),
        });
    }
    let total: f64 = scenarios.iter().map(|scenario| scenario.probability).sum();
    // Thirds written to three decimals pass.
    if (total - 1.0).abs() > 2e-3 {
        return Err(Error::input(format!("the probabilities add up to {total:.4}"))
            .at_key("scenario")
            .mend("make them add up to 1"));
    }
    scenarios.retain(|scenario| scenario.probability > 0.0);
    for scenario in &mut scenarios {
        scenario.probability /= total;
    }
    Ok(Ensemble { periods, scenarios, reduction: None })
}

/// The random error of one series.
struct ForecastError<'a> {
    key: &'a str,
    law: Law,
    /// Between steps an hour apart.
    correlation: f64,
}

fn sampled(table: &Uncertainty, periods: Vec<Period>, reduce: bool) -> Result<Ensemble> {
    let count = number(
        "uncertainty.samples",
        table.samples.unwrap_or(1000) as f64,
        Between(1.0, MOST_SAMPLES as f64),
    )? as usize;
    let keep = if reduce {
        number("uncertainty.keep", table.keep.unwrap_or(10) as f64, Between(1.0, MOST_KEPT as f64))? as usize
    } else {
        count
    };
    let mut errors = Vec::new();
    for (name, error) in table.errors.iter().filter(|(_, error)| error.enabled) {
        let key = |field: &str| format!("{}.{field}", join("uncertainty.errors", name));
        let law = match (error.distribution, error.deviation, error.shape) {
            (Distribution::Normal, Some(deviation), None) => {
                Law::Normal { deviation: number(&key("deviation"), deviation, Share)? }
            }
            (Distribution::Weibull, None, Some(shape)) => {
                Law::Weibull { shape: number(&key("shape"), shape, Between(0.2, 1000.0))? }
            }
            _ => {
                return Err(Error::input("a normal error takes `deviation`, and a Weibull one `shape`")
                    .at_key(join("uncertainty.errors", name))
                    .mend("give just that one"));
            }
        };
        let correlation = number(&key("correlation"), error.correlation, Share)?;
        errors.push(ForecastError { key: &error.key, law, correlation });
    }
    let steps: usize = periods.iter().map(|period| period.model.hub.steps()).sum();
    if count * steps * errors.len() > MOST_FACTORS || keep.min(count) * periods.len() > MOST_MEMBERS {
        let cause = format!(
            "the limits are {MOST_FACTORS} samples × steps × errors, and {MOST_MEMBERS} scenarios × periods"
        );
        let key = if table.samples.is_some() { "uncertainty.samples" } else { "uncertainty" };
        return Err(Error::input(cause).at_key(key).mend("draw fewer `samples`"));
    }
    let draw = |sample: usize| {
        let mut drawn = Vec::with_capacity(steps * errors.len());
        for &ForecastError { key, law, correlation } in &errors {
            // A stream for each key and sample, so that switching one error off leaves the others' draws alone.
            let mut random = ChaCha8Rng::seed_from_u64(
                key.bytes()
                    .fold(table.seed, |seed, byte| seed.wrapping_mul(1_099_511_628_211) ^ u64::from(byte)),
            );
            random.set_stream(sample as u64);
            if key.ends_with(".elasticity") {
                drawn.extend(sampling::factors(law, 0.0, 1, &mut random).repeat(steps));
                continue;
            }
            for axis in periods.iter().map(|period| &period.model.hub.axis) {
                drawn.extend(sampling::factors(
                    law,
                    correlation.powf(axis.hours()),
                    axis.steps(),
                    &mut random,
                ));
            }
        }
        drawn
    };
    let samples: Vec<Vec<f64>> = (0..count).map(draw).collect();
    let (kept, reduction) = if keep < count {
        let sampling::Reduction { kept, distance, distance_of_one } = sampling::reduce(&samples, keep);
        let reduction = Reduction { samples: count, kept: kept.len(), distance, distance_of_one };
        (kept, Some(reduction))
    } else {
        ((0..count).map(|sample| (sample, 1.0 / count as f64)).collect(), None)
    };
    let scenario = |(sample, probability): (usize, f64)| {
        let mut documents: Vec<Document> = periods.iter().map(|period| period.document.clone()).collect();
        let mut factors = samples[sample].iter().copied();
        for ForecastError { key, .. } in &errors {
            for (document, period) in documents.iter_mut().zip(&periods) {
                document
                    .factors
                    .insert(key.to_string(), factors.by_ref().take(period.model.hub.steps()).collect());
            }
        }
        Scenario { name: format!("sample {}", sample + 1), probability, documents }
    };
    let scenarios = kept.into_iter().map(scenario).collect();
    Ok(Ensemble { periods, scenarios, reduction })
}

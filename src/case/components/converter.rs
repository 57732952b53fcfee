//! `[converter.NAME]`

use super::size::Size;
use super::table::{Listing, Mentions, Table};
use crate::case::Allowed::{Any, Efficiency, Limit, NonNegative};
use crate::case::assemble::{Reader, Review, seconds};
use crate::case::keys::join;
use crate::case::number;
use crate::case::schema::{Length, Named, Series, yes};
use crate::error::{Error, Result, suggest};
use crate::hub::{self, Mode, Output};
use crate::model::PriceRule;
use crate::statistics::peak;
use schemars::JsonSchema;
use serde::Deserialize;

const NONE: f64 = f64::INFINITY;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Converter {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub input: String,
    /// Each output carrier's efficiency, as a ratio.
    pub output: Named<Series>,
    /// It makes one of its outputs at a time, as a heat pump heats or cools.
    #[serde(default)]
    pub exclusive: bool,
    /// It can also run from its one output to its input, as a transformer does.
    #[serde(default)]
    pub reversible: bool,
    pub max_input: Option<Series>,
    #[serde(default)]
    pub max_output: Named<Series>,
    /// The least input while it runs.
    #[serde(default)]
    pub min_input: f64,
    #[serde(default)]
    pub start_cost: f64,
    /// Whether it runs before the first step. With a `min_input` it is off by default.
    pub initially_on: Option<bool>,
    /// How long it stays on after a start.
    pub min_up_time: Option<Length>,
    /// How long it stays off after a stop.
    pub min_down_time: Option<Length>,
    /// The largest change of input in an hour.
    pub max_ramp: Option<f64>,
    /// For each unit of input.
    pub cost: Option<Series>,
    /// How much of the cost a unit of each output bears (1).
    #[serde(default)]
    pub cost_weight: Named<f64>,
    /// Each pollutant for a unit of input.
    #[serde(default)]
    pub emissions: Named<Series>,
    pub size: Option<Size>,
}

impl Table for Converter {
    type Checked = hub::Converter;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// Once for each output, which bounds the carriers too.
    fn count(&self) -> usize {
        self.output.len()
    }

    fn series<'a>(&'a self, listing: &mut Listing<'a>) {
        listing.add("max_input", &self.max_input);
        listing.add("cost", &self.cost);
        listing.add_named("output", &self.output);
        listing.add_named("max_output", &self.max_output);
        listing.add_named("emissions", &self.emissions);
    }

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>) {
        mentions.takes(&self.input, "input");
        for output in self.output.keys() {
            mentions.feeds(output, &join("output", output), Some(&self.input));
            if self.reversible {
                mentions.feeds(&self.input, "input", Some(output));
                mentions.takes(output, &join("output", output));
            }
        }
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions.keys().collect()
    }

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<hub::Converter> {
        reader.converter(name, key, self)
    }

    fn note_unused(&self, checked: &hub::Converter, key: &str, review: &mut Review) {
        review.converter(key, self, checked);
        review.size(key, &self.size);
    }
}

impl Reader<'_> {
    fn converter(&mut self, name: &str, key: &str, table: &Converter) -> Result<hub::Converter> {
        check_converter(key, table)?;
        let modes = self.modes(key, table)?;
        let sized_output = table.size.as_ref().and_then(|size| size.output.as_ref());
        let settings = match sized_output {
            Some(_) if table.exclusive => {
                table.output.keys().map(|carrier| (vec!["max_output".into(), carrier.clone()], 1.0)).collect()
            }
            Some(carrier) => vec![(vec!["max_output".into(), carrier.clone()], 1.0)],
            None => vec![(vec!["max_input".into()], 1.0)],
        };
        let converter = hub::Converter {
            name: name.into(),
            modes,
            cost: self.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
            emissions: self.emissions(&format!("{key}.emissions"), &table.emissions)?,
            min_input: number(&format!("{key}.min_input"), table.min_input, NonNegative)?,
            start_cost: number(&format!("{key}.start_cost"), table.start_cost, NonNegative)?,
            initially_on: table.initially_on.or((table.min_input > 0.0).then_some(false)),
            min_up_steps: self.least_steps(&format!("{key}.min_up_time"), &table.min_up_time)?,
            min_down_steps: self.least_steps(&format!("{key}.min_down_time"), &table.min_down_time)?,
            reversible: table.reversible,
            max_ramp: number(&format!("{key}.max_ramp"), table.max_ramp.unwrap_or(NONE), Limit)?,
            size: self.size(
                "converter",
                name,
                &table.size,
                table.max_input.is_some() || !table.max_output.is_empty(),
                settings,
            )?,
        };
        let most = converter.modes.iter().flat_map(|mode| &mode.max_input).copied().fold(0.0, f64::max);
        if converter.min_input > 0.0
            && table.size.is_none()
            && !(converter.min_input..NONE).contains(&most)
            && most > 0.0
        {
            return Err(Error::input("`min_input` needs a limit at or above it")
                .at_key(format!("{key}.min_input"))
                .mend("set `max_input` or `max_output`"));
        }
        Ok(converter)
    }

    fn modes(&mut self, key: &str, table: &Converter) -> Result<Vec<Mode>> {
        let input = self.carrier(&table.input);
        let max_input = self.series_or(format!("{key}.max_input"), &table.max_input, NONE, Limit)?;
        let sized_output = table.size.as_ref().and_then(|size| size.output.as_ref());
        let ones = vec![1.0; max_input.len()];
        let inverse = |series: &hub::Series| {
            series.iter().map(|value| if *value > 0.0 { 1.0 / value } else { 0.0 }).collect::<hub::Series>()
        };
        let mut modes: Vec<Mode> = Vec::new();
        for (carrier, efficiency) in &table.output {
            let field = |field: &str| join(&format!("{key}.{field}"), carrier);
            let efficiency = self.series(field("output"), efficiency, Efficiency)?;
            let cost_weight = number(
                &field("cost_weight"),
                table.cost_weight.get(carrier).copied().unwrap_or(1.0),
                NonNegative,
            )?;
            if table.exclusive || modes.is_empty() {
                modes.push(Mode {
                    input,
                    outputs: Vec::new(),
                    max_input: max_input.clone(),
                    input_per_size: ones.clone(),
                });
            }
            let max_output = table
                .max_output
                .get(carrier)
                .map(|most| self.series(field("max_output"), most, Limit))
                .transpose()?;
            let Some(mode) = modes.last_mut() else { continue };
            for ((input, output), efficiency) in
                mode.max_input.iter_mut().zip(max_output.iter().flatten()).zip(&efficiency)
            {
                *input = input.min(output / efficiency);
            }
            if sized_output.is_some_and(|sized| table.exclusive || sized == carrier) {
                mode.input_per_size = inverse(&efficiency);
            }
            mode.outputs.push(Output { carrier: self.carrier(carrier), efficiency, cost_weight });
        }
        for mode in &mut modes {
            // A converter that makes nothing takes nothing, or it would be a dump.
            for step in (0..ones.len())
                .filter(|&step| mode.outputs.iter().all(|output| output.efficiency[step] == 0.0))
            {
                (mode.max_input[step], mode.input_per_size[step]) = (0.0, 0.0);
            }
        }
        if table.reversible {
            // The limit stays on the side that it was stated for.
            let Mode { outputs, max_input, input_per_size, .. } = &modes[0];
            let efficiency = &outputs[0].efficiency;
            let factor = if sized_output.is_some() || !table.max_output.is_empty() {
                efficiency.clone()
            } else {
                inverse(efficiency)
            };
            let other_side = |limit: &hub::Series| {
                limit
                    .iter()
                    .zip(&factor)
                    .map(|(limit, factor)| if *factor > 0.0 { limit * factor } else { 0.0 })
                    .collect()
            };
            let back = vec![Output { carrier: input, ..outputs[0].clone() }];
            modes.push(Mode {
                input: outputs[0].carrier,
                outputs: back,
                max_input: other_side(max_input),
                input_per_size: other_side(input_per_size),
            });
        }
        Ok(modes)
    }

    /// A least time on or off, in whole steps that cover it.
    fn least_steps(&self, key: &str, length: &Option<Length>) -> Result<usize> {
        let Some(length) = length else { return Ok(1) };
        let steps = seconds(key, length, 3600.0)? / self.axis.step_seconds as f64;
        let steps = ((steps - 1e-9).ceil() as usize).clamp(1, self.axis.steps());
        self.check_reach(key, steps).map(|()| steps)
    }
}

fn check_converter(key: &str, table: &Converter) -> Result<()> {
    let refuse = |field: &str, cause: &str, mend: &str| {
        Err(Error::input(cause).at_key(format!("{key}.{field}")).mend(mend))
    };
    let sized = table.size.iter().flat_map(|size| &size.output).map(|name| ("size.output".to_string(), name));
    let limited = table.max_output.keys().map(|name| (join("max_output", name), name));
    let weighted = table.cost_weight.keys().map(|name| (join("cost_weight", name), name));
    if let Some((field, name)) =
        sized.chain(limited).chain(weighted).find(|(_, name)| !table.output.contains_key(*name))
    {
        return refuse(
            &field,
            &format!("`{name}` is not an output of this converter"),
            &suggest(name, table.output.keys()),
        );
    }
    if table.output.is_empty() || table.output.contains_key(&table.input) {
        return refuse(
            "output",
            "a converter needs outputs other than its input",
            "write output = { CARRIER = efficiency }; use a dump to discard",
        );
    }
    if table.reversible
        && (table.output.len() > 1 || (table.max_input.is_some() && !table.max_output.is_empty()))
    {
        return refuse(
            "reversible",
            "a reversible converter has one output, and a limit on one side",
            "remove the others",
        );
    }
    if table.start_cost > 0.0 && table.min_input == 0.0 {
        return refuse(
            "start_cost",
            "with no least input the converter would never need to stop",
            "set `min_input`",
        );
    }
    for (field, time) in [("min_up_time", &table.min_up_time), ("min_down_time", &table.min_down_time)] {
        if time.is_some() && table.min_input == 0.0 {
            return refuse(
                field,
                "with no least input the converter could stay on and take nothing",
                "set `min_input`",
            );
        }
    }
    if table.output.keys().all(|carrier| table.cost_weight.get(carrier) == Some(&0.0)) {
        return refuse("cost_weight", "no output bears the cost", "give one a weight above zero");
    }
    Ok(())
}

impl Review<'_> {
    fn converter(&mut self, key: &str, table: &Converter, converter: &hub::Converter) {
        let has_memory =
            table.start_cost > 0.0 || table.min_up_time.is_some() || table.min_down_time.is_some();
        if table.min_input == 0.0 && table.max_ramp.is_none() {
            self.note_written(key, &["initially_on"], "the converter has no `min_input` and no `max_ramp`");
        } else if table.min_input == 0.0 && table.initially_on == Some(true) {
            self.note(key, "initially_on", "with no `min_input` the first step's ramp is free anyway");
        } else if table.max_ramp.is_none() && !has_memory {
            self.note_written(
                key,
                &["initially_on"],
                "the converter has no `start_cost`, `max_ramp` or least times",
            );
        }
        if table.output.len() == 1 && table.exclusive {
            self.note(key, "exclusive", "the converter has one output");
        }
        if table.output.len() == 1 || table.exclusive {
            self.note_written(key, &["cost_weight"], "the converter makes one output at a time");
        } else if self.file.pricing.rule == PriceRule::Marginal {
            self.note_written(key, &["cost_weight"], "marginal prices split no cost");
        }
        for (field, steps) in
            [("min_up_time", converter.min_up_steps), ("min_down_time", converter.min_down_steps)]
        {
            if steps == 1 {
                self.note_written(key, &[field], "it is no longer than a step");
            }
        }
        for mode in converter.modes.iter().filter(|_| converter.min_input > 0.0) {
            let planned = converter.size.map(|size| self.hub.sizes[size].max * peak(&mode.input_per_size));
            let is_short = |limit: f64| limit > 0.0 && limit < converter.min_input * (1.0 - 1e-9);
            let limit = match (is_short(peak(&mode.max_input)), planned.is_some_and(is_short)) {
                (true, _) => "the limit",
                (_, true) => "the largest size",
                _ => continue,
            };
            let output = &self.hub.carriers[mode.outputs[0].carrier.0];
            self.warnings.push(format!(
                "`{key}.min_input` is above {limit}, so the converter can never make `{output}`"
            ));
        }
    }
}

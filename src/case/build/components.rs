//! Supplies, converters and dumps.

use super::reader::Reader;
use crate::case::Allowed::{Any, Efficiency, Limit, NonNegative, Positive};
use crate::case::keys::join;
use crate::case::number;
use crate::case::schema::{self, Named};
use crate::error::{Error, Result, suggest};
use crate::hub::{Converter, Dump, Emissions, Export, Mode, Output, Series, Size, Supply};

const NONE: f64 = f64::INFINITY;

impl Reader<'_> {
    pub fn supply(&mut self, name: &str, key: &str, table: &schema::Supply) -> Result<Supply> {
        let min = self.series_or(format!("{key}.min"), &table.min, 0.0, NonNegative)?;
        let max = self.series_or(format!("{key}.max"), &table.max, NONE, Limit)?;
        if let Some(step) = (0..min.len()).find(|&step| min[step] > max[step]) {
            return Err(Error::input(format!("`min` is above `max` in step {step}"))
                .at_key(format!("{key}.min"))
                .mend("lower `min` or raise `max`"));
        }
        let export = |export: &schema::Export| {
            let price = self.series(format!("{key}.export.price"), &export.price, Any)?;
            Ok(Export {
                price,
                max: self.series_or(format!("{key}.export.max"), &export.max, NONE, Limit)?,
                credit: self.emissions(&format!("{key}.export.emission_credit"), &export.emission_credit)?,
                exclusive: export.exclusive,
            })
        };
        let export = table.export.as_ref().map(export).transpose()?;
        Ok(Supply {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            demand_charges: self.demand_charges(key, table)?,
            price: self.series(format!("{key}.price"), &table.price, Any)?,
            min,
            max,
            export,
            emissions: self.emissions(&format!("{key}.emissions"), &table.emissions)?,
        })
    }

    pub fn converter(&mut self, name: &str, key: &str, table: &schema::Converter) -> Result<Converter> {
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
        let converter = Converter {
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

    fn modes(&mut self, key: &str, table: &schema::Converter) -> Result<Vec<Mode>> {
        let input = self.carrier(&table.input);
        let max_input = self.series_or(format!("{key}.max_input"), &table.max_input, NONE, Limit)?;
        let sized_output = table.size.as_ref().and_then(|size| size.output.as_ref());
        let ones = vec![1.0; max_input.len()];
        let inverse = |series: &Series| {
            series.iter().map(|value| if *value > 0.0 { 1.0 / value } else { 0.0 }).collect::<Series>()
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
            let other_side = |limit: &Series| {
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

    pub fn dump(&mut self, name: &str, key: &str, table: &schema::Dump) -> Result<Dump> {
        let max = self.series_or(format!("{key}.max"), &table.max, NONE, Limit)?;
        Ok(Dump {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            max,
            cost: self.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
        })
    }

    pub fn emissions(&mut self, key: &str, factors: &Named<schema::Series>) -> Result<Emissions> {
        let mut emissions = Emissions { factors: Vec::new(), cost: vec![0.0; self.axis.steps()] };
        for (pollutant, factor) in factors {
            let factor = self.series(join(key, pollutant), factor, Any)?;
            let price = self.file.emission_price.get(pollutant).unwrap_or(&0.0);
            for (cost, factor) in emissions.cost.iter_mut().zip(&factor) {
                *cost += factor * price;
            }
            emissions.factors.push((pollutant.clone(), factor));
        }
        Ok(emissions)
    }

    /// A least time on or off, in whole steps that cover it.
    fn least_steps(&self, key: &str, length: &Option<schema::Length>) -> Result<usize> {
        let Some(length) = length else { return Ok(1) };
        let steps = super::reader::seconds(key, length, 3600.0)? / self.axis.step_seconds as f64;
        let steps = ((steps - 1e-9).ceil() as usize).clamp(1, self.axis.steps());
        self.check_reach(key, steps).map(|()| steps)
    }

    /// Registers a size for `plan` to choose, and gives its place.
    pub fn size(
        &mut self,
        kind: &'static str,
        name: &str,
        table: &Option<schema::Size>,
        stated: bool,
        settings: Vec<(Vec<String>, f64)>,
    ) -> Result<Option<usize>> {
        let Some(table) = table else { return Ok(None) };
        let key = |field: &str| format!("{}.size.{field}", join(kind, name));
        let min = number(&key("min"), table.min, NonNegative)?;
        let max = number(&key("max"), table.max.unwrap_or(NONE), Limit)?;
        let step = table.step.map(|step| number(&key("step"), step, Positive)).transpose()?;
        if max < min {
            return Err(Error::input("`max` is below `min`").at_key(key("max")).mend("correct the range"));
        }
        if table.output.is_some() && kind != "converter" {
            return Err(Error::input("only a converter is sized by an output")
                .at_key(key("output"))
                .mend("remove it"));
        }
        let cost = number(&key("cost"), table.cost, NonNegative)?;
        self.sizes.push(Size {
            kind,
            name: name.into(),
            cost,
            min,
            max,
            step,
            optional: table.optional && min > 0.0,
            stated,
            settings,
        });
        Ok(Some(self.sizes.len() - 1))
    }
}

fn check_converter(key: &str, table: &schema::Converter) -> Result<()> {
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

//! Checks a table `[converter.NAME]`.
//!
//! The hub sees a converter as one or more *modes*, of which one runs at a time. A mode takes its inputs and makes its
//! outputs in fixed proportions. An ordinary converter has one mode, an exclusive one has a mode for each output, and a
//! reversible one has a second mode that runs backwards. All limits are restated as limits on a mode's
//! first input.

use super::emissions;
use super::size::{self, SizedComponent};
use crate::case::allowed::Allowed::{Any, Efficiency, Limit, NonNegative};
use crate::case::allowed::{number, number_in};
use crate::case::keys::join;
use crate::case::reader::Reader;
use crate::case::schema::{Converter, Entry, Length};
use crate::error::{Error, Result, suggest};
use crate::hub::{self, Mode, OtherInput, Output};

/// Rounding errors up to this many steps must not add a whole step to a minimum up or down time.
const STEP_ROUNDING: f64 = 1e-9;

pub fn check(reader: &mut Reader, entry: &Entry<Converter>) -> Result<hub::Converter> {
    let Entry { name, key, table } = entry;
    check_consistency(key, table)?;
    let converter = hub::Converter {
        name: name.to_string(),
        modes: modes(reader, key, table)?,
        cost: reader.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
        emissions: emissions::check(reader, &format!("{key}.emissions"), &table.emissions)?,
        min_input: number_in(key, "min_input", table.min_input, NonNegative)?,
        start_cost: number_in(key, "start_cost", table.start_cost, NonNegative)?,
        initially_on: table.initially_on.or((table.min_input > 0.0).then_some(false)),
        min_up_steps: covering_steps(reader, &format!("{key}.min_up_time"), &table.min_up_time)?,
        min_down_steps: covering_steps(reader, &format!("{key}.min_down_time"), &table.min_down_time)?,
        reversible: table.reversible,
        max_ramp: number_in(key, "max_ramp", table.max_ramp.unwrap_or(f64::INFINITY), Limit)?,
        size: size::register(reader, &table.size, as_sized(name, table))?,
    };
    // An on/off decision needs a finite upper limit. A converter whose limit is always zero is simply off.
    let highest_limit = converter.modes.iter().flat_map(|mode| &mode.max_input).copied().fold(0.0, f64::max);
    let has_usable_limit =
        highest_limit == 0.0 || (converter.min_input..f64::INFINITY).contains(&highest_limit);
    if converter.min_input > 0.0 && table.size.is_none() && !has_usable_limit {
        return Err(Error::input("`min_input` needs a limit at or above it")
            .at_key(format!("{key}.min_input"))
            .mend("set `max_input` or `max_output`"));
    }
    Ok(converter)
}

/// The output that the converter's size refers to, if it is not sized by its input.
fn sized_output(table: &Converter) -> Option<&String> {
    table.size.as_ref()?.output.as_ref()
}

fn as_sized<'a>(name: &'a str, table: &Converter) -> SizedComponent<'a> {
    let output_limit = |carrier: &String| (vec!["max_output".into(), carrier.clone()], 1.0);
    SizedComponent {
        kind: "converter",
        name,
        states_capacity: table.max_input.is_some() || !table.max_output.is_empty(),
        proportional_keys: match sized_output(table) {
            Some(_) if table.exclusive => table.output.keys().map(output_limit).collect(),
            Some(carrier) => vec![output_limit(carrier)],
            None => vec![(vec!["max_input".into()], 1.0)],
        },
        stated_capacity: None,
    }
}

fn modes(reader: &mut Reader, key: &str, table: &Converter) -> Result<Vec<Mode>> {
    let steps = reader.axis.steps();
    let mut other_inputs = Vec::new();
    for (carrier, ratio) in table.other_inputs.iter() {
        let ratio = reader.series(join(&format!("{key}.other_inputs"), carrier), ratio, NonNegative)?;
        other_inputs.push(OtherInput { carrier: reader.carrier(carrier), ratio });
    }
    let no_outputs = Mode {
        input: reader.carrier(&table.input),
        other_inputs,
        outputs: Vec::new(),
        max_input: reader.series_or(format!("{key}.max_input"), &table.max_input, f64::INFINITY, Limit)?,
        input_per_size: vec![1.0; steps],
    };
    let mut modes = vec![no_outputs; if table.exclusive { table.output.len() } else { 1 }];
    for (index, (carrier, efficiency)) in table.output.iter().enumerate() {
        let mode = &mut modes[if table.exclusive { index } else { 0 }];
        let key_in = |field: &str| join(&format!("{key}.{field}"), carrier);
        let efficiency = reader.series(key_in("output"), efficiency, Efficiency)?;
        let cost_weight = table.cost_weight.get(carrier).copied().unwrap_or(1.0);
        let cost_weight = number(&key_in("cost_weight"), cost_weight, NonNegative)?;
        if let Some(max_output) = table.max_output.get(carrier) {
            let max_output = reader.series(key_in("max_output"), max_output, Limit)?;
            for step in 0..steps {
                mode.max_input[step] = mode.max_input[step].min(max_output[step] / efficiency[step]);
            }
        }
        if sized_output(table).is_some_and(|sized| table.exclusive || sized == carrier) {
            mode.input_per_size = reciprocals(&efficiency);
        }
        mode.outputs.push(Output { carrier: reader.carrier(carrier), efficiency, cost_weight });
    }
    for mode in &mut modes {
        // In a step in which it makes nothing the converter may take nothing, or it would act as a dump.
        for step in
            (0..steps).filter(|&step| mode.outputs.iter().all(|output| output.efficiency[step] == 0.0))
        {
            mode.max_input[step] = 0.0;
            mode.input_per_size[step] = 0.0;
        }
    }
    if table.reversible {
        modes.push(reverse_mode(&modes[0], table));
    }
    Ok(modes)
}

/// The reciprocal of each efficiency, or zero where the efficiency is zero.
fn reciprocals(efficiency: &[f64]) -> hub::Series {
    efficiency.iter().map(|value| if *value > 0.0 { 1.0 / value } else { 0.0 }).collect()
}

/// The mode that runs from the one output of `forward` to its input, with the same efficiency. The limit stays with the
/// carrier that it was stated for, whichever way the energy flows.
fn reverse_mode(forward: &Mode, table: &Converter) -> Mode {
    let output = &forward.outputs[0];
    let is_limited_by_output = sized_output(table).is_some() || !table.max_output.is_empty();
    let factors =
        if is_limited_by_output { output.efficiency.clone() } else { reciprocals(&output.efficiency) };
    let reversed = |limits: &hub::Series| {
        limits
            .iter()
            .zip(&factors)
            .map(|(limit, factor)| if *factor > 0.0 { limit * factor } else { 0.0 })
            .collect()
    };
    Mode {
        input: output.carrier,
        other_inputs: Vec::new(),
        outputs: vec![Output { carrier: forward.input, ..output.clone() }],
        max_input: reversed(&forward.max_input),
        input_per_size: reversed(&forward.input_per_size),
    }
}

/// A minimum up or down time, as the number of whole steps that cover it.
fn covering_steps(reader: &Reader, key: &str, length: &Option<Length>) -> Result<usize> {
    let Some(length) = length else { return Ok(1) };
    let steps = (reader.steps_in(key, length)? - STEP_ROUNDING).ceil() as usize;
    let steps = steps.clamp(1, reader.axis.steps());
    reader.check_coupling(key, steps)?;
    Ok(steps)
}

/// Refuses keys that contradict each other.
fn check_consistency(key: &str, table: &Converter) -> Result<()> {
    let refuse = |field: &str, cause: &str, mend: &str| {
        Err(Error::input(cause).at_key(format!("{key}.{field}")).mend(mend))
    };
    let sized = table.size.iter().flat_map(|size| &size.output).map(|name| ("size.output".to_string(), name));
    let limited = table.max_output.keys().map(|name| (join("max_output", name), name));
    let weighted = table.cost_weight.keys().map(|name| (join("cost_weight", name), name));
    if let Some((field, name)) =
        sized.chain(limited).chain(weighted).find(|(_, name)| !table.output.contains_key(name))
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
    for other in table.other_inputs.keys() {
        let (cause, mend) = if *other == table.input {
            (format!("`{other}` is already the converter's `input`"), "remove it, and lower the efficiencies")
        } else if table.output.contains_key(other) {
            (
                format!("`{other}` is also an output"),
                "remove it, and take the ratio off that output's efficiency",
            )
        } else if table.reversible {
            ("a reversible converter has one input".into(), "write a converter for each direction")
        } else {
            continue;
        };
        return refuse(&join("other_inputs", other), &cause, mend);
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

//! Warns of converters whose efficiencies look like a slip of the decimal point, or that make energy from nothing.
//!
//! A case does not say what kind of machine a converter is, so the kind is guessed from the words in its name and in
//! the names of its carriers. A converter that matches none may be a heat pump, so it gets a generous limit.

use crate::case::keys::join;
use crate::hub::{Carrier, Converter, Hub, Mode, OtherInput};
use crate::statistics::peak;
use crate::words::rounded;
use std::collections::BTreeSet;

/// The highest plausible efficiency of a machine that only loses energy. A condensing boiler reaches 1.11 on its fuel's
/// lower heating value.
const MOST_LOSSY_EFFICIENCY: f64 = 1.15;
/// The highest plausible efficiency of a heat pump or a chiller that runs on fuel or heat. It is doubled for one that
/// has several outputs.
const MOST_SORPTION_EFFICIENCY: f64 = 2.5;
/// The highest plausible efficiency of a converter of unknown kind. It is below 8, which is a boiler's 0.8 with the
/// decimal point misplaced.
const MOST_UNKNOWN_EFFICIENCY: f64 = 7.5;
/// An efficiency up to this looks like a ratio that was divided by 100 as if it were a percentage.
const LEAST_EFFICIENCY: f64 = 0.01;
/// A gain of energy smaller than this is a rounding error.
const ROUNDING: f64 = 1e-9;

const FUELS: &str = "gas biogas erdgas gaz fuel oil coal lignite biomass wood woodchips \
    pellets diesel petrol hydrogen h2 methane ch4 lpg lng propane methanol ammonia";
const ELECTRICITY: &str = "electricity electric electrical elec el power strom";
const HEAT: &str = "heat heating steam hot thermal exhaust wärme";
const COLD: &str = "cold cool cooling chilled ice kälte";
const PUMPS: &str = "pump heatpump hp ashp gshp gahp chiller absorption wärmepumpe";
const LOSSY: &str = "boiler furnace burner kessel chp bhkw engine turbine generator genset transformer \
    inverter rectifier electrolyser electrolyzer exchanger pipe cable resistor";

pub fn warnings(hub: &Hub) -> Vec<String> {
    let implausible = hub.converters.iter().filter_map(|converter| implausible_efficiency(hub, converter));
    implausible.chain(perpetual_motion(hub)).collect()
}

/// Whether any word of the name is among `words`. A word ends at punctuation and before a capital, and may end in
/// digits.
fn has_word(name: &str, words: &str) -> bool {
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for letter in name.chars() {
        if after_lower_case && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_lower_case = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    let is_listed = |part: &str| {
        words.split(' ').any(|word| word == part || word == part.trim_end_matches(char::is_numeric))
    };
    spaced.split(|letter: char| !letter.is_alphanumeric()).any(is_listed)
}

/// Whether the carrier serves only as a further input of converters, as captured CO₂ does. It need not be energy.
fn is_only_other_input(hub: &Hub, carrier: Carrier) -> bool {
    let mut modes = hub.converters.iter().flat_map(|converter| &converter.modes);
    modes.clone().any(|mode| mode.other_inputs.iter().any(|other| other.carrier == carrier))
        && modes.all(|mode| mode.input != carrier)
        && hub.loads.iter().all(|load| load.carrier != carrier)
}

/// What a mode takes of all its inputs together, for each unit of the first.
fn total_input(mode: &Mode, step: usize) -> f64 {
    1.0 + mode.other_inputs.iter().map(|other| other.ratio[step]).sum::<f64>()
}

fn implausible_efficiency(hub: &Hub, converter: &Converter) -> Option<String> {
    let key = join("converter", &converter.name);
    for mode in &converter.modes {
        let outputs: Vec<_> =
            mode.outputs.iter().filter(|output| !is_only_other_input(hub, output.carrier)).collect();
        let total = |step: usize| outputs.iter().map(|output| output.efficiency[step]).sum::<f64>();
        let highest = (0..hub.steps()).map(total).fold(0.0, f64::max);
        // The first input may be counted in a small unit, as CO₂ is, while another input brings the energy.
        let is_low_on = |other: &OtherInput| highest <= LEAST_EFFICIENCY * peak(&other.ratio);
        if highest > 0.0 && highest <= LEAST_EFFICIENCY && mode.other_inputs.iter().all(is_low_on) {
            return Some(format!(
                "`{key}.output` gives at most {} % of its input; an efficiency is a ratio, such as 0.9",
                rounded(100.0 * highest)
            ));
        }
        let highest = (0..hub.steps()).map(|step| total(step) / total_input(mode, step)).fold(0.0, f64::max);
        if highest > 1.0 + ROUNDING && highest > most_plausible_efficiency(hub, converter, mode) {
            let inputs: Vec<&str> =
                mode.input_carriers().map(|input| hub.carriers[input.0].as_str()).collect();
            return Some(format!(
                "`{key}.output` gives {} times the energy that it takes from `{}`; check its efficiency, unless the carriers have different units",
                rounded(highest),
                inputs.join("` and `")
            ));
        }
    }
    None
}

/// The highest total efficiency that a real machine of the converter's apparent kind reaches in this mode.
fn most_plausible_efficiency(hub: &Hub, converter: &Converter, mode: &Mode) -> f64 {
    let is = |carrier: Carrier, words| has_word(&hub.carriers[carrier.0], words);
    let is_thermal = |carrier| is(carrier, HEAT) || is(carrier, COLD);
    // Heat can be pumped from the surroundings, but no machine gives more electricity or fuel than it takes.
    let is_power_or_fuel = |carrier| (is(carrier, ELECTRICITY) || is(carrier, FUELS)) && !is_thermal(carrier);
    let gains_power_or_fuel =
        mode.outputs.iter().any(|output| is_power_or_fuel(output.carrier) && peak(&output.efficiency) > 1.0);
    let cools = mode.outputs.iter().any(|output| is(output.carrier, COLD));
    let pumps = has_word(&converter.name, PUMPS) || cools;
    let burns = is(mode.input, FUELS) && !is_thermal(mode.input);
    if converter.reversible || gains_power_or_fuel {
        1.0
    } else if (burns && pumps) || (cools && is(mode.input, HEAT)) {
        MOST_SORPTION_EFFICIENCY * if mode.outputs.len() > 1 { 2.0 } else { 1.0 }
    } else if burns || (!pumps && has_word(&converter.name, LOSSY)) {
        MOST_LOSSY_EFFICIENCY
    } else if !pumps {
        MOST_UNKNOWN_EFFICIENCY
    } else {
        f64::INFINITY
    }
}

/// Converters that each look right may still form a loop that gives back more than it takes.
///
/// Such a loop is a cycle of positive length in the graph whose nodes are carriers, and whose edges have the logarithms
/// of the efficiencies as lengths. The Bellman-Ford method finds it: a longest path that still grows after as many
/// rounds as there are carriers must contain one.
fn perpetual_motion(hub: &Hub) -> Option<String> {
    // Only the step with the highest sum of efficiencies is tried, as it is the likeliest to have a loop.
    let outputs =
        || hub.converters.iter().flat_map(|converter| &converter.modes).flat_map(|mode| &mode.outputs);
    let total = |step: usize| outputs().map(|output| output.efficiency[step]).sum::<f64>();
    let totals = (0..hub.steps()).map(total).enumerate();
    let (step, _) = totals.max_by(|(_, first), (_, second)| first.total_cmp(second))?;

    let carriers = hub.carriers.len();
    let mut log_gain = vec![0.0; carriers];
    // For each carrier, the last converter on the longest path to it, and that converter's input.
    let mut predecessor: Vec<Option<(&Converter, Carrier)>> = vec![None; carriers];
    let mut last_grown = None;
    for _ in 0..carriers {
        last_grown = None;
        for converter in &hub.converters {
            for mode in &converter.modes {
                for output in &mode.outputs {
                    let gain =
                        log_gain[mode.input.0] + (output.efficiency[step] / total_input(mode, step)).ln();
                    if gain > log_gain[output.carrier.0] + ROUNDING {
                        log_gain[output.carrier.0] = gain;
                        predecessor[output.carrier.0] = Some((converter, mode.input));
                        last_grown = Some(output.carrier);
                    }
                }
            }
        }
        // If no path grew, there is no loop.
        last_grown?;
    }
    // Walking back over as many edges as there are carriers is sure to end on the loop, and as many again cover all of
    // it.
    let upstream = std::iter::successors(predecessor[last_grown?.0], |(_, input)| predecessor[input.0]);
    let names: BTreeSet<&str> =
        upstream.skip(carriers).take(carriers).map(|(converter, _)| converter.name.as_str()).collect();
    // A loop within one reversible converter already has its own warning.
    if names.len() < 2 {
        return None;
    }
    Some(format!(
        "the converters `{}` form a loop that gives back more than it takes, and so make energy from nothing; check their efficiencies, or give heat of different temperatures different carriers",
        Vec::from_iter(names).join("`, `")
    ))
}

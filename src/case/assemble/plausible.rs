//! Numbers that are allowed, but that look like a slip of the decimal point or of the unit.

use crate::case::keys::join;
use crate::case::schema::CaseFile;
use crate::demand::Customer;
use crate::hub::{Carrier, Converter, Hub, Supply};
use crate::statistics::peak;
use crate::tariff::{Adjust, Shape};
use crate::words::rounded;

/// A condensing boiler reaches 1.11 on its fuel's lower heating value.
const MOST_YIELD: f64 = 1.15;
/// Of a heat pump or chiller that runs on fuel or heat.
const MOST_SORPTION_YIELD: f64 = 2.5;
/// Above any heat pump that does not say what it is, and below a boiler's 0.8 with the point misplaced.
const MOST_UNNAMED_YIELD: f64 = 7.5;
/// An efficiency of 1 divided by 100 once too often.
const LEAST_YIELD: f64 = 0.01;
/// Above any retail margin, and well below the 100 between cents and whole units.
const FAR: f64 = 20.0;
/// For prices that may truly differ widely, as those of two carriers do.
const VERY_FAR: f64 = 200.0;

// Names are free, so that these are hints only: a converter that matches none is taken for a heat pump.
const FUELS: &[&str] = &[
    "gas",
    "biogas",
    "erdgas",
    "gaz",
    "fuel",
    "oil",
    "coal",
    "lignite",
    "biomass",
    "wood",
    "woodchips",
    "pellets",
    "diesel",
    "petrol",
    "hydrogen",
    "h2",
    "methane",
    "ch4",
    "lpg",
    "lng",
    "propane",
    "methanol",
    "ammonia",
];
const ELECTRICITY: &[&str] = &["electricity", "electric", "electrical", "elec", "el", "power", "strom"];
const HEAT: &[&str] = &["heat", "heating", "steam", "hot", "thermal", "exhaust", "wärme"];
const COLD: &[&str] = &["cold", "cool", "cooling", "chilled", "ice", "kälte"];
const PUMPS: &[&str] =
    &["pump", "heatpump", "hp", "ashp", "gshp", "gahp", "chiller", "absorption", "wärmepumpe"];
const LOSSY: &[&str] = &[
    "boiler",
    "furnace",
    "burner",
    "kessel",
    "chp",
    "bhkw",
    "engine",
    "turbine",
    "generator",
    "genset",
    "transformer",
    "inverter",
    "rectifier",
    "electrolyser",
    "electrolyzer",
    "exchanger",
    "pipe",
    "cable",
    "resistor",
];

/// Whether any word of the name is one of `words`; words end at signs and digits, and before a capital.
fn mentions(name: &str, words: &[&str]) -> bool {
    let (mut spaced, mut after_small) = (String::new(), false);
    for letter in name.chars() {
        if after_small && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_small = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    let is_listed =
        |part: &str| words.contains(&part) || words.contains(&part.trim_end_matches(char::is_numeric));
    spaced.split(|letter: char| !letter.is_alphanumeric()).any(is_listed)
}

/// Converters that each look right may still form a loop that gives back more than it takes.
fn perpetual_motion(hub: &Hub) -> Option<String> {
    // The step in which the efficiencies are highest together is the likeliest to show one.
    let outputs =
        || hub.converters.iter().flat_map(|converter| &converter.modes).flat_map(|mode| &mode.outputs);
    let total = |step: usize| outputs().map(|output| output.efficiency[step]).sum::<f64>();
    let step = (0..hub.steps())
        .map(|step| (total(step), step))
        .max_by(|first, second| first.0.total_cmp(&second.0))?
        .1;
    // Bellman and Ford's method: a gain that still grows after as many rounds as there are carriers comes from a loop.
    let (mut gains, mut sources) = (vec![0.0; hub.carriers.len()], vec![None; hub.carriers.len()]);
    let mut growing = None;
    for _ in 0..hub.carriers.len() {
        growing = None;
        for converter in &hub.converters {
            for mode in &converter.modes {
                for output in &mode.outputs {
                    let gain = gains[mode.input.0] + output.efficiency[step].ln();
                    if gain > gains[output.carrier.0] + 1e-9 {
                        (gains[output.carrier.0], sources[output.carrier.0]) =
                            (gain, Some((converter, mode.input)));
                        growing = Some(output.carrier);
                    }
                }
            }
        }
        growing?;
    }
    let upstream = std::iter::successors(sources[growing?.0], |(_, input)| sources[input.0]);
    let names: std::collections::BTreeSet<&str> = upstream
        .skip(hub.carriers.len())
        .take(hub.carriers.len())
        .map(|(converter, _)| converter.name.as_str())
        .collect();
    // One converter alone has its own warning.
    (names.len() > 1).then(|| format!(
"the converters `{}` form a loop that gives back more than it takes, and so make energy from nothing; check their efficiencies, or give heat of different temperatures different carriers",
names.into_iter().collect::<Vec<_>>().join("`, `")))
}

pub fn doubts(hub: &Hub, customers: &[Customer], file: &CaseFile) -> Vec<String> {
    let mut doubts: Vec<String> =
        hub.converters.iter().filter_map(|converter| efficiency(hub, converter)).collect();
    doubts.extend(perpetual_motion(hub));
    let levels = price_levels(hub);
    supply_prices(hub, &mut doubts);
    for (load, customer) in hub.loads.iter().zip(customers) {
        let (key, table, tariff) = (join("load", &load.name), &file.load[&load.name], &customer.tariff);
        let mut compare = |field: &str,
                           own: Option<Level>,
                           other: Option<Level>,
                           [below, above]: [f64; 2]| {
            if let Some((own, other)) = own.zip(other) {
                doubts.extend(own.slip(&format!("{key}.{field}"), other, "the load's price", [below, above]));
            }
        };
        let cost = levels[load.carrier.0];
        let mut price = cost;
        // Stated levels that a revenue scales are only ratios.
        let is_scaled = tariff.revenue.as_ref().is_some_and(|revenue| revenue.adjust == Adjust::Scale);
        if let (Shape::Given(given), false) = (&tariff.shape, is_scaled) {
            let cycles = tariff.charges.iter().flat_map(|charges| &charges.cycles);
            let in_blocks = cycles.flat_map(|cycle| &cycle.blocks).flat_map(|blocks| &blocks.prices);
            let own = given
                .iter()
                .enumerate()
                .filter(|(step, _)| !tariff.is_in_blocks(*step))
                .map(|(_, price)| price);
            price = Level::of(&own.chain(in_blocks).copied().collect::<Vec<f64>>());
            compare(
                if table.tariff.own().is_some_and(|own| own.price.is_some()) {
                    "tariff.price"
                } else {
                    "tariff"
                },
                price,
                cost,
                [FAR, FAR],
            );
        }
        compare("tariff.adder", Level::of(&[tariff.adder]), price, [f64::INFINITY, FAR]);
        compare("tariff.cap", Level::of(&[tariff.cap]), price, [FAR, f64::INFINITY]);
        compare("tariff.floor", Level::of(&[tariff.floor]), price, [f64::INFINITY, FAR]);
        compare(
            "lost_load_price",
            load.lost_load_price.as_deref().and_then(Level::of),
            cost,
            [2.0, f64::INFINITY],
        );
        let billed = |price: f64| {
            (price * (1.0 + tariff.markup) + tariff.adder.max(0.0)).clamp(tariff.floor, tariff.cap)
        };
        // A cap or an adder that is itself a slip must not bring the blame on the reference.
        let billed =
            price.map(|price| price.spanning(Level { low: billed(price.low), high: billed(price.high) }));
        compare(
            "reference_price",
            customer
                .reference_price
                .as_deref()
                .filter(|_| customer.metered_under().is_none())
                .and_then(Level::of),
            billed,
            [FAR, FAR],
        );
        if let Some(programme) = table.price_based.as_ref().filter(|programme| programme.enabled) {
            let watched = hub.supplies.iter().find(|supply| supply.name == programme.supply);
            let reference = Level::of(programme.reference_price.as_slice());
            compare(
                "price_based.reference_price",
                reference,
                watched.and_then(|supply| Level::of(&supply.price)),
                [FAR, FAR],
            );
        }
        if tariff.markup >= 3.0 {
            doubts.push(format!(
                "`{key}.tariff.markup` is a share, so {} adds {} %; check that it is no percentage",
                tariff.markup,
                100.0 * tariff.markup
            ));
        }
    }
    doubts
}

fn efficiency(hub: &Hub, converter: &Converter) -> Option<String> {
    let is = |carrier: Carrier, words| mentions(&hub.carriers[carrier.0], words);
    let is_thermal = |carrier| is(carrier, HEAT) || is(carrier, COLD);
    let key = join("converter", &converter.name);
    for mode in &converter.modes {
        let total = |step: usize| mode.outputs.iter().map(|output| output.efficiency[step]).sum::<f64>();
        let highest = (0..hub.steps()).map(total).fold(0.0, f64::max);
        if highest > 0.0 && highest <= LEAST_YIELD {
            return Some(format!(
                "`{key}.output` gives at most {} % of its input; an efficiency is a ratio, such as 0.9",
                rounded(100.0 * highest)
            ));
        }
        if highest <= 1.0 + 1e-9 {
            continue;
        }
        let stores_work = |carrier| (is(carrier, ELECTRICITY) || is(carrier, FUELS)) && !is_thermal(carrier);
        let gains_work =
            mode.outputs.iter().any(|output| stores_work(output.carrier) && peak(&output.efficiency) > 1.0);
        let cools = mode.outputs.iter().any(|output| is(output.carrier, COLD));
        let pumps = mentions(&converter.name, PUMPS) || cools;
        let burns = is(mode.input, FUELS) && !is_thermal(mode.input);
        let most = if converter.reversible || gains_work {
            1.0
        } else if (burns && pumps) || (cools && is(mode.input, HEAT)) {
            MOST_SORPTION_YIELD * if mode.outputs.len() > 1 { 2.0 } else { 1.0 }
        } else if burns || (!pumps && mentions(&converter.name, LOSSY)) {
            MOST_YIELD
        } else if !pumps {
            MOST_UNNAMED_YIELD
        } else {
            f64::INFINITY
        };
        if highest > most {
            return Some(format!(
                "`{key}.output` gives {} times the energy that it takes from `{}`; check its efficiency, unless the carriers have different units",
                rounded(highest),
                hub.carriers[mode.input.0]
            ));
        }
    }
    None
}

/// The range of the usual prices, without spikes and without those near zero.
#[derive(Clone, Copy)]
struct Level {
    low: f64,
    high: f64,
}

impl Level {
    /// The quartiles of the prices above zero, from a sample of a long series.
    fn of(prices: &[f64]) -> Option<Self> {
        // An odd stride does not fall in step with the day.
        let sample = prices.iter().copied().step_by((prices.len() / 200) | 1);
        let mut sorted: Vec<f64> = sample.filter(|price| *price > 0.0 && price.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let quarter = sorted.len() / 4;
        Some(Self { low: *sorted.get(quarter)?, high: sorted[sorted.len() - 1 - quarter] })
    }

    fn spanning(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// A warning, if this lies more than the given factors below or above `other`.
    fn slip(self, key: &str, other: Self, what: &str, [below, above]: [f64; 2]) -> Option<String> {
        let (own, usual) = if self.high * below < other.low {
            (self.high, other.low)
        } else if self.low > other.high * above {
            (self.low, other.high)
        } else {
            return None;
        };
        Some(format!(
            "`{key}` is about {}, and {what} is about {}; check that they are in one unit",
            rounded(own),
            rounded(usual)
        ))
    }
}

fn supply_level(hub: &Hub, supply: &Supply) -> Option<Level> {
    let has_extras =
        !supply.demand_charges.is_empty() || supply.emissions.cost.iter().any(|cost| *cost != 0.0);
    let full = has_extras
        .then(|| Level::of(&supply.full_price(hub.axis.hours(), &vec![1.0; hub.steps()])))
        .flatten();
    Level::of(&supply.price).into_iter().chain(full).reduce(Level::spanning)
}

/// What a unit of each carrier may cost, by any way from a supply or a source that has a price.
fn price_levels(hub: &Hub) -> Vec<Option<Level>> {
    let mut levels: Vec<Option<Level>> = vec![None; hub.carriers.len()];
    let widen = |level: &mut Option<Level>, by: Option<Level>| {
        *level = level.iter().copied().chain(by).reduce(Level::spanning)
    };
    for supply in &hub.supplies {
        widen(&mut levels[supply.carrier.0], supply_level(hub, supply));
    }
    for source in &hub.sources {
        // A small running cost says nothing of the prices beside it.
        if hub.supplies.is_empty() {
            widen(&mut levels[source.carrier.0], Level::of(&source.cost));
        }
    }
    // Few chains are longer, and a loop of converters must not widen the range without end.
    for _ in 0..3 {
        let before = levels.clone();
        for converter in &hub.converters {
            let running = converter.cost[0].max(0.0) + converter.emissions.cost[0].max(0.0);
            for mode in &converter.modes {
                let total: f64 = mode.outputs.iter().map(|output| peak(&output.efficiency)).sum();
                let Some(input) = before[mode.input.0].filter(|_| total > 0.0) else { continue };
                let level = Level { low: input.low / total, high: (input.high + running) / total };
                for output in &mode.outputs {
                    widen(&mut levels[output.carrier.0], Some(level));
                }
            }
        }
    }
    levels
}

fn supply_prices(hub: &Hub, doubts: &mut Vec<String>) {
    let priced: Vec<(&Supply, Level)> =
        hub.supplies.iter().filter_map(|supply| Some((supply, Level::of(&supply.price)?))).collect();
    let cheapest = priced.iter().min_by(|first, second| first.1.high.total_cmp(&second.1.high));
    for &(supply, level) in &priced {
        let key = join("supply", &supply.name);
        if let Some(export) = supply.export.as_ref().and_then(|export| Level::of(&export.price)) {
            doubts.extend(export.slip(
                &format!("{key}.export.price"),
                level,
                "the import's price",
                [VERY_FAR, FAR],
            ));
        }
        // A dear supply beside a cheaper one of its carrier is a last resort.
        let is_first =
            priced.iter().all(|other| other.0.carrier != supply.carrier || other.1.low >= level.low);
        if let Some((other, usual)) = cheapest.filter(|_| is_first) {
            let what = format!("`{}.price`", join("supply", &other.name));
            doubts.extend(level.slip(&format!("{key}.price"), *usual, &what, [f64::INFINITY, VERY_FAR]));
        }
    }
}

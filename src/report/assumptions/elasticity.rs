//! States a load's elasticities from the matrix or the two numbers that the run used, however the case writes them.

use super::versions::Version;
use super::{Aspect, Assumption, Span, Statements};
use crate::case::{StatedElasticity, keys};
use crate::demand::{Elasticity, Form};
use crate::report::view::View;
use crate::results::check::{CheckedElasticity, HOURS};
use crate::words::joined;
use indexmap::IndexSet;
use toml::Value;

pub const TOPIC: &str = "Elasticities";
/// The ends of so many swept keys are tried in every combination. Any further keys move with the last of them.
const MAX_COMBINED_KEYS: usize = 8;

const OWN_PRICE: &str = "An own-price elasticity of -0.1 means that demand falls by 0.1 % of its baseline when its \
                         price is 1 % above the reference price.";
const CROSS_PRICE: &str = "A cross-price elasticity says the same of the price in another hour of the day.";
const SUBSTITUTION: &str = "An elasticity of substitution of -0.1 means that when one hour's price rises by 1 % \
                            against another's, its demand falls by 0.1 % against the other's. The elasticity of a \
                            whole day says how the day's demand changes, in per cent, when all its prices rise by 1 %.";

/// Says how to read the kinds of elasticity that are used, given their `readings`.
pub fn guide(readings: IndexSet<&str>) -> Option<Assumption> {
    let used =
        [OWN_PRICE, CROSS_PRICE, SUBSTITUTION].into_iter().filter(|reading| readings.contains(reading));
    let text = used.collect::<Vec<_>>().join(" ");
    let warning = "Elasticities are inputs, and the results are only as good as they are.";
    (!text.is_empty()).then(|| Assumption::new(TOPIC, format!("{text} {warning}")))
}

pub fn guide_of_check(all: &[CheckedElasticity]) -> Option<Assumption> {
    guide(all.iter().flat_map(|checked| readings_of(&values_of(checked))).collect())
}

/// Returns the sentences that explain the elasticities of this version.
pub fn readings(version: &Version) -> Vec<&'static str> {
    let elastic = version.loads().filter(|(_, load)| load.elasticity.is_some() && !version.holds_demand());
    let stated =
        elastic.filter_map(|(name, _)| extremes(version, &(keys::join("load", name) + ".elasticity")));
    stated.flatten().flat_map(|stated| readings_of(&stated.values)).collect()
}

fn readings_of(elasticity: &Elasticity) -> Vec<&'static str> {
    let has_cross =
        || elasticity.matrix.indexed_iter().any(|((load, price), value)| load != price && *value != 0.0);
    match elasticity.substitution {
        Some(_) => vec![SUBSTITUTION],
        None if has_cross() => vec![OWN_PRICE, CROSS_PRICE],
        None => vec![OWN_PRICE],
    }
}

/// Returns the statements on the elasticity whose table is at `key`.
pub fn statements(version: &Version, key: &str) -> Statements {
    let Some(all) = extremes(version, key) else {
        let file = version.document.get(&format!("{key}.file")).and_then(Value::as_str);
        let file = file.unwrap_or("case.toml");
        return vec![(Aspect::Main, format!("The elasticities are in `{file}`, which could not be read."))];
    };
    let first = &all[0];
    let values: Vec<&Elasticity> = all.iter().map(|stated| &stated.values).collect();
    let mut sentences = vec![numbers(&values)];
    for other in first.table.between.keys() {
        let strength =
            |stated: &StatedElasticity| Some(stated.table.between.get(other)? * stated.table.cross_scale);
        sentences.push(format!(
            "Elasticity to the price of `{}`: {}.",
            version.view.name("load", other),
            Span::words(all.iter().filter_map(strength))
        ));
    }
    sentences.extend(by_month(&values));
    if !version.swept(key).is_empty() {
        sentences.push("These ranges cover all runs of the sweep.".into());
    }
    sentences.extend(form(&first.values));
    let source = source(&all).map(|text| (Aspect::Source, text));
    [(Aspect::Main, sentences.join(" "))].into_iter().chain(source).collect()
}

/// Returns the elasticity at each combination of the ends of its swept keys, or as stated if there are none. Every
/// number of an elasticity is linear in each key, so these hold its extremes.
fn extremes(version: &Version, key: &str) -> Option<Vec<StatedElasticity>> {
    let swept = version.swept(key);
    let spans: Vec<Span> =
        swept.iter().map(|(_, values)| Span::of(values.iter().copied())).collect::<Option<_>>()?;
    let at_corner = |corner: usize| {
        let mut document = version.document.clone();
        for (index, ((key, _), span)) in swept.iter().zip(&spans).enumerate() {
            let is_high = (corner >> index.min(MAX_COMBINED_KEYS - 1)) & 1 == 1;
            let end = if is_high { span.high } else { span.low };
            // A whole number must stay one, as `band.hours` takes no other.
            document.set(key, keys::parse_value(&crate::sheet::number_cell(end))).ok()?;
        }
        document.stated_elasticity(key, &|name| version.results.file(name)).ok()
    };
    (0..1 << swept.len().min(MAX_COMBINED_KEYS)).map(at_corner).collect()
}

/// A check saves no case, but has each load's matrix.
fn values_of(checked: &CheckedElasticity) -> Elasticity {
    let mut values = match checked.substitution.zip(checked.daily) {
        Some((within, daily)) => Elasticity::of_substitution(within, daily),
        None => Elasticity::of_matrix(checked.matrix.clone()),
    };
    values.by_month = checked.by_month;
    values
}

pub fn of_check(checked: &CheckedElasticity, view: &View) -> Assumption {
    let values = values_of(checked);
    let mut sentences = vec![numbers(&[&values])];
    sentences.extend(by_month(&[&values]));
    sentences.extend(checked.note.as_ref().map(|note| format!("Source: {}", with_full_stop(note))));
    Assumption::of_loads(&[view.name("load", &checked.load)], sentences.join(" "))
}

fn numbers(all: &[&Elasticity]) -> String {
    let pairs: Vec<_> = all.iter().filter_map(|elasticity| elasticity.substitution).collect();
    if !pairs.is_empty() {
        return format!(
            "Elasticity of substitution between the hours of a day: {}. Elasticity of a whole day's demand to its \
             mean price: {}.",
            Span::words(pairs.iter().map(|pair| pair.within)),
            Span::words(pairs.iter().map(|pair| pair.daily))
        );
    }
    let own = Span::words(all.iter().flat_map(|elasticity| elasticity.matrix.diag().to_vec()));
    let differs = |elasticity: &&Elasticity| {
        elasticity.matrix.diag().iter().any(|own| *own != elasticity.matrix[(0, 0)])
    };
    let by_hour = if all.iter().any(differs) { ", by the hour of the day" } else { "" };
    format!("Own-price elasticity: {own}{by_hour}. {}", cross(all))
}

/// States the entries off the diagonal that are not always zero, and how far they reach.
fn cross(all: &[&Elasticity]) -> String {
    let pairs = (0..HOURS).flat_map(|load| (0..HOURS).map(move |price| (load, price)));
    let is_used = |&(load, price): &(usize, usize)| {
        load != price && all.iter().any(|elasticity| elasticity.matrix[(load, price)] != 0.0)
    };
    let used: Vec<(usize, usize)> = pairs.filter(is_used).collect();
    if used.is_empty() {
        return "Cross-price elasticity: none.".into();
    }
    let values = all.iter().flat_map(|elasticity| used.iter().map(|pair| elasticity.matrix[*pair]));
    let earlier = used.iter().map(|(load, price)| load.saturating_sub(*price)).max().unwrap_or(0);
    let later = used.iter().map(|(load, price)| price.saturating_sub(*load)).max().unwrap_or(0);
    let prices = if used.len() == HOURS * (HOURS - 1) {
        "the price in each other hour of the day".into()
    } else if earlier.max(later) > HOURS / 2 {
        "the prices in some other hours of the day".into()
    } else {
        let sides = [(earlier, "earlier"), (later, "later")].into_iter().filter(|(hours, _)| *hours > 0);
        let sides: Vec<String> = sides.map(|(hours, side)| format!("up to {hours} h {side}")).collect();
        format!("each hour's price {}", joined(&sides))
    };
    format!("Cross-price elasticity: {}, to {prices}.", Span::words(values))
}

fn by_month(all: &[&Elasticity]) -> Option<String> {
    let factors: Vec<f64> = all.iter().filter_map(|elasticity| elasticity.by_month).flatten().collect();
    (!factors.is_empty())
        .then(|| format!("Each month multiplies these by its own factor ({}).", Span::words(factors)))
}

fn form(elasticity: &Elasticity) -> Option<String> {
    let form = match elasticity.form {
        _ if elasticity.substitution.is_some() => {
            return elasticity.conserve_energy.then(|| "Each day's energy is held at the baseline's.".into());
        }
        Form::Linear => "Demand is linear in prices",
        Form::Constant => "Demand has a constant elasticity",
    };
    let energy =
        if elasticity.conserve_energy { ", and each day's energy is held at the baseline's" } else { "" };
    Some(format!("{form}{energy}."))
}

fn source(all: &[StatedElasticity]) -> Option<String> {
    let StatedElasticity { table, values } = &all[0];
    let preset = table.preset.as_ref().map(|name| format!("the preset `{name}`"));
    let origin = preset.or_else(|| table.file.as_ref().map(|name| format!("the file `{name}`")));
    let is_scaled =
        all.iter().any(|stated| stated.table.self_scale != 1.0 || stated.table.cross_scale != 1.0);
    let origin = origin.map(|origin| format!("{origin}{}.", if is_scaled { ", scaled" } else { "" }));
    let parts: Vec<String> = origin.into_iter().chain(values.note.as_deref().map(with_full_stop)).collect();
    (!parts.is_empty()).then(|| format!("Source: {}", parts.join(" ")))
}

fn with_full_stop(note: &str) -> String {
    format!("{}.", note.trim().trim_end_matches('.'))
}

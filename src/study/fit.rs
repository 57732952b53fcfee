//! The `fit` command, which estimates elasticities from a file of measured load and price.
//!
//! This file reads the columns, gathers the warnings and writes `elasticity.toml`. The regression is in
//! [`crate::demand::fit`].

use crate::demand::fit::{self, Measurements};
use crate::error::{Error, Result};
use crate::results::fit::{Fit, Term};
use crate::results::heading::{Command, FORMAT};
use crate::results::json::defined;
use crate::results::{Answer, Results};
use crate::series::{Frame, Gaps, Options, Tables, Track, Window, as_flags};
use crate::sheet::Sheet;

pub struct Request<'a> {
    /// The name of the file, for messages.
    pub name: &'a str,
    pub tables: &'a Tables,
    pub options: Options,
    /// The customers' time zone, if it is not that of the file.
    pub zone: Option<jiff::tz::TimeZone>,
    /// The heading of the load column. `price` and `controls` are headings too.
    pub load: &'a str,
    pub price: &'a str,
    pub controls: &'a [String],
    /// The number of earlier hours, and of later hours, whose prices get a cross-elasticity.
    pub neighbours: usize,
}

pub fn fit(request: &Request) -> Result<Results> {
    let read = |column: &str| {
        let options = Options {
            column: Some(column.into()),
            gaps: Some(Gaps::Interpolate),
            cumulative: if column == request.load { request.options.cumulative } else { Some(false) },
            keeps_blank_ends: true,
            ..request.options.clone()
        };
        Track::read(request.tables, &options, request.zone.as_ref())
    };
    let load = read(request.load)?;
    let start = load.start;
    let steps = load.values.len();
    let mut data_warnings = indexmap::IndexSet::new();
    let filled_steps: usize =
        load.gaps.iter().filter(|_| request.options.gaps.is_some()).map(|gap| gap.steps.len()).sum();
    let mut values = |track: Track| {
        let mut values = track.values.to_vec();
        // The reader has filled all gaps. Unless the user asked for filling, they are left out of the regression.
        if request.options.gaps.is_none() {
            for step in track.gaps.iter().flat_map(|gap| gap.steps.clone()) {
                values[step] = f64::NAN;
            }
        } else {
            data_warnings.extend(track.check_gaps(0..track.values.len())?.warning);
        }
        data_warnings.extend(track.warnings);
        // The load of a cumulative meter starts after its first reading, so the other columns have a step more.
        if request.options.cumulative == Some(true) {
            let extra_steps = ((start - track.start) / track.step.unwrap_or(1)).max(0) as usize;
            values = values.into_iter().skip(extra_steps).take(steps).collect();
        }
        Ok::<_, Error>(values)
    };
    if load.clock.is_none() {
        return Err(Error::input("the file has no dates, and the calendar effects need them")
            .mend("add a column with the date and time"));
    }
    let window = Window { zone: request.zone.clone(), ..Window::default() };
    let axis = Frame::new(&window, &[(request.name.into(), &load)], None)?.axis();
    let load = values(load)?;
    let price = values(read(request.price)?)?;
    let controls = request
        .controls
        .iter()
        .map(|name| Ok((name.clone(), values(read(name)?)?)))
        .collect::<Result<Vec<_>>>()?;
    if controls
        .iter()
        .map(|(_, values)| values)
        .chain([&load, &price])
        .any(|values| values.len() != axis.steps())
    {
        return Err(
            Error::input("the columns have values for different times").mend("set the option `timezone`")
        );
    }
    let measurements = Measurements { axis: &axis, load: &load, price: &price, controls: &controls };
    let regression = fit::fit(&measurements, request.neighbours)?;

    let mut warnings = vec!["a price that itself follows demand, as a wholesale price does, biases this estimate towards zero or above; it holds only if the price was set from outside".to_string()];
    warnings.extend(data_warnings.iter().map(|warning| as_flags(warning)));
    let clock = axis.clock_warning("the calendar effects");
    warnings.extend(clock.map(|warning| warning.replace("`time.timezone`", "--local-zone")));
    warnings.extend(left_out(request, &measurements, &regression));
    if filled_steps > 0 && !request.options.filter.is_empty() {
        warnings.push(format!(
            "--gaps made up the load of {filled_steps} step(s) that no row within --where has; go without --gaps to leave them out"
        ));
    }
    warnings.extend(few_days(&regression.terms[..=2 * request.neighbours]));
    if regression.own > 0.0 {
        warnings.push("the self-elasticity is positive, which no price response explains".into());
    }
    let text = elasticity_file(request, &regression);
    let term = |term: fit::Estimate| Term {
        name: term.name,
        value: term.value,
        standard_error: term.standard_error,
    };
    let mut data = Sheet::default();
    data.add_texts("time", axis.labels());
    for (name, values) in [
        ("measured", load),
        ("price", price),
        ("fitted", regression.fitted),
        ("price_change", regression.price_change),
        ("load_change", regression.load_change),
    ] {
        data.add(name, values);
    }
    let fit = Fit {
        r_squared: defined(regression.r_squared),
        r_squared_within: defined(regression.r_squared_within),
        step_hours: Some(axis.hours()),
        data: Some(data),
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        command: Command::Fit,
        name: request.name.into(),
        own: regression.own,
        standard_error: regression.standard_error,
        earlier: regression.earlier,
        later: regression.later,
        terms: regression.terms.into_iter().map(term).collect(),
        observations: regression.observations,
        left_out: regression.left_out,
        days: regression.days,
        warnings,
    };
    Ok(Results::new(Answer::Fit(fit.into()), [("elasticity.toml".into(), text.into_bytes())]))
}

/// Returns the text of `elasticity.toml`, which a case can use as it is.
fn elasticity_file(request: &Request, regression: &fit::Fit) -> String {
    let note = format!(
        "Fitted to {} steps of {}; standard error {:.3e}. A price that follows demand biases it.",
        regression.observations, request.name, regression.standard_error
    );
    let mut file = toml::Table::new();
    file.insert("self".into(), regression.own.into());
    if request.neighbours > 0 {
        file.insert("earlier".into(), regression.earlier.clone().into());
        file.insert("later".into(), regression.later.clone().into());
    }
    file.insert("form".into(), "constant".into());
    file.insert("note".into(), note.into());
    format!("# In a case: elasticity = {{ file = \"elasticity.toml\" }}\n{file}")
}

/// Returns a warning for each cause for which the regression left steps out, with their number.
fn left_out(request: &Request, data: &Measurements, regression: &fit::Fit) -> Vec<String> {
    let cause = |step: usize| {
        let mut values =
            data.controls.iter().map(|(_, values)| values[step]).chain([data.load[step], data.price[step]]);
        if values.any(f64::is_nan) {
            match request.options.filter.is_empty() {
                true => "for a missing value",
                false => "as no row within --where has their values",
            }
        } else if data.load[step] <= 0.0 || data.price[step] <= 0.0 {
            "for a load or price that is not positive"
        } else {
            "as --cross needs the price of a nearby hour that was left out"
        }
    };
    let mut counts = indexmap::IndexMap::<&str, usize>::new();
    for step in (0..regression.fitted.len()).filter(|&step| regression.fitted[step].is_nan()) {
        *counts.entry(cause(step)).or_default() += 1;
    }
    counts.iter().map(|(cause, count)| format!("{count} step(s) were left out, {cause}")).collect()
}

/// Warns of the first of the `elasticities` that rests on too few days for its standard error to be reliable.
fn few_days(elasticities: &[fit::Estimate]) -> Option<String> {
    let term = elasticities.iter().find(|term| term.effective_days < fit::FEW_DAYS)?;
    let days = match term.effective_days.round() {
        1.0 => "one day".into(),
        count => format!("only {count} days"),
    };
    Some(format!(
        "the estimate of `{}` rests in effect on {days}, which is too few for errors clustered by day; its standard error holds only if such days are otherwise like the rest",
        term.name
    ))
}

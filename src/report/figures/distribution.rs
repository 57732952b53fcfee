//! The cumulative distribution of a result over the scenarios, with marks for its mean and for the risk in its tail.

use crate::report::figure::{Axis, Height, Ink, LineChart, Mark, Trace};
use crate::report::view::View;
use crate::results::status::converged_rows;
use crate::results::summary::without_noise;
use crate::sheet::Sheet;
use crate::sorting::Order;
use crate::statistics::{mean, quantile};
use crate::words::rounded;
use indexmap::IndexMap;

/// The level of the value at risk, unless a plan has one of its own.
pub const USUAL_LEVEL: f64 = 0.95;
/// These inks differ from the line of a distribution, and from each other, in their dashes too.
const VALUE_AT_RISK: Ink = Ink::Series(1);
const TAIL_MEAN: Ink = Ink::Series(8);

const IN_EVERY_SCENARIO: &str = "in every scenario";

/// Values in rising order, each with its probability. The probabilities add up to 1.
pub struct Distribution(Vec<(f64, f64)>);

/// A number that sums up a distribution, and is marked on it.
#[derive(Clone, Copy)]
pub enum Statistic {
    Mean,
    /// The least value that is not exceeded with this probability.
    ValueAtRisk(f64),
    /// The conditional value at risk: the mean over the highest values, which together have 1 − this probability.
    TailMean(f64),
    /// Both of these, where they are equal because the tail holds only one value.
    WholeTail(f64),
}

impl Statistic {
    pub fn of_risk(level: f64) -> [Self; 3] {
        [Self::Mean, Self::ValueAtRisk(level), Self::TailMean(level)]
    }

    fn short_name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::ValueAtRisk(_) => "VaR",
            Self::TailMean(_) => "CVaR",
            Self::WholeTail(_) => "VaR and CVaR",
        }
    }

    fn legend(self) -> String {
        match self {
            Self::Mean => "mean".into(),
            Self::ValueAtRisk(level) => format!("value at risk (VaR) at {} %", rounded(100.0 * level)),
            Self::TailMean(level) => {
                format!("mean of the highest {} % (CVaR)", rounded(100.0 * (1.0 - level)))
            }
            Self::WholeTail(level) => format!("value at risk (VaR) and CVaR at {} %", rounded(100.0 * level)),
        }
    }

    fn ink(self) -> Ink {
        match self {
            Self::Mean => Ink::Reference,
            Self::ValueAtRisk(_) => VALUE_AT_RISK,
            Self::TailMean(_) | Self::WholeTail(_) => TAIL_MEAN,
        }
    }
}

impl Distribution {
    /// Leaves out values that are not finite. Like a result's statistics, the distribution is then of those that count.
    pub fn new(mut outcomes: Vec<(f64, f64)>) -> Option<Self> {
        outcomes.retain(|(value, probability)| value.is_finite() && *probability > 0.0);
        outcomes.order_by(|(first, _), (second, _)| first.total_cmp(second));
        let total: f64 = outcomes.iter().map(|(_, probability)| probability).sum();
        outcomes.iter_mut().for_each(|(_, probability)| *probability /= total);
        (!outcomes.is_empty()).then_some(Self(outcomes))
    }

    pub fn value_of(&self, statistic: Statistic) -> f64 {
        let outcomes = self.0.iter().copied();
        match statistic {
            Statistic::Mean => mean(outcomes),
            Statistic::ValueAtRisk(level) | Statistic::WholeTail(level) => quantile(outcomes, level),
            Statistic::TailMean(level) => {
                // This is the formula of Rockafellar and Uryasev, which holds also if the tail splits a scenario.
                let at_risk = quantile(outcomes.clone(), level);
                let excess =
                    mean(outcomes.map(|(value, probability)| ((value - at_risk).max(0.0), probability)));
                at_risk + excess / (1.0 - level)
            }
        }
    }

    fn greatest(&self) -> f64 {
        self.0[self.0.len() - 1].0
    }

    fn varies(&self) -> bool {
        without_noise(self.greatest() - self.0[0].0, self.greatest()) > 0.0
    }

    /// The staircase is given by its corners, two for each scenario, so the steps need no width of their own.
    fn staircase(&self, name: &str, ink: Ink) -> Trace {
        let mut trace = Trace::new(name, Mark::Steps { width: 0.0 }, ink, Vec::new(), Vec::new());
        let mut cumulative = 0.0;
        for &(value, probability) in &self.0 {
            trace.x.extend([value; 2]);
            trace.y.extend([cumulative, cumulative + probability]);
            cumulative += probability;
        }
        trace
    }

    /// Returns the chart of this distribution alone. Each statistic is an upright line, and the title gives its value.
    pub fn chart(&self, label: &str, statistics: &[Statistic]) -> LineChart {
        let mut chart = chart_of(label, vec![self.staircase("", Ink::Series(0))]);
        if !self.varies() {
            chart.title = format!("{} {IN_EVERY_SCENARIO}", with_minus(self.greatest()));
            return LineChart { height: Height::Low, y: Axis::linear("probability"), ..chart };
        }
        let mut values = Vec::new();
        for statistic in distinct(statistics, std::slice::from_ref(self)) {
            let value = self.value_of(statistic);
            values.push(format!("{} {}", statistic.short_name(), with_minus(value)));
            chart.traces.push(upright(&statistic.legend(), statistic.ink(), value));
        }
        LineChart { title: values.join(", "), ..chart }
    }
}

/// Makes one statistic of the value at risk and the mean of the tail, if they are equal in all the distributions.
fn distinct(statistics: &[Statistic], distributions: &[Distribution]) -> Vec<Statistic> {
    let are_equal = |at_risk: Statistic, tail_mean: Statistic| {
        distributions.iter().all(|distribution| {
            let value = distribution.value_of(at_risk);
            without_noise(distribution.value_of(tail_mean) - value, value) == 0.0
        })
    };
    match *statistics {
        [mean, at_risk @ Statistic::ValueAtRisk(level), tail_mean] if are_equal(at_risk, tail_mean) => {
            vec![mean, Statistic::WholeTail(level)]
        }
        _ => statistics.into(),
    }
}

fn upright(name: &str, ink: Ink, value: f64) -> Trace {
    Trace::new(name, Mark::Steps { width: 0.0 }, ink, vec![value; 2], vec![0.0, 1.0])
}

/// Returns the line of a conditional value at risk whose level is not known.
pub fn tail_mean(value: f64) -> Trace {
    upright("conditional value at risk (CVaR)", TAIL_MEAN, value)
}

/// Whether this is the chart of a single value, which its title gives.
pub fn is_constant(chart: &LineChart) -> bool {
    chart.title.ends_with(IN_EVERY_SCENARIO)
}

pub fn with_minus(value: f64) -> String {
    rounded(value).replace('-', "−")
}

fn chart_of(label: &str, traces: Vec<Trace>) -> LineChart {
    let y = Axis::linear("cumulative probability");
    LineChart { title: String::new(), x: Axis::linear(label), y, traces, height: Height::Usual }
}

/// Returns the distribution of a metric in `scenarios.csv`, with a line for each representative period. Upright lines
/// could not be matched to several periods, so the `statistics` are then symbols on each period's own line.
pub fn by_period(table: &Sheet, metric: &str, statistics: &[Statistic], view: &View) -> Option<LineChart> {
    let values = table.numbers(metric)?.iter().zip(table.numbers("probability")?);
    let mut outcomes = IndexMap::<String, Vec<(f64, f64)>>::new();
    for ((period, converged), (value, probability)) in
        table.texts("period").into_iter().zip(converged_rows(table)).zip(values)
    {
        outcomes.entry(period).or_default().extend(converged.then_some((*value, *probability)));
    }
    let label = view.describe_metric(metric);
    if outcomes.len() == 1 {
        return Some(Distribution::new(outcomes.pop()?.1)?.chart(&label, statistics));
    }
    let mut traces = Vec::new();
    let mut distributions = Vec::new();
    for (index, (period, outcomes)) in outcomes.into_iter().enumerate() {
        let Some(distribution) = Distribution::new(outcomes) else { continue };
        traces
            .push(distribution.staircase(&view.name("period", &period), view.ink("period", &period, index)));
        distributions.extend(distribution.varies().then_some(distribution));
    }
    for (shape, statistic) in
        distinct(statistics, &distributions).into_iter().enumerate().filter(|_| !distributions.is_empty())
    {
        let on_line = |distribution: &Distribution| {
            let value = distribution.value_of(statistic);
            let not_above =
                distribution.0.iter().filter(|(other, _)| without_noise(other - value, value) <= 0.0);
            let height = match statistic {
                Statistic::ValueAtRisk(level) | Statistic::WholeTail(level) => level,
                _ => not_above.map(|(_, probability)| probability).sum(),
            };
            (value, height)
        };
        let (x, y) = distributions.iter().map(on_line).unzip();
        traces.push(Trace::new(&statistic.legend(), Mark::Symbols(shape), Ink::Main, x, y));
    }
    (!traces.is_empty()).then(|| chart_of(&label, traces))
}

#[test]
fn the_tail_takes_a_part_of_the_scenario_in_which_it_begins() {
    let outcomes = vec![(100.0, 0.1), (10.0, 0.5), (f64::NAN, 0.3), (20.0, 0.4)];
    let distribution = Distribution::new(outcomes).unwrap();
    // The highest fifth is half at 100 and half at 20. The highest tenth begins where the value 20 ends.
    for (level, expected) in
        [(0.8, [23.0, 20.0, 60.0]), (0.9, [23.0, 20.0, 100.0]), (0.0, [23.0, 10.0, 23.0])]
    {
        for (statistic, expected) in Statistic::of_risk(level).into_iter().zip(expected) {
            assert!((distribution.value_of(statistic) - expected).abs() < 1e-9, "{level}: {expected}");
        }
    }
}

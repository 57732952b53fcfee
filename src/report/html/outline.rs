//! Decides for each kind of result which figure leads, which few support it, and which say nothing. All others go to
//! the appendix.

use super::blocks::{Block, Section};
use super::paper;
use super::pictures::Picture;
use crate::parallel;
use crate::report::figure::file_name;
use crate::report::gallery::Exhibit;
use crate::report::headline::largest_population;
use crate::report::story::ranked_metrics;
use crate::report::theme::Theme;
use crate::results::Answer;
use crate::results::run::Run;
use crate::results::sweep::SweepResult;

/// The body has at most so many figures besides the lead and the user's own.
const MAX_SUPPORTING: usize = 4;
/// A figure that is taller than this follows all the sentences. Among them, it would often leave a gap in print.
const MAX_HEIGHT_IN_TEXT: f64 = paper::HEIGHT / 3.0;
/// The change of load over more steps than this needs the whole width.
const MAX_STEPS_AT_HALF_WIDTH: usize = 200;
/// A loop that ends within so many iterations had nothing to settle: the last only confirms the one before.
const IDLE_ITERATIONS: usize = 2;

/// Figures are given by name, where a final `*` stands for any ending. Of names that are joined by `|`, the first
/// that the result has is taken.
pub struct Outline {
    lead: String,
    /// The figure that stands beside the lead if both fit.
    companion: Option<&'static str>,
    /// The candidates for the body, the most important first.
    supporting: &'static [(&'static str, Section)],
    left_out: Vec<&'static str>,
}

impl Outline {
    pub fn of(answer: &Answer) -> Self {
        use Section::{Figures, Who, Why};
        let sweep_lead;
        let has_population = |run: &Run| largest_population(&run.summary).is_some();
        let (lead, supporting): (&str, &[(&str, Section)]) = match answer {
            Answer::Run(run) if run.summary.has_devices() => (
                "devices_peak|devices",
                &[("bill_impacts", Who), ("device_savings", Who), ("devices", Why), ("prices", Why)],
            ),
            Answer::Run(run) if has_population(run) => (
                "bill_impacts|bill_changes|load_change|load",
                &[
                    ("tariff_choice", Who),
                    ("bill_changes", Who),
                    ("tariff_levels", Why),
                    ("average_day_week|average_day|load", Why),
                ],
            ),
            Answer::Run(_) => (
                "load_change|sankey|load",
                &[("csi", Who), ("prices", Why), ("average_day_season|load", Why), ("hub", Why)],
            ),
            Answer::Flexibility(_) => ("information_gap|flexibility", &[("flexibility", Why), ("hub", Why)]),
            Answer::Design(_) => (
                "design_side_by_side|design",
                &[
                    ("frontier", Figures),
                    ("bill_impacts", Who),
                    ("design_welfare", Who),
                    ("design", Why),
                    ("design_tariffs", Figures),
                ],
            ),
            Answer::Compare(_) => (
                "compare|winners|load",
                &[
                    ("bill_impacts", Who),
                    ("device_savings", Who),
                    ("winners", Who),
                    ("compare_costs", Why),
                    ("compare", Why),
                ],
            ),
            Answer::Sweep(sweep) => {
                sweep_lead = lead_of_sweep(sweep);
                (&sweep_lead, &[("tornado", Figures), ("sweep_*", Figures)])
            }
            Answer::Scenarios(_) => {
                ("intervals|load_bands", &[("bills", Who), ("load_bands", Figures), ("price_bands", Figures)])
            }
            Answer::Plan(_) => ("sizes|costs", &[("costs", Why), ("operating_cost", Why), ("hub", Figures)]),
            Answer::PlanVariants(_) => ("costs|compare", &[("compare", Figures), ("sizes", Figures)]),
            Answer::Bill(_) => {
                ("bill_impacts|bill_changes", &[("bill_changes", Who), ("bill_change_by_month", Who)])
            }
            Answer::Fit(_) => ("fit|fit_terms", &[("fit_terms", Figures), ("fit_load", Figures)]),
            Answer::Check(_) => ("elasticity", &[]),
        };
        let is_short_hub = lead.starts_with("load_change")
            && answer.heading().is_some_and(|heading| heading.steps <= MAX_STEPS_AT_HALF_WIDTH);
        Self {
            lead: lead.into(),
            companion: is_short_hub.then_some("csi"),
            supporting,
            left_out: left_out(answer),
        }
    }

    /// Returns the one or two blocks of the lead, and those of all other figures that say something.
    pub fn arrange<'a>(&self, exhibits: &[Exhibit], theme: &Theme) -> (Vec<Block<'a>>, Vec<Block<'a>>) {
        let is_composed = |exhibit: &Exhibit| theme.composites.contains_key(&exhibit.figure.name);
        let says_nothing = |exhibit: &Exhibit| {
            exhibit.figure.is_trivial_diagram()
                || self.left_out.iter().any(|pattern| matches(pattern, exhibit))
        };
        let exhibits: Vec<&Exhibit> =
            exhibits.iter().filter(|exhibit| is_composed(exhibit) || !says_nothing(exhibit)).collect();
        let standard = |choices: &str| {
            let named = |pattern: &str| -> Vec<usize> {
                let is_named = |exhibit: &Exhibit| !is_composed(exhibit) && matches(pattern, exhibit);
                (0..exhibits.len()).filter(|&index| is_named(exhibits[index])).collect()
            };
            choices.split('|').map(named).find(|found| !found.is_empty()).unwrap_or_default().into_iter()
        };
        let lead_index = standard(&self.lead).next();
        let mut parts = parallel::map(exhibits.iter().enumerate(), |(index, exhibit)| {
            let whole = Picture::whole(exhibit);
            // The user's panels are lettered, and stay as they were composed.
            if is_composed(exhibit) {
                return vec![whole].into_iter();
            }
            let mut parts = whole.in_parts(Some(index) == lead_index);
            caption(&mut parts);
            parts.into_iter()
        });
        let mut leading = Vec::from_iter(lead_index);
        if let Some((lead, companion)) = lead_index.zip(self.companion.and_then(|name| standard(name).next()))
            && exhibits[lead].figure.name == "load_change"
            && let Some(left) =
                Picture::whole(exhibits[lead]).at_half_width(exhibits[lead].figure.panels.len())
            && let Some(right) = Picture::whole(exhibits[companion]).at_half_width(1)
        {
            for (index, mut halves) in [(lead, left), (companion, right)] {
                caption(&mut halves);
                parts[index] = halves.into_iter();
            }
            leading.push(companion);
        }
        let mut take = |index: usize, section: Section| {
            let picture = parts[index].next()?;
            let is_in_the_way = section != Section::Composed && picture.height() > MAX_HEIGHT_IN_TEXT;
            Some(Block::of_picture(if is_in_the_way { Section::Figures } else { section }, picture))
        };
        let lead = leading.into_iter().filter_map(|index| take(index, Section::Figures)).collect();
        let composed = (0..exhibits.len()).filter(|&index| is_composed(exhibits[index]));
        let mut blocks: Vec<Block> = composed.filter_map(|index| take(index, Section::Composed)).collect();
        let candidates = self
            .supporting
            .iter()
            .flat_map(|&(pattern, section)| standard(pattern).map(move |index| (index, section)));
        blocks.extend(candidates.filter_map(|(index, section)| take(index, section)).take(MAX_SUPPORTING));
        let others = parts.into_iter().flatten();
        blocks.extend(others.map(|picture| Block::of_picture(Section::Figures, picture).for_appendix()));
        (lead, blocks)
    }
}

/// Adds to the caption of a figure whose title leaves something to guess.
fn caption(parts: &mut [Picture]) {
    let name = parts[0].figure.name.clone();
    parts[0].reading = match name.as_str() {
        "load_change" => "Above zero, customers take more.",
        "bill_impacts" => "Each customer's new bill is compared with the old one.",
        "bill_changes" => "Customers to the right of zero pay more.",
        "devices" | "devices_peak" => "What is drawn stands above zero, and what is supplied below.",
        "sankey" => "The width of a band is its energy.",
        "pareto" => "On the front, neither result can improve unless the other gets worse.",
        "sobol" => "The longer the bar, the more of the result's variance the key explains.",
        _ => "",
    };
    // A design's two panels of prices lead the page, without that of its load.
    if let ("design", [prices, load]) = (name.as_str(), parts)
        && prices.figure.panels.len() == 2
    {
        prices.figure.title = "The tariff before and after the design, beside the hub's marginal cost".into();
        load.figure.title = "The load before and after the design".into();
        prices.part.clear();
        load.part.clear();
    }
}

/// Without a trade-off or Sobol indices, a sweep leads with the metric of which its answer speaks first.
fn lead_of_sweep(sweep: &SweepResult) -> String {
    let metric = ranked_metrics(sweep).first().copied().unwrap_or_default();
    format!("pareto|sobol|{}|sweep_*", file_name("sweep", metric.trim_start_matches("loads."), &[]))
}

fn matches(pattern: &str, exhibit: &Exhibit) -> bool {
    let name = &exhibit.figure.name;
    pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
}

/// Returns the figures that would say nothing about this result, or only repeat another.
fn left_out(answer: &Answer) -> Vec<&'static str> {
    let of_run = |run: &Run| {
        let summary = &run.summary;
        let mut names = Vec::new();
        if summary.converged && summary.iterations <= IDLE_ITERATIONS && run.plain_loop.is_none() {
            names.push("convergence");
        }
        // What one supply gives to one load is that load over again.
        let is_passed_on = run.flows.iter().all(|flow| ["supply", "load"].contains(&flow.kind()));
        if is_passed_on && summary.supplies.len() == 1 && summary.loads.len() == 1 {
            names.extend(["purchases", "balance_*"]);
        }
        names
    };
    match answer {
        Answer::Run(run) => of_run(run),
        Answer::Flexibility(result) => of_run(&result.run),
        // The design's own figures show its tariff and its load.
        Answer::Design(design) => [of_run(&design.run), vec!["load", "prices", "tariff_levels"]].concat(),
        Answer::Sweep(sweep) if sweep.converged => vec!["convergence"],
        _ => Vec::new(),
    }
}

//! The figure of each load's price, beside the prices of the supplies from which energy can reach it.

use super::flows::Flows;
use super::timeline::{Series, Timeline};
use crate::report::figure::{DOTTED, Figure, Ink, Panel};
use crate::report::reach::supplies_of;
use crate::report::view::View;
use crate::results::run::Run;
use crate::sorting::Order;

/// More lines than this could not be told apart beside the customer's price and its reference.
const MAX_INPUT_PRICES: usize = 4;

pub fn figure(run: &Run, loads: &[&str], time: &Timeline, flows: &Flows, view: &View) -> Figure {
    let panels = loads.iter().filter_map(|load| panel(run, load, time, flows, view));
    Figure::new("prices", "The price that each load pays, beside the prices of its supplies", panels)
}

fn panel(run: &Run, load: &str, time: &Timeline, flows: &Flows, view: &View) -> Option<Panel> {
    let component = format!("load.{load}");
    let carrier = &run.flows.iter().find(|flow| flow.component == component)?.carrier;
    let compared = run.comparisons.iter().find(|compared| compared.load == load);
    let without_hub = compared.and_then(|compared| compared.without_hub.as_deref());

    let mut reaching = supplies_of(&run.flows, &component);
    // The price of a supply that is no energy has another unit.
    reaching.retain(|supply| !flows.is_only_further_input(supply.carrier));
    reaching.order_by(|first, second| second.energy.total_cmp(&first.energy));
    let mut shown: Vec<&str> = reaching.iter().take(MAX_INPUT_PRICES).map(|supply| supply.name).collect();
    let mut title = view.name("load", load);
    if reaching.len() > shown.len() {
        let count = reaching.len();
        title +=
            &format!("; of the {count} supplies that can reach it, the {MAX_INPUT_PRICES} that it uses most");
    }
    shown.extend(without_hub.filter(|supply| !shown.contains(supply)));
    view.order.sort("supply", &mut shown, |name| name);

    let mut series = Vec::new();
    for (index, supply) in shown.into_iter().enumerate() {
        // The supply that would bill the load without the hub need not be one of its inputs.
        let is_input = reaching.iter().take(MAX_INPUT_PRICES).any(|input| input.name == supply);
        let role = if is_input { "input" } else { "without the hub" };
        let name = format!("{role}: {}", view.name("supply", supply));
        series.push(Series::new(&name, view.ink("supply", supply, index), &format!("supply.{supply}.price")));
    }
    let summary = &run.summary;
    let emissions_cost = summary.costs.emissions != 0.0
        || summary.emission_trading.values().any(|trading| trading.marginal_price != 0.0);
    if emissions_cost && !series.is_empty() {
        title += "; the input prices leave out the cost of emissions";
    }
    if summary.loads.get(load).is_some_and(|load| load.choice.is_some()) {
        title += "; the customer's price is a mean over the tariffs, which no one customer pays";
    }
    let hub_price = format!("carrier.{carrier}.price");
    let mut prices = time.values(&format!("{component}.price"))?.iter().zip(time.values(&hub_price)?);
    if prices.any(|(paid, hub)| (paid - hub).abs() > 0.0) {
        // It often equals a supply's price, which shows through its dots.
        series.push(Series::new(
            "the hub's cost",
            view.ink("carrier", carrier, 0).patterned(DOTTED),
            &hub_price,
        ));
    }
    series.extend(customer_prices(run, load, view));
    series.push(time.earlier(load, "price"));
    time.price_panel(&title, time.lines(&series), view)
}

pub fn is_taxed(run: &Run, load: &str) -> bool {
    run.summary.loads.get(load).and_then(|load| load.bill).is_some_and(|bill| bill.tax != 0.0)
}

/// Returns the field of the load's price that the figure draws in black.
pub fn paid_field(run: &Run, load: &str) -> &'static str {
    if is_taxed(run, load) { "perceived_price" } else { "price" }
}

/// Returns the reference price and the load's own. A reference includes tax, so that of a taxed load is set against the
/// price with tax, which also has what blocks and demand charges add to one more unit.
fn customer_prices(run: &Run, load: &str, view: &View) -> Vec<Series> {
    let reference = Series::of_load("reference", Ink::Reference, load, "reference_price");
    let price = Series::of_load("output: the customer's price", Ink::Main, load, "price");
    if !is_taxed(run, load) {
        return vec![reference, price];
    }
    vec![
        Series { ink: Ink::Faint, ..price }.called("the customer's price before tax", view),
        reference.called("reference, with tax", view),
        Series::of_load(
            "the customer's price of one more unit, with tax",
            Ink::Main,
            load,
            "perceived_price",
        ),
    ]
}

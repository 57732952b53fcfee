//! Where a design may lean on what its model leaves out.

use super::search::Best;
use super::task::Task;
use crate::case::design::{Limit, Limits};
use crate::model::Model;
use crate::results::summary::Summary;
use crate::words::rounded;

/// `designed` is the case with the tariff, and `summary` that of its run.
pub fn all(task: &Task, limits: Limits, best: &Best, designed: &Model, summary: &Summary) -> Vec<String> {
    let (hub, mut cautions) = (&*designed.hub, asymmetries(task));
    cautions.extend(plain_reference(task).filter(|_| limits.get(Limit::MaxBillRise).is_some()));
    let mut is_used = vec![false; best.schedule.levels()];
    for &load in &task.brief.loads {
        let (name, customer) = (&hub.loads[load].name, &designed.customers[load]);
        let imports =
            customer.population.as_ref().map_or(&hub.loads[load].baseline, |own| &own.members.imports);
        best.schedule.of_step.iter().zip(imports).for_each(|(&level, load)| is_used[level] |= *load > 0.0);
        if summary.loads[name].unserved_energy > 0.0 {
            cautions.push(format!("load `{name}` is shed under the design, and its surplus counts that energy as made good by the hub; raise its `lost_load_price`, or set `max_peak`"));
        }
        if let Some(programmes) =
            summary.loads[name].programmes.filter(|own| own.curtailed_value > own.reward)
        {
            cautions.push(format!(
                "load `{name}` is curtailed under the design, and its surplus leaves out that it goes without energy worth {}, for rewards of {}",
                rounded(programmes.curtailed_value),
                rounded(programmes.reward)
            ));
        }
        let cycles = customer.tariff.charges.iter().flat_map(|charges| &charges.cycles);
        let prices = cycles.flat_map(|cycle| &cycle.blocks).flat_map(|blocks| &blocks.prices);
        let is_beyond = |price: &&f64| {
            limits.get(Limit::Floor).is_some_and(|floor| **price < floor)
                || limits.get(Limit::Cap).is_some_and(|cap| **price > cap)
        };
        cautions.extend(prices.into_iter().find(is_beyond).map(|price| {
            format!(
                "a later block of load `{name}` costs {}, as `floor` and `cap` hold only for the first",
                rounded(*price)
            )
        }));
    }
    let idle = best.schedule.names.iter().zip(is_used).filter(|(_, is_used)| !is_used);
    cautions.extend(idle.map(|(name, _)| {
        format!("the designed loads use nothing in period `{name}`, so its level means nothing")
    }));
    cautions
}

/// A bill with more than a price of energy, measured against one with no more.
pub fn plain_reference(task: &Task) -> Option<String> {
    let is_unlike = |load: &&usize| {
        task.model.customers[**load].tariff.charges.is_some()
            && task.model.customers[**load].metered_under().is_none()
    };
    task.brief.loads.iter().find(is_unlike).map(|&load| {
        format!(
            "the bill of load `{}` rises from one at its `reference_price`, with no tax, no other charge and nothing for exports; to measure from a whole bill, write reference_price = {{ tariff = \"NAME\" }}",
            task.model.hub.loads[load].name
        )
    })
}

fn asymmetries(task: &Task) -> Vec<String> {
    let hub = &*task.model.hub;
    let warning = |&load: &usize| {
        let (customer, own) = (&task.model.customers[load], &hub.loads[load]);
        let diagnosis = customer.elasticity.as_ref()?.diagnose(
            &hub.axis,
            &own.baseline,
            customer.reference_price.as_ref()?,
        );
        (!diagnosis.symmetric).then(|| {
            format!("the slopes of load `{}` are not symmetric, so no benefit function gives them, and the design may exploit that; keep a `floor`, and see how it fares with other elasticities", own.name)
        })
    };
    task.brief.loads.iter().filter_map(warning).collect()
}

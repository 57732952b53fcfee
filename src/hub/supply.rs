//! Supplies: connections to an outside network, from which the hub imports energy and to which it may export.

use super::common::{Carrier, Described, Emissions, Series, range_text};

#[derive(Clone, Debug)]
pub struct Supply {
    pub name: String,
    pub carrier: Carrier,
    pub price: Series,
    /// The least and the most power that is imported.
    pub min: Series,
    pub max: Series,
    pub export: Option<Export>,
    pub demand_charges: Vec<DemandCharge>,
    pub emissions: Emissions,
}

#[derive(Clone, Debug)]
pub struct Export {
    pub price: Series,
    pub max: Series,
    /// The emissions that each unit of export avoids elsewhere.
    pub credit: Emissions,
    /// Whether it is forbidden to import and export in the same step.
    pub exclusive: bool,
}

/// A charge that the hub pays on its peak import. Those that customers pay are in `tariff`.
#[derive(Clone, Debug)]
pub struct DemandCharge {
    pub price: f64,
    /// The steps in which the peak is measured, with one list for each billing period that has any.
    pub periods: Vec<Vec<usize>>,
    pub is_monthly: bool,
}

impl DemandCharge {
    /// What the peak of `flow` costs in one of the periods.
    pub fn bill(&self, period: &[usize], flow: &[f64]) -> f64 {
        self.price * period.iter().map(|&step| flow[step]).fold(0.0, f64::max)
    }
}

impl Supply {
    /// What a unit of `flow` costs in each step, with its emissions and with each demand charge spread evenly
    /// over the energy of its window.
    pub fn full_price(&self, hours: f64, flow: &[f64]) -> Series {
        self.full_price_of_billed(hours, flow, flow)
    }

    /// The same for a `flow` whose demand charges are collected on other energy, which is `billed`.
    pub fn full_price_of_billed(&self, hours: f64, flow: &[f64], billed: &[f64]) -> Series {
        let mut price: Series = self.emissions.added_to(&self.price);
        for charge in &self.demand_charges {
            for period in &charge.periods {
                let energy = hours * period.iter().map(|&step| billed[step]).sum::<f64>();
                let extra = if energy > 0.0 { charge.bill(period, flow) / energy } else { 0.0 };
                for &step in period {
                    price[step] += extra;
                }
            }
        }
        price
    }
}

impl Described for Supply {
    fn series_mut(&mut self) -> Vec<&mut Series> {
        let mut all = vec![&mut self.price, &mut self.min, &mut self.max, &mut self.emissions.cost];
        if let Some(export) = &mut self.export {
            all.extend([&mut export.price, &mut export.max, &mut export.credit.cost]);
        }
        all
    }

    fn emissions(&self) -> Vec<&Emissions> {
        [&self.emissions].into_iter().chain(self.export.as_ref().map(|export| &export.credit)).collect()
    }

    fn describe(&self, carriers: &[String]) -> Vec<[String; 3]> {
        let export = self
            .export
            .as_ref()
            .map(|export| format!(", exports at {}", range_text(&export.price)))
            .unwrap_or_default();
        let details = format!("price {}, limit {}{export}", range_text(&self.price), range_text(&self.max));
        vec![[format!("supply.{}", self.name), carriers[self.carrier.0].clone(), details]]
    }
}

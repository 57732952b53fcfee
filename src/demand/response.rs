//! A load's response to prices, and its closed form.
//!
//! With `x` the deviation of each price from its reference, `E` the matrix of elasticities between the hours of a day,
//! and `b_k` the elasticity to the price of another load `k`:
//!
//! ```text
//! linear form:    x_t = price_t / reference_t − 1      share_t = 1 + Σ_s E_ts · x_s + Σ_k b_k · x_kt
//! constant form:  x_t = ln(price_t / reference_t)      share_t = exp(Σ_s E_ts · x_s + Σ_k b_k · x_kt)
//!
//! demand_t = baseline_t · clamp(share_t + shift, least, most)
//! ```
//!
//! `shift` is zero, unless `conserve_energy` sets one for each day so that the day's energy is the baseline's.
//! The shares of the substitution form are in `elasticity/substitution.rs`.

use super::choice::Choices;
use super::customer::Customer;
use super::device::DeviceFlows;
use super::elasticity::substitution::{Consumer, SubstitutionDemand};
use super::elasticity::{Form, LEAST_PRICE_RATIO};
use super::member::Slopes;
use super::population::{add_to, demand_on_hub};
use crate::hub::{Hub, Series};

/// Demand counts as clipped only if a limit moves it by more than this share of it.
const CLIPPING_TOLERANCE: f64 = 1e-9;
/// A day's energy counts as conserved within this share of it.
const ENERGY_TOLERANCE: f64 = 1e-13;
/// So many halvings narrow any interval to the last digit.
const BISECTIONS: usize = 70;

/// What the customers of one load choose to take. Each series is by step.
#[derive(Clone, Debug)]
pub struct Response {
    /// Their imports less their exports. It is negative where the load as a whole exports.
    pub net_load: Series,
    /// What they export, as a positive number. It is empty for a closed form, which never exports.
    pub exports: Series,
    /// What the hub is asked to serve: the net load where that is positive, or all of it if the load has devices.
    pub demand: Series,
    /// The demand before the load's `limits` are applied. For a population it is just `demand`.
    pub wanted: Series,
    /// The shift of the share that conserves each day's energy. Only a closed form with `conserve_energy` has any.
    pub conserving_shift: Series,
    /// The number of steps whose price is below [`LEAST_PRICE_RATIO`] under a form that is not linear.
    pub floored_steps: usize,
    /// Whether any member is held at its limits, which the sum of the members does not show. It is empty for a closed form.
    pub has_clipped_member: Vec<bool>,
    /// How many members found no price that their demand agrees with.
    pub unsettled_members: usize,
    /// Which tariffs the customers take, if they may choose.
    pub choices: Option<Choices>,
    /// The parts of the net load, if the load has devices.
    pub devices: Option<DeviceFlows>,
    /// How steeply the net load of a load with devices falls with its price.
    pub slope: Slopes,
}

impl Response {
    /// The response of a load that exports nothing.
    pub fn new(demand: Series, wanted: Series) -> Self {
        Self {
            net_load: demand.clone(),
            exports: Vec::new(),
            demand,
            wanted,
            conserving_shift: Vec::new(),
            floored_steps: 0,
            has_clipped_member: Vec::new(),
            unsettled_members: 0,
            choices: None,
            devices: None,
            slope: Slopes::default(),
        }
    }

    /// The response of members whose meters add up to these imports and exports.
    pub(super) fn at_meters(imports: &[f64], exports: Series, devices: Option<DeviceFlows>) -> Self {
        let net_load: Series = imports.iter().zip(&exports).map(|(import, export)| import - export).collect();
        let demand = if devices.is_some() { net_load.clone() } else { demand_on_hub(imports, &exports) };
        Self { net_load, exports, devices, ..Self::new(demand.clone(), demand) }
    }

    /// What the customers import, before their exports are taken off.
    pub fn imports(&self) -> Series {
        let mut imports = self.net_load.clone();
        add_to(&mut imports, 1.0, &self.exports);
        imports
    }

    pub fn is_clipped(&self, step: usize) -> bool {
        (self.wanted[step] - self.demand[step]).abs() > CLIPPING_TOLERANCE * self.demand[step].abs()
            || self.has_clipped_member.get(step) == Some(&true)
    }
}

/// The closed-form response of one load. `prices` has the perceived price of every load, and a NaN price moves nothing.
pub(super) fn respond_one(hub: &Hub, customers: &[Customer], prices: &[Series], load: usize) -> Response {
    let customer = &customers[load];
    let baseline = &hub.loads[load].baseline;
    let Some(elasticity) = &customer.elasticity else {
        return Response::new(baseline.clone(), baseline.clone());
    };
    let form = elasticity.form;
    let deviations = |load: usize| -> Series {
        let pairs = prices[load].iter().zip(customers[load].reference_price.iter().flatten());
        pairs.map(|(price, reference)| form.deviation(*price, *reference)).collect()
    };

    let own_deviations = deviations(load);
    let floored_steps = match form {
        Form::Constant => {
            own_deviations.iter().filter(|deviation| **deviation <= LEAST_PRICE_RATIO.ln()).count()
        }
        Form::Linear => 0,
    };
    let mut shares;
    if let Some(demand) = SubstitutionDemand::new(elasticity, &hub.axis) {
        let reference = customer.reference_price.as_deref().unwrap_or_default();
        let other_loads_effect =
            elasticity.effect_of_other_loads(&hub.axis, &customer.cross_prices(customers, prices));
        shares =
            demand.shares(Consumer { baseline, reference, scale: 1.0 }, &prices[load], &other_loads_effect);
    } else {
        shares = elasticity.apply(&hub.axis, &own_deviations);
        for &(other, strength) in &elasticity.between {
            let mut deviations = deviations(other);
            elasticity.scale_by_month(&hub.axis, &mut deviations);
            add_to(&mut shares, strength, &deviations);
        }
        for share in &mut shares {
            *share = form.share(*share);
        }
    }
    let mut conserving_shift = Vec::new();
    if elasticity.conserve_energy {
        for day in &hub.axis.days {
            let shift = conserve(&mut shares[day.clone()], &baseline[day.clone()], customer.limits);
            conserving_shift.resize(day.end, shift);
        }
    }

    let [least, most] = customer.limits;
    let pairs = shares.iter().zip(baseline);
    let demand = pairs.clone().map(|(share, baseline)| share.clamp(least, most) * baseline).collect();
    let wanted = pairs.map(|(share, baseline)| share * baseline).collect();
    Response { conserving_shift, floored_steps, ..Response::new(demand, wanted) }
}

/// Shifts all of a day's shares by one amount, so that the day's energy within the limits is the baseline's.
/// Returns that shift.
pub(super) fn conserve(shares: &mut [f64], baseline: &[f64], [least, most]: [f64; 2]) -> f64 {
    let total: f64 = baseline.iter().sum();
    if total == 0.0 {
        return 0.0;
    }
    let pairs = || shares.iter().zip(baseline);
    let excess = |shift: f64| {
        pairs().map(|(share, baseline)| (share + shift).clamp(least, most) * baseline).sum::<f64>() - total
    };
    // This shift is exact unless a limit binds. Otherwise it is found by bisection, as the energy rises with it.
    let mut shift = 1.0 - pairs().map(|(share, baseline)| share * baseline).sum::<f64>() / total;
    if excess(shift).abs() > ENERGY_TOLERANCE * total {
        let mut high = shares.iter().fold(0.0_f64, |largest, share| largest.max((share - 1.0).abs()));
        let mut low = -high;
        for _ in 0..BISECTIONS {
            shift = (low + high) / 2.0;
            if excess(shift) > 0.0 { high = shift } else { low = shift }
        }
    }
    for share in shares {
        *share += shift;
    }
    shift
}

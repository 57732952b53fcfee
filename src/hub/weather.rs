//! Models of wind turbines, PV panels and solar collectors. Each `share` turns the weather into a source's
//! output, as a share of its rating. Irradiance is in W/m² and temperature in °C.

/// The irradiance and the cell temperature of the standard test conditions, at which ratings are stated.
const RATED_IRRADIANCE: f64 = 1000.0;
const RATED_TEMPERATURE: f64 = 25.0;
/// The nominal operating cell temperature (NOCT) is measured in air of 20 °C, at 0.8 of the rated irradiance.
const NOMINAL_AIR_TEMPERATURE: f64 = 20.0;
const NOMINAL_SUNS: f64 = 0.8;

/// A power curve that rises from zero at the wind speed `cut_in` to one at `rated_speed`, and is zero from
/// `cut_out` on.
pub struct Turbine {
    pub cut_in: f64,
    pub rated_speed: f64,
    pub cut_out: f64,
    /// 3 for a cubic curve, 1 for a linear one.
    pub exponent: i32,
}

impl Turbine {
    pub fn share(&self, speed: f64) -> f64 {
        let rise = ((speed - self.cut_in) / (self.rated_speed - self.cut_in)).clamp(0.0, 1.0);
        if speed >= self.cut_out { 0.0 } else { rise.powi(self.exponent) }
    }
}

/// A PV panel, after equations 2a to 2e of Akkaş and Arıkan Yıldız (2024). Dividing by the rated power
/// cancels their fill factor. The paper measures the loss of voltage from 0 °C, but data sheets measure it
/// from 25 °C, and so does this.
pub struct Panel {
    pub open_circuit_voltage: f64,
    pub short_circuit_current: f64,
    /// The volts that are lost, and the amperes that are gained, for each °C by which the cell is warmer.
    pub voltage_coefficient: f64,
    pub current_coefficient: f64,
    /// The nominal operating cell temperature (NOCT).
    pub nominal_temperature: f64,
}

impl Panel {
    pub fn share(&self, irradiance: f64, air_temperature: f64) -> f64 {
        let suns = irradiance.max(0.0) / RATED_IRRADIANCE;
        let cell_temperature =
            air_temperature + suns * (self.nominal_temperature - NOMINAL_AIR_TEMPERATURE) / NOMINAL_SUNS;
        let warming = cell_temperature - RATED_TEMPERATURE;
        let voltage = self.open_circuit_voltage - self.voltage_coefficient * warming;
        let current = suns * (self.short_circuit_current + self.current_coefficient * warming);
        (voltage * current / (self.open_circuit_voltage * self.short_circuit_current)).max(0.0)
    }
}

/// A flat-plate solar collector, whose rating is its output at 1000 W/m² with no heat loss.
pub struct Collector {
    pub optical_efficiency: f64,
    /// The heat loss coefficient, in W/(m²·K).
    pub heat_loss: f64,
    pub fluid_temperature: f64,
}

impl Collector {
    pub fn share(&self, irradiance: f64, air_temperature: f64) -> f64 {
        let loss = self.heat_loss * (self.fluid_temperature - air_temperature).max(0.0);
        ((irradiance - loss / self.optical_efficiency) / RATED_IRRADIANCE).max(0.0)
    }
}

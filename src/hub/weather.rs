//! Output from weather, as a share of a source's rating. Irradiance is in W/m² and temperature in °C.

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

/// Equations 2a to 2e of Akkaş and Arıkan Yıldız (2024), divided by the power at the maximum power point,
/// which cancels the fill factor. The paper takes the voltage loss from 0 °C; a data sheet takes it from 25 °C, as here.
pub struct Panel {
    pub open_circuit_voltage: f64,
    pub short_circuit_current: f64,
    pub voltage_coefficient: f64,
    pub current_coefficient: f64,
    pub nominal_temperature: f64,
}

impl Panel {
    pub fn share(&self, irradiance: f64, air_temperature: f64) -> f64 {
        let suns = irradiance.max(0.0) / 1000.0;
        let cell = air_temperature + suns * (self.nominal_temperature - 20.0) / 0.8;
        let voltage = self.open_circuit_voltage - self.voltage_coefficient * (cell - 25.0);
        let current = suns * (self.short_circuit_current + self.current_coefficient * (cell - 25.0));
        (voltage * current / (self.open_circuit_voltage * self.short_circuit_current)).max(0.0)
    }
}

/// A flat collector whose rating is its output at 1000 W/m² with no heat loss.
pub struct Collector {
    pub optical_efficiency: f64,
    /// In W/(m²·K).
    pub heat_loss: f64,
    pub fluid_temperature: f64,
}

impl Collector {
    pub fn share(&self, irradiance: f64, air_temperature: f64) -> f64 {
        let loss = self.heat_loss * (self.fluid_temperature - air_temperature).max(0.0);
        ((irradiance - loss / self.optical_efficiency) / 1000.0).max(0.0)
    }
}

//! One channel of a meter, as a sheet with a row for each interval.

use crate::error::Result;
use crate::series::grid::{Cell, Row, Sheet};
use crate::series::room::Tally;
use crate::time::{common_divisor, written};

pub struct Interval {
    pub line: usize,
    /// What the meter's clock shows, in seconds from 1970.
    pub start: i64,
    pub seconds: i64,
    pub value: Option<f64>,
}

pub struct Channel {
    pub line: usize,
    /// With its unit in brackets.
    pub name: String,
    /// The meter that it belongs to, with that column's heading.
    pub meter: Option<(&'static str, String)>,
    /// Whether its values add up over time, as energy does and power does not.
    pub is_amount: bool,
    pub intervals: Vec<Interval>,
}

impl Channel {
    /// Where intervals differ in length, the longer are cut to the shortest, and `doubts` says so.
    pub fn into_sheet(self, tally: &mut Tally, doubts: &mut Vec<String>) -> Result<Sheet> {
        let step = self.intervals.iter().fold(0, |step, interval| common_divisor(step, interval.seconds));
        // Bills of whole months are left as they are, and so is a day of 23 hours among days.
        let is_cut = self.intervals.iter().any(|interval| interval.seconds == step) && step >= 60;
        let parts = |interval: &Interval| if is_cut { interval.seconds / step } else { 1 };
        if let Some(longer) = self.intervals.iter().find(|interval| parts(interval) > 1) {
            doubts.push(format!(
                "`{}` has intervals longer than {} minutes from line {}, and each is shared evenly among its steps",
                self.name,
                step / 60,
                longer.line
            ));
        }
        let count = self.intervals.iter().map(parts).sum::<i64>() as usize;
        tally.rows += count;
        tally.cells += 3 * count;
        tally.text_bytes += count * (16 + self.meter.as_ref().map_or(0, |meter| meter.1.len()));
        tally.check()?;
        let row = |line: usize, time: &str, value: Cell, meter: Option<&str>| {
            Row::new(
                line,
                [Cell::from_text(time), value].into_iter().chain(meter.map(Cell::from_text)).collect(),
            )
        };
        let (heading, meter) = self.meter.as_ref().map(|(heading, meter)| (*heading, meter.as_str())).unzip();
        let mut rows = Vec::with_capacity(count + 1);
        rows.push(row(self.line, "start", Cell::from_text(&self.name), heading));
        for interval in &self.intervals {
            let parts = parts(interval);
            let share = |value: f64| Cell::Number(if self.is_amount { value / parts as f64 } else { value });
            for part in 0..parts {
                let value = interval.value.map_or_else(Cell::empty, share);
                rows.push(row(interval.line, &written(interval.start + part * step), value, meter));
            }
        }
        Ok(Sheet { name: String::new(), rows })
    }
}

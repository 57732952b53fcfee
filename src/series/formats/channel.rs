//! Turns one channel of a meter, such as its imports or its exports, into a sheet with a row for each
//! interval. The meter formats NEM12 and Green Button share this.

use crate::error::Result;
use crate::series::grid::{Cell, Row, Sheet};
use crate::series::limits::Tally;
use crate::time::{common_divisor, written};

/// One value of a channel, and the `line` of the file that it is from.
pub struct Interval {
    pub line: usize,
    /// What the meter's clock shows at the start of the interval.
    pub start: i64,
    /// The length of the interval.
    pub seconds: i64,
    pub value: Option<f64>,
}

pub struct Channel {
    pub line: usize,
    /// The heading for its values, with the unit in brackets.
    pub name: String,
    /// The number of its meter in NEM12, the National Metering Identifier.
    pub nmi: Option<String>,
    /// Whether its values add up over time, as energy does and power does not.
    pub is_amount: bool,
    pub intervals: Vec<Interval>,
}

impl Channel {
    /// A sheet with the columns "start", the channel's name and perhaps "NMI". If the meter changed its
    /// interval, the longer intervals are split into the shortest, with a warning.
    pub fn into_sheet(self, tally: &mut Tally, warnings: &mut Vec<String>) -> Result<Sheet> {
        let step = self.intervals.iter().fold(0, |step, interval| common_divisor(step, interval.seconds));
        // Nothing is split unless some interval is itself that short. Monthly bills, and days of 23 to 25
        // hours, have a common divisor that is no interval of the meter.
        let is_split = self.intervals.iter().any(|interval| interval.seconds == step) && step >= 60;
        let parts = |interval: &Interval| if is_split { interval.seconds / step } else { 1 };
        if let Some(longer) = self.intervals.iter().find(|interval| parts(interval) > 1) {
            warnings.push(format!(
                "`{}` has intervals longer than {} minutes from line {}, and each is shared evenly among its steps",
                self.name,
                step / 60,
                longer.line
            ));
        }
        let nmi = self.nmi.as_deref();
        let count = self.intervals.iter().map(parts).sum::<i64>() as usize;
        tally.rows += count;
        tally.cells += 3 * count;
        tally.text_bytes += count * ("2024-01-15 00:00".len() + nmi.map_or(0, str::len));
        tally.check()?;

        let row = |line: usize, time: &str, value: Cell, meter: Option<&str>| {
            Row::new(
                line,
                [Cell::from_text(time), value].into_iter().chain(meter.map(Cell::from_text)).collect(),
            )
        };
        let mut rows = Vec::with_capacity(count + 1);
        rows.push(row(self.line, "start", Cell::from_text(&self.name), nmi.and(Some("NMI"))));
        for interval in &self.intervals {
            let parts = parts(interval);
            let share = |value: f64| Cell::Number(if self.is_amount { value / parts as f64 } else { value });
            for part in 0..parts {
                let value = interval.value.map_or_else(Cell::empty, share);
                rows.push(row(interval.line, &written(interval.start + part * step), value, nmi));
            }
        }
        Ok(Sheet { name: String::new(), rows })
    }
}

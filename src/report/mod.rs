//! Results for people: findings, tables, figures and the HTML report.

mod draw;
mod figure;
mod figures;
mod findings;
mod html;
mod latex;
mod render;
pub mod table;
mod tables;

pub use findings::findings;
pub use render::{Format, Style, Width};
pub use tables::tables;

use crate::error::Result;
use crate::results::{Content, Results, text, texts};
use indexmap::IndexMap;
use rayon::prelude::*;

/// Whether a file of a result folder belongs to its report, and so is replaced by drawing again.
pub fn is_drawn(name: &str) -> bool {
    name == "report.html" || name.starts_with("figures/") || name.starts_with("tables/")
}

/// The figures, the tables and the report, by their paths in a result folder.
pub fn files(results: &Results, style: &Style) -> Result<IndexMap<String, Content>> {
    let (figures, flags) = (figures::all(results), texts(&results.summary["flags"]).join("; "));
    let draw = |figure: &figure::Figure| {
        let mut files = vec![(format!("figures/{}.csv", figure.name), figure.data().to_csv())];
        let [narrow, wide] = [Width::Single, Width::Double].map(|width| draw::svg(figure, &flags, width));
        let formats = render::convert(if style.width == Width::Single { &narrow } else { &wide }, style)?;
        files.extend(
            formats.into_iter().map(|(format, bytes)| (format!("figures/{}.{format}", figure.name), bytes)),
        );
        Ok((files, [narrow, wide]))
    };
    let (files, pictures): (Vec<_>, Vec<_>) =
        figures.par_iter().map(draw).collect::<Result<Vec<_>>>()?.into_iter().unzip();
    let mut files: Vec<_> = files.into_iter().flatten().collect();
    let tables = tables(results, true);
    for table in &tables {
        files.push((format!("tables/{}.md", table.name), table.markdown(&flags).into_bytes()));
        files.push((format!("tables/{}.tex", table.name), table.latex(&flags).into_bytes()));
    }
    files.push(("report.html".into(), html::page(results, &figures, &pictures, &tables).into_bytes()));
    Ok(files.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect())
}

/// The labels of a result's units.
struct Units {
    power: String,
    energy: String,
    money: String,
    price: String,
}

impl Units {
    fn of(results: &Results) -> Self {
        let (power, money) =
            (text(&results.summary["units"]["power"]), text(&results.summary["units"]["currency"]));
        let energy = if power.ends_with('W') { format!("{power}h") } else { format!("{power}·h") };
        Self { power: power.into(), price: format!("{money}/{energy}"), energy, money: money.into() }
    }

    /// A case key, with the unit that its last part implies.
    fn describe_key(&self, key: &str) -> String {
        let unit = match key.rsplit('.').next().unwrap_or("") {
            _ if key.contains(".size.") => return key.into(),
            _ if key.contains(".elasticity.") || key.contains(".output.") => "ratio",
            "price" | "cost" | "reference_price" | "lost_load_price" | "adder" | "floor" | "cap" => {
                &self.price
            }
            "min" | "max" | "min_input" | "max_input" | "max_charge" | "max_discharge" | "min_charge"
            | "min_discharge" | "baseline" | "rating" => &self.power,
            "capacity" | "min_level" | "max_level" | "initial_level" | "final_level" => &self.energy,
            "scale"
            | "markup"
            | "up"
            | "down"
            | "ratio"
            | "charge_efficiency"
            | "discharge_efficiency"
            | "envelope" => "ratio",
            _ if key.contains(".max_output.") => &self.power,
            _ => return key.into(),
        };
        format!("{key} ({unit})")
    }

    /// A summary figure's dotted name in words, with its unit.
    fn describe(&self, metric: &str) -> String {
        let (owner, figure) = metric.rsplit_once('.').unwrap_or(("", metric));
        let unit = match figure {
            _ if owner == "emissions" => "as in the case".into(),
            "csi" => format!("1/({}·√h)", self.power),
            "peak" => self.power.clone(),
            "average_price" => self.price.clone(),
            "energy" | "baseline_energy" | "unserved_energy" => self.energy.clone(),
            "iterations" | "clipped_steps" | "filled_gaps" | "converged" => "count".into(),
            "gap" | "residual" | "load_factor" | "relative_change" => "ratio".into(),
            _ => self.money.clone(),
        };
        let owner = owner.strip_prefix("loads.").unwrap_or(owner);
        let figure = if figure == "csi" { "CSI".into() } else { figure.replace('_', " ") };
        format!("{owner}{}{figure} ({unit})", if owner.is_empty() { "" } else { ": " })
    }
}

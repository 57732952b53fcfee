//! The few sentences that lead a result.

use super::Units;
use crate::results::{Results, fields, items, number, text, texts};
use crate::words::{money, rounded};
use serde_json::Value;

pub fn findings(results: &Results) -> Vec<String> {
    let (summary, units) = (&results.summary, Units::of(results));
    let count = |field: &str| number(&summary[field]);
    let cash = |value: &Value| format!("{} {}", money(number(value)), units.money);
    let mut found = Vec::new();
    match results.command() {
        "run" | "flexibility" => {
            let ending = if summary["converged"] == true { "Converged" } else { "NOT CONVERGED" };
            let (rule, residual) = (text(&summary["price_rule"]), count("residual"));
            found.push(format!(
                "{ending} after {} iteration(s) under {rule} prices (residual {residual:.1e}).",
                count("iterations")
            ));
            found.push(format!(
                "Hub cost {}, payments {}, margin {}.",
                cash(&summary["hub_cost"]),
                cash(&summary["payments"]),
                cash(&summary["hub_margin"])
            ));
            found.extend(summary["loop_gain"].as_f64().map(|gain| describe_gain(gain, rule)));
            found.extend(
                summary["reserve"]["cost"]
                    .as_f64()
                    .map(|_| format!("Holding the reserve costs {}.", cash(&summary["reserve"]["cost"]))),
            );
        }
        "compare" | "plan-variants" => {
            let field = if results.command() == "compare" { "hub_cost" } else { "total_cost" };
            let solved =
                items(&summary["variants"]).iter().filter(|variant| variant["status"] == "converged");
            let cheapest =
                solved.min_by(|first, second| number(&first[field]).total_cmp(&number(&second[field])));
            let variants = items(&summary["variants"]).len();
            found.extend(cheapest.map(|best| {
                format!(
                    "Of {variants} variants, `{}` costs the hub least: {}.",
                    text(&best["variant"]),
                    cash(&best[field])
                )
            }));
        }
        "sweep" => {
            let statuses: Vec<String> =
                fields(&summary["statuses"]).map(|(status, count)| format!("{count} {status}")).collect();
            let part = items(&summary["shard"])
                .split_first()
                .map(|(number, count)| format!(" (shard {number} of {})", Value::from(count)[0]))
                .unwrap_or_default();
            let (design, keys) = (text(&summary["design"]), texts(&summary["keys"]).join(", "));
            found.push(format!(
                "{} run(s){part} of a {design} design over {keys}: {}.",
                count("runs"),
                statuses.join(", ")
            ));
        }
        "scenarios" => {
            found.push(format!(
                "{} scenario(s) × {} period(s); {} did not converge and are left out of the spread.",
                count("scenarios"),
                count("periods"),
                count("left_out")
            ));
        }
        "plan" => {
            found.push(format!(
                "The plan costs {} a year, over {} scenario(s) × {} period(s).",
                cash(&summary["total_cost"]),
                count("scenarios"),
                count("periods")
            ));
            found.push(match summary["above_exact"].as_f64() {
                _ if summary["method"] == "exact" => format!(
                    "Solved by {}, to a gap of {} %.",
                    text(&summary["solved_by"]),
                    rounded(100.0 * count("gap"))
                ),
                Some(above) => format!(
                    "The {} search ended {} % above the exact optimum, after {} generations.",
                    text(&summary["method"]),
                    rounded(100.0 * above.max(0.0)),
                    count("generations")
                ),
                None => format!(
                    "The {} search ended after {} generations.",
                    text(&summary["method"]),
                    count("generations")
                ),
            });
            if summary["perfect_information_cost"].is_number() && summary["mean_value_cost"].is_null() {
                found.push("The stochastic solution has no finite value: no plan for the mean serves every scenario.".into());
            }
        }
        "check" => {
            let start = summary["start"].as_str().map(|start| format!(" from {start}")).unwrap_or_default();
            found.push(format!(
                "Valid: {} steps of {} h{start}, {} variant(s).",
                count("steps"),
                rounded(count("step_hours")),
                items(&summary["variants"]).len()
            ));
            found.push(format!(
                "The dispatch has {} variables, {} rows and {} either-or rules.",
                count("columns"),
                count("rows"),
                count("rules")
            ));
            found.extend(items(&summary["elasticities"]).iter().map(describe_matrix));
        }
        "fit" => found.push(format!(
            "Self-elasticity {:.5}, from {} steps on {} days.",
            count("self"),
            count("observations"),
            count("days")
        )),
        _ => {}
    }
    if results.command() == "run" && count("gap") > 0.0 {
        found
            .push(format!("The cost is within a gap of {} % of the optimum.", rounded(100.0 * count("gap"))));
    }
    let reduction = &summary["reduction"];
    if reduction.is_object() {
        let [kept, one] = ["distance", "distance_of_one"].map(|field| rounded(number(&reduction[field])));
        found.push(format!(
            "{} samples were reduced to {}, at a distance of {kept}; one alone would be at {one}.",
            reduction["samples"], reduction["kept"]
        ));
    }
    found
}

fn describe_gain(gain: f64, rule: &str) -> String {
    match rule {
        "marginal" => format!(
            "Loop gain {gain:.3}, of the lagged response only; customers reacting to yesterday's marginal prices may still oscillate."
        ),
        _ if gain < 1.0 => format!("Loop gain {gain:.3}: customers reacting day after day would settle."),
        _ => format!(
            "Loop gain {gain:.3}: customers reacting day after day would oscillate or run away, and not settle."
        ),
    }
}

fn describe_matrix(matrix: &Value) -> String {
    let signs = match (number(&matrix["positive_self"]), number(&matrix["negative_cross"])) {
        (0.0, 0.0) => "as expected".into(),
        (own, cross) => {
            format!("wrong: {own} positive self-elasticities, {cross} negative cross-elasticities")
        }
    };
    let [least, most] = [0, 1].map(|end| format!("{:+.3} %", number(&matrix["uniform_rise"][end])));
    let rise = if least == most { least } else { format!("{least} to {most}") };
    let energy = match matrix["conserves_energy"] == true {
        true => "conserved".into(),
        false => format!(
            "not conserved; it changes by up to {} % of an hour's own response",
            rounded(100.0 * number(&matrix["energy_leak"]))
        ),
    };
    let benefit = match (matrix["concave"] == true, matrix["symmetric"] == true) {
        (true, true) => "consistent with one",
        (true, false) => {
            "demand slopes downwards, but the cross slopes are not symmetric, so the surplus is approximate"
        }
        (false, _) => "not consistent with one; some price changes move demand the same way",
    };
    let note = matrix["note"].as_str().map(|note| format!("\n  source: {note}")).unwrap_or_default();
    format!(
        "Elasticity of `{}`:\n  signs: {signs}\n  a uniform 1 % price rise changes demand by {rise}\n  daily energy: {energy}\n  concave benefit: {benefit}{note}",
        text(&matrix["load"])
    )
}

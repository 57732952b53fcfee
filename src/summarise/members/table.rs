//! The table `members.csv`, and the columns that say who each member is, which `bills.csv` has too.

use super::outcomes;
use crate::demand::impact::Reporting;
use crate::demand::{Members, Statement};
use crate::equilibrium::Outcome;
use crate::hub::Hub;
use crate::results::choice::share_column;
use crate::results::json::or_nan;
use crate::results::members::MemberOutcome;
use crate::sheet::Sheet;
use crate::summarise::devices::member_columns;
use crate::summarise::tariffs::has_net_metering;

/// Columns that `members.csv` has besides the results, in a run or in a comparison.
const RESERVED_COLUMNS: [&str; 6] = ["load", "member", "variant", "status", "converged", "audit_failed"];

/// The table of `members.csv`, with the user's attributes before the results. It is `None` if no load lists members.
pub fn sheet(hub: &Hub, outcome: &Outcome) -> Option<Sheet> {
    let mut loads = Vec::new();
    let mut taken: Vec<String> = RESERVED_COLUMNS.map(String::from).into();
    for (index, (load, customer)) in hub.loads.iter().zip(&outcome.customers).enumerate() {
        let Some(members) = customer.listed_members() else { continue };
        let accounts = &outcome.accounts[index];
        let outcomes = outcomes(&members.reporting, accounts);
        let mut results = result_columns(&members.reporting, &accounts.statements, &outcomes);
        if let Some(devices) = customer.devices() {
            results.columns.extend(member_columns(hub, members, devices, &accounts.statements).columns);
        }
        if has_net_metering(customer) {
            results.add("banked_energy", accounts.statements.iter().map(|statement| statement.banked_energy));
        }
        let shares =
            outcome.last.responses[index].choices.iter().flat_map(|choices| &choices.enrolment.shares);
        for (position, (tariff, shares)) in customer.tariffs().zip(shares).enumerate() {
            let on_tariff = || outcomes.iter().map(|member| &member.by_tariff[position]);
            let name = &tariff.name;
            results.add(share_column(name), shares.iter().copied());
            results.add(format!("bill_change.{name}"), on_tariff().map(|part| or_nan(part.bill_change())));
            results.add(
                format!("structural_change.{name}"),
                on_tariff().map(|part| or_nan(part.structural_change())),
            );
        }
        taken.extend(results.columns.keys().cloned());
        loads.push((load, members, results));
    }
    let mut all_loads = None::<Sheet>;
    for (load, members, results) in loads {
        let mut sheet = Sheet::default();
        sheet.add_texts("load", members.list.iter().map(|_| &load.name));
        sheet.add_texts("member", members.list.iter().map(|member| &member.name));
        sheet.columns.extend(description(members, &taken).columns);
        sheet.columns.extend(results.columns);
        all_loads.get_or_insert_default().append(sheet);
    }
    all_loads
}

/// The attributes, the groups and the weight of each member. An attribute whose name is `taken` gets a prefix.
pub fn description(members: &Members, taken: &[String]) -> Sheet {
    let mut own = Sheet::default();
    for grouping in &members.reporting.groupings {
        own.add_texts(members.reporting.group_column(grouping), &grouping.labels);
    }
    own.add("weight", members.list.iter().map(|member| member.weight));
    let mut sheet = Sheet::default();
    for (name, texts) in &members.attributes {
        let is_own = own.columns.contains_key(name);
        // The weights or the groups may have come from an attribute of that very name, which is then not repeated.
        if is_own && ["weight", "group"].contains(&name.as_str()) && repeats(texts, &own.texts(name)) {
            continue;
        }
        let is_taken = is_own || taken.contains(name);
        sheet.add_texts(if is_taken { format!("attribute.{name}") } else { name.clone() }, texts);
    }
    sheet.columns.extend(own.columns);
    sheet
}

/// Whether each cell of an attribute is empty or says what the result's cell says, perhaps with a decimal comma.
fn repeats(attribute: &[String], result: &[String]) -> bool {
    attribute.iter().zip(result).all(|(written, result)| {
        written == result
            || written.is_empty()
            || result.parse::<f64>().is_ok_and(|result| written.replace(',', ".").parse() == Ok(result))
    })
}

fn result_columns(reporting: &Reporting, statements: &[Statement], outcomes: &[MemberOutcome]) -> Sheet {
    let months = reporting.month_count();
    let mut sheet = Sheet::default();
    let mut add = |name: &str, result: &dyn Fn(&Statement, &MemberOutcome) -> Option<f64>| {
        let members = statements.iter().zip(outcomes);
        sheet.add(name, members.map(|(statement, outcome)| result(statement, outcome).unwrap_or(f64::NAN)))
    };
    add("baseline_energy", &|statement, _| Some(statement.baseline_energy));
    add("energy", &|statement, _| Some(statement.energy));
    add("peak", &|statement, _| Some(statement.peak));
    add("reference_bill", &|statement, _| statement.reference_bill);
    add("bill", &|statement, _| Some(statement.bill.total));
    add("bill_change", &|_, outcome| outcome.bill_change());
    add("structural_change", &|_, outcome| outcome.structural_change());
    add("surplus_change", &|_, outcome| outcome.surplus_change);
    add("cost_to_serve", &|statement, _| Some(statement.cost_to_serve));
    add("cross_subsidy", &|_, outcome| Some(outcome.cross_subsidy));
    add("bill_change_per_month", &|_, outcome| Some(outcome.bill_change()? / months));
    add("bill_change_percent", &|_, outcome| outcome.percent(MemberOutcome::bill_change));
    add("structural_change_percent", &|_, outcome| outcome.percent(MemberOutcome::structural_change));
    add("baseline_at_peak", &|_, outcome| outcome.baseline_at_peak);
    add("load_at_peak", &|_, outcome| outcome.load_at_peak);
    if reporting.residual.is_some() {
        add("imported_energy", &|statement, _| Some(statement.breakdown.imported_energy));
        add("marginal_cost", &|_, outcome| outcome.marginal_cost);
        add("residual_cost", &|_, outcome| outcome.residual_cost);
        add("alignment", &|_, outcome| outcome.alignment);
    }
    if reporting.is_monthly {
        add("worst_month_change", &|_, outcome| outcome.worst_month_change());
    }
    for (index, month) in reporting.reported_months().iter().enumerate() {
        add(&month.column("reference_bill"), &|_, outcome| {
            outcome.monthly_reference_bills.get(index).copied()
        });
        add(&month.column("bill"), &|_, outcome| outcome.monthly_bills.get(index).copied());
    }
    sheet
}

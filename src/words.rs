//! Numbers for people to read.

/// About four significant digits, with thousands set apart and no needless zeros; a dash for no number.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        size if !size.is_finite() => "–".into(),
        0.0 => "0".into(),
        size if !(1e-4..1e13).contains(&size) => format!("{value:.2e}"),
        size => {
            let text = with_decimals(value, (3 - size.log10().floor() as i32).max(0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
        }
    }
}

/// Money to the cent, unless that would hide it.
pub fn money(value: f64) -> String {
    if (10.0..1e13).contains(&value.abs()) { with_decimals(value, 2) } else { rounded(value) }
}

pub fn with_decimals(value: f64, decimals: usize) -> String {
    let plain = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
    let mut text =
        String::from(if value < 0.0 && plain.contains(|c| ('1'..='9').contains(&c)) { "-" } else { "" });
    for (place, digit) in whole.chars().enumerate() {
        if place > 0 && whole.len() > 4 && (whole.len() - place) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text + fraction
}

/// The change from `from` to `to` as a signed percentage.
pub fn percent_change(from: f64, to: f64) -> String {
    let change = 100.0 * (to - from) / from.abs();
    if change.is_finite() {
        format!("{:+.1} %", if change.abs() < 0.05 { 0.0 } else { change })
    } else {
        "–".into()
    }
}

//! The findings are the sentences on one subject each, such as bill impacts or peaks. A `story` puts them in order.

pub mod assumptions;
pub mod change;
pub mod devices;
pub mod impacts;
pub mod peaks;
pub mod tariffs;

/// `list_names` gives up to this many names in full, and shortens a longer list.
const MAX_LIST: usize = 10;
/// A shortened list gives this many items, and counts the others.
const SHORT_LIST: usize = 6;

/// Removes the second full stop where a sentence ends in a unit such as `c.u.`, which brings its own.
pub fn without_double_stops(text: &str) -> String {
    let mut text = text.replace("u.. ", "u. ");
    if text.ends_with("..") {
        text.pop();
    }
    text
}

/// Lists names as "`a`, `b` and `c`".
pub fn list_names(names: &[String]) -> String {
    listed(&names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>())
}

/// Lists items as "a, b and c".
pub fn listed(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() && items.len() <= MAX_LIST => {
            format!("{} and {last}", first.join(", "))
        }
        _ => short_list(items),
    }
}

pub fn short_list(items: &[String]) -> String {
    if items.len() <= SHORT_LIST {
        return items.join(", ");
    }
    format!("{} and {} more", items[..SHORT_LIST].join(", "), items.len() - SHORT_LIST)
}

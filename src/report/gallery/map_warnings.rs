//! Warns of a style's keys for maps where they cannot have their effect.

use super::Exhibit;
use crate::report::figure::{ColourScale, Contours, HeatMap, MapStyle, Panel};
use crate::report::theme::Theme;
use crate::words::rounded;

pub fn warnings(theme: &Theme, exhibits: &[Exhibit]) -> Vec<String> {
    let all: Vec<&HeatMap> = exhibits.iter().flat_map(|exhibit| maps(&exhibit.figure.panels)).collect();
    let mut warnings = unused_keys(&theme.default_appearance().map, None, &all);
    for (selector, appearance) in &theme.overrides {
        // A figure or a panel that the result lacks has a warning of its own.
        let exhibit = exhibits.iter().find(|exhibit| exhibit.figure.name == selector.figure);
        let panels = exhibit.and_then(|exhibit| match selector.panel {
            Some(index) => exhibit.figure.panels.get(index..=index),
            None => Some(&exhibit.figure.panels[..]),
        });
        if let Some(panels) = panels {
            let maps: Vec<&HeatMap> = maps(panels).collect();
            warnings.extend(unused_keys(&appearance.map, Some(&selector.to_string()), &maps));
        }
    }
    for Exhibit { figure, .. } in exhibits {
        warnings.extend(maps(&figure.panels).filter_map(|map| unfit_scale(map, &figure.name)));
    }
    warnings
}

fn maps(panels: &[Panel]) -> impl Iterator<Item = &HeatMap> {
    panels.iter().filter_map(|panel| if let Panel::HeatMap(map) = panel { Some(map) } else { None })
}

/// Warns of each key of one table that changes none of the `maps` that it applies to. The top of a style has no `figure`.
fn unused_keys(style: &MapStyle, figure: Option<&str>, maps: &[&HeatMap]) -> Vec<String> {
    let warning = |key: &str, reason: &str| match figure {
        Some(figure) => format!("the `{key}` of `{figure}` has no effect, as {reason}"),
        None => format!("the style's `{key}` has no effect, as {reason}"),
    };
    let Some(first) = maps.first() else {
        let keys = [
            style.scale.map(|_| "colour_scale"),
            style.range.map(|_| "colour_range"),
            style.contours.as_ref().map(|_| "contours"),
        ];
        let reason = if figure.is_some() { "it is no heat map" } else { "this result has no heat map" };
        return keys.into_iter().flatten().map(|key| warning(key, reason)).collect();
    };
    let of_any_map = |reason: &str| match figure {
        Some(_) => reason.into(),
        None => format!("it suits no map of this result; of the first, {reason}"),
    };
    let mut warnings = Vec::new();
    if let Some(contours) = style.contours.as_ref().filter(|contours| **contours != Contours::Hidden)
        && let Some(reason) = first.why_no_contours(contours)
        && maps.iter().all(|map| map.why_no_contours(contours).is_some())
    {
        warnings.push(warning("contours", &of_any_map(reason)));
    }
    let is_clipped = |map: &&HeatMap| {
        let colouring = map.colouring();
        map.values.iter().any(|value| colouring.beyond(*value).is_some())
    };
    if style.scale == Some(ColourScale::Clipped) && !maps.iter().any(is_clipped) {
        warnings.push(warning("colour_scale", "no cell stands out enough to be clipped"));
    }
    warnings
}

/// Warns of a colour scale that does not suit the values of one map.
fn unfit_scale(map: &HeatMap, figure: &str) -> Option<String> {
    let (least, greatest) = map.extent();
    let colouring = map.colouring();
    if map.style.scale == Some(ColourScale::Logarithmic) && !colouring.is_logarithmic {
        let cause = match map.style.range {
            Some((low, _)) => format!("its `colour_range` starts at {}", rounded(low)),
            None => format!("its least value is {}", rounded(least)),
        };
        return Some(format!(
            "`{figure}` cannot have `colour_scale = \"log\"`, as {cause}; give a `colour_range` above zero, or \
             use \"clipped\""
        ));
    }
    (colouring.low > greatest || colouring.high < least).then(|| {
        format!(
            "the `colour_range` holds no cell of `{figure}`, whose values run from {} to {}",
            rounded(least),
            rounded(greatest)
        )
    })
}

//! Keeps a short spike, such as a critical-peak price, from flattening the other prices of a panel.

use crate::report::figure::{Figure, LineChart, Panel, Spikes};

/// Looks for spikes in each panel of prices. Panels that were given one range, so as to be compared, keep one scale.
pub fn make_room(figure: &mut Figure) {
    let charts = figure.panels.iter_mut().filter_map(|panel| match panel {
        Panel::Lines(chart) if chart.y.has_prices => Some(chart),
        _ => None,
    });
    let mut charts: Vec<&mut LineChart> = charts.collect();
    for group in
        charts.chunk_by_mut(|first, second| first.y.range.is_some() && first.y.range == second.y.range)
    {
        let traces = group.iter().flat_map(|chart| &chart.traces);
        let lines: Vec<&[f64]> =
            traces.flat_map(|trace| [Some(&trace.y[..]), trace.mark.base()]).flatten().collect();
        let spikes = Spikes::find(&lines);
        group.iter_mut().for_each(|chart| chart.y.spikes = spikes);
    }
}

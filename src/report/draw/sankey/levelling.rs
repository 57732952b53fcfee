//! Sets the heights of the vertices, whose order in each layer is given, so that the ribbons run as level as they can.
//!
//! ```text
//! minimise    Σ_segments weight · (stiffness · |rise| + rise² / (2 · STEEP_RISE))  +  HEIGHT_COST · height
//! subject to  each vertex lies below the one above it, with room for its label, and within the height
//! ```
//!
//! The absolute values make most segments exactly level, where squares alone would give a long ribbon a small step in
//! every layer. The squares share out a rise that is too steep for one bend.

use super::layout::{Segment, Vertex};
use crate::solver::{Builder, reference};

/// At this rise, one more point of it costs twice what the first did.
const STEEP_RISE: f64 = 25.0;
/// A segment's weight grows by 1 for each so much of its thickness, as a thick ribbon suffers more from a bend.
const THICKNESS_PER_WEIGHT: f64 = 6.0;
/// The stiffness of a segment with no, one and two waypoints at its ends. A long ribbon thus bends near its nodes.
const STIFFNESS: [f64; 3] = [1.0, 1.5, 6.0];
const HEIGHT_COST: f64 = 8.0;

/// Returns the top of each vertex. `columns` has the vertices of each layer from the top down.
pub fn tops(vertices: &[Vertex], segments: &[Segment], columns: &[Vec<usize>]) -> Vec<f64> {
    let mut builder = Builder::default();
    let mut variable = |cost: f64, least: f64| builder.column(0, cost, (least, f64::INFINITY), 1.0);
    // The first variables are the tops, so they have the indices of their vertices.
    let packed = packed_tops(vertices, columns);
    for &top in &packed {
        variable(0.0, top);
    }
    let height = variable(HEIGHT_COST, 0.0);
    for column in columns {
        for (&upper, &lower) in column.iter().zip(column.iter().skip(1)) {
            builder.at_most(0, packed[upper] - packed[lower], &[(upper, 1.0), (lower, -1.0)]);
        }
        if let Some(&lowest) = column.last() {
            builder.at_most(0, -vertices[lowest].thickness, &[(lowest, 1.0), (height, -1.0)]);
        }
    }
    for &Segment { from, to, thickness, start_offset, end_offset } in segments {
        let weight = 1.0 + thickness / THICKNESS_PER_WEIGHT;
        let waypoints = [from, to].into_iter().filter(|&end| vertices[end].node.is_none()).count();
        let [rise, fall] = [(); 2].map(|()| {
            let variable = builder.column(0, weight * STIFFNESS[waypoints], (0.0, f64::INFINITY), 1.0);
            builder.problem.quadratic[variable] = weight / STEEP_RISE;
            variable
        });
        builder.row(0, start_offset - end_offset, &[(to, 1.0), (from, -1.0), (rise, 1.0), (fall, -1.0)]);
    }
    // If the solver fails, the packed layers still give a correct picture.
    reference::any_optimum(&builder.finish()).map_or(packed, |values| values[..vertices.len()].to_vec())
}

/// Returns the tops that the vertices have if each layer is packed tightly at the top.
fn packed_tops(vertices: &[Vertex], columns: &[Vec<usize>]) -> Vec<f64> {
    let mut tops = vec![0.0; vertices.len()];
    for column in columns {
        let mut bottom = None;
        for &index in column {
            let vertex = &vertices[index];
            tops[index] = bottom.map_or(vertex.label_height(), |bottom: f64| bottom + vertex.space_above());
            bottom = Some(tops[index] + vertex.thickness);
        }
    }
    tops
}

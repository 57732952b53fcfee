//! The dual simplex method's ratio test, which passes bounded columns for as long as the cost still rises.

/// A column that could enter the basis.
#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub column: usize,
    /// Its entry in the pivot row, and its reduced cost, both turned positive.
    pub rate: f64,
    pub room: f64,
    /// From its lower bound to its upper.
    pub width: f64,
}

pub struct Entering {
    pub column: usize,
    /// How many breakpoints, from the first, move to their other bound.
    pub passed: usize,
}

/// `excess` is what the leaving column must lose. Of the breakpoints whose ratios tie within `tolerance`, the largest
/// pivot enters. `None` if all of them together cannot take the excess.
pub fn choose(breakpoints: &mut [Breakpoint], excess: f64, tolerance: f64) -> Option<Entering> {
    let (mut start, mut slope, mut chosen) = (0, excess, None::<(Breakpoint, usize)>);
    while start < breakpoints.len() {
        let ratios = breakpoints[start..].iter().map(|point| (point.room.max(0.0) + tolerance) / point.rate);
        let reach = ratios.fold(f64::INFINITY, f64::min);
        let (mut end, mut largest) = (start, None::<Breakpoint>);
        for place in start..breakpoints.len() {
            let point = breakpoints[place];
            if point.room / point.rate <= reach {
                slope -= point.rate * point.width;
                largest = largest.filter(|largest| largest.rate >= point.rate).or(Some(point));
                breakpoints.swap(place, end);
                end += 1;
            }
        }
        // A shorter step is better than one that ends on a tiny pivot.
        let largest = largest?;
        if chosen.is_none_or(|(chosen, _)| largest.rate >= 1e-3 * chosen.rate.min(1.0)) {
            chosen = Some((largest, start));
        }
        if slope <= 0.0 {
            return chosen.map(|(point, passed)| Entering { column: point.column, passed });
        }
        start = end;
    }
    None
}

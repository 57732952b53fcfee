//! Reads and checks the keys of a style that concern heat maps. As in `read`, `at` is the dotted key of their table.

use super::read::range;
use crate::case::keys::join;
use crate::case::schema::{self, FigureStyle};
use crate::error::{Error, Result};
use crate::report::figure::{ColourScale, Contours, MapStyle};

/// More contours than this would hide the map.
const MAX_CONTOURS: usize = 30;

pub fn read(table: &FigureStyle, at: &str) -> Result<MapStyle> {
    let scale = table.colour_scale.map(|scale| match scale {
        schema::ColourScale::Auto => ColourScale::Auto,
        schema::ColourScale::Linear => ColourScale::Linear,
        schema::ColourScale::Log => ColourScale::Logarithmic,
        schema::ColourScale::Clipped => ColourScale::Clipped,
    });
    let range_key = join(at, "colour_range");
    let range = range(table.colour_range.clone(), &range_key)?;
    if scale == Some(ColourScale::Logarithmic) && range.is_some_and(|(low, _)| low <= 0.0) {
        let error = Error::input("a log scale cannot reach zero or below").at_key(range_key);
        return Err(error.mend("start the range above zero; cells below it are marked as clipped"));
    }
    let contours = table.contours.as_ref().map(contours).transpose();
    Ok(MapStyle { scale, range, contours: contours.map_err(|error| error.at_key(join(at, "contours")))? })
}

fn contours(written: &schema::Contours) -> Result<Contours> {
    match *written {
        schema::Contours::Shown(true) => Ok(Contours::AtTicks),
        schema::Contours::Shown(false) | schema::Contours::Count(0.0) => Ok(Contours::Hidden),
        schema::Contours::Count(count)
            if count.fract() == 0.0 && (1.0..=MAX_CONTOURS as f64).contains(&count) =>
        {
            Ok(Contours::About(count as usize))
        }
        schema::Contours::Count(count) => {
            Err(Error::input(format!("the number of contours must be whole, and at most {MAX_CONTOURS}"))
                .mend(format!("for one contour at this level, write [{count}]")))
        }
        schema::Contours::Levels(ref levels)
            if (1..=MAX_CONTOURS).contains(&levels.len()) && levels.iter().all(|level| level.is_finite()) =>
        {
            let mut levels = levels.clone();
            levels.sort_unstable_by(f64::total_cmp);
            levels.dedup();
            Ok(Contours::At(levels))
        }
        schema::Contours::Levels(_) => {
            Err(Error::input(format!("the levels must be 1 to {MAX_CONTOURS} finite numbers"))
                .mend("write them as [10, 20, 50], or write false for no contours"))
        }
    }
}

//! The keys of the reserve.

use super::Review;

impl Review<'_> {
    pub(super) fn reserve(&mut self) {
        let (Some(table), Some(reserve)) = (&self.file.reserve, &self.hub.reserve) else { return };
        let is_ramped = |&converter: &usize| self.hub.converters[converter].max_ramp.is_finite();
        if reserve.storages.is_empty() && !reserve.converters.iter().any(is_ramped) {
            self.note_written(
                "reserve",
                &["duration"],
                "no store and no converter with a `max_ramp` holds the reserve",
            );
        }
        if table.confidence > 0.0 && table.load_error == 0.0 {
            self.note("reserve", "confidence", "there is no `load_error`");
        }
        if table.load_error > 0.0 && self.hub.loads.iter().all(|load| load.carrier != reserve.carrier) {
            self.note("reserve", "load_error", "no load is on the reserve's carrier");
        }
        if table.envelope > 0.0 && reserve.sources.is_empty() {
            self.note("reserve", "envelope", "it covers no source; name some in `sources`");
        }
        // A written zero is a choice, as at the start of a sweep.
        if self.document.get("reserve.envelope").is_none() {
            let asks = self.document.get("reserve.load_error").is_some();
            let fields: &[&str] = if asks { &["sources"] } else { &["sources", "carrier"] };
            self.note_written("reserve", fields, "there is no `envelope` (only `flexibility` tries its own)");
        }
    }
}

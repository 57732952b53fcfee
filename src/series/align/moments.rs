//! Places single moments, such as the plug-in of a charging session, in a frame's time.

use super::Frame;
use crate::series::clock::{instants_of, nearest_instant};
use crate::time::offset_at;
use crate::time::stamp::Moment;

/// When a moment is, in seconds since the frame's start.
#[derive(Clone, Copy)]
pub struct Elapsed {
    /// The two differ only for a reading in an hour that the clocks repeat.
    pub first: i64,
    pub last: i64,
    /// Whether the clocks skip or repeat the reading.
    pub is_in_change: bool,
}

impl Frame {
    /// Whether the local clock's offset from UTC is known. If it is not, a moment's own offset is of no use.
    pub fn knows_zone(&self) -> bool {
        self.known_zone.is_some()
    }

    pub fn seconds_to(&self, Moment { local, offset }: Moment) -> Elapsed {
        let instants = match offset.zip(self.known_zone.as_ref()) {
            Some((offset, zone)) if self.in_local_time => {
                Some([local - offset + offset_at(zone, local - offset); 2])
            }
            Some((offset, _)) => Some([local - offset; 2]),
            None => instants_of(&self.zone, local),
        };
        let [first, last] = instants.unwrap_or_else(|| [nearest_instant(&self.zone, local); 2]);
        Elapsed {
            first: first - self.start,
            last: last - self.start,
            is_in_change: instants.is_none() || first != last,
        }
    }
}

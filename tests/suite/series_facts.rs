//! A series' unit, resolution and clock reach whatever uses it.

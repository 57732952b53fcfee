//! Warnings about a case that is valid, but is probably not what its author meant. None of them changes the model.

pub mod averaging;
pub mod dead_meters;
pub mod efficiencies;
pub mod prices;
pub mod unused;

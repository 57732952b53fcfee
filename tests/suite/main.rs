//! Tests through the public library and the program, as one binary so that it links once.

mod cluster;
mod components;
mod demand;
mod documents;
mod errors;
mod folders;
mod mixed;
mod mixed_hub;
mod outside;
mod plan_year;
mod planning;
mod programmes;
mod properties;
mod random_hub;
mod real_data;
mod reference;
mod reports;
mod resampling;
mod slips;
mod support;
mod surplus;
mod sweeps;
mod tariffs;
mod uncertainty;
mod unused_keys;

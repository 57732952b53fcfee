//! Tests through the public library and the program, as one binary so that it links once.

mod components;
mod demand;
mod documents;
mod errors;
mod folders;
mod mixed;
mod mixed_hub;
mod outside;
mod planning;
mod programmes;
mod properties;
mod random_hub;
mod real_data;
mod reference;
mod reports;
mod support;
mod sweeps;
mod tariffs;
mod tight_days;
mod uncertainty;

//! Hub and demand to flows. Each kind of component has a file under `components`.

mod assembler;
mod component;
mod components;
mod diagnosis;
mod dispatcher;
pub mod flexibility;
mod flows;
mod formulation;
mod load;
mod magnitude;
mod peaks;
mod reserve;
mod rolling;
mod rooms;
#[cfg(test)]
mod tests;

pub use assembler::{Groups, Purpose, balance_row};
pub use component::{Conversion, Paths, Pool, Report, add};
pub use diagnosis::{explain, is_out_of_time, loosened};
pub use dispatcher::Dispatcher;
pub use flows::Dispatch;
pub use formulation::{Extra, Formulation};
pub use rooms::WAYS;

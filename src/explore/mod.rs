//! The command `explore`: a page on which the user moves a case's numbers, and sees the equilibrium move.
//!
//! ```text
//! page ── server ── explorer ─┬─ controls         a state becomes a case
//!                             ├─ study::session   the case becomes an audited run
//!                             └─ report::frame    the run becomes results and figures
//! ```
//!
//! `protocol` and `setup` have the types that the page and the program exchange. `saved` computes a page that needs
//! no server.

mod controls;
mod explorer;
mod page;
mod protocol;
pub mod saved;
mod server;
mod setup;

pub use controls::{Controls, Invocation};
pub use explorer::Explorer;
pub use protocol::State;
pub use server::Server;

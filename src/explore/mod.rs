//! The command `explore`: a page on which the user moves a case's numbers, and sees the equilibrium move.

mod controls;
mod page;
mod protocol;

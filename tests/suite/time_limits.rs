//! Searches stop at their time limit or on an interrupt, with the best that they have.

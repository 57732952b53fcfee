//! What the two simplex methods share: the factorised basis, and the ratio test.

mod factor;
pub mod ratio;
mod sparse;

#[cfg(not(feature = "highs"))]
pub use factor::{Factor, NOISE};
pub use sparse::{SparseFactor, SparseVector};

//! Each option that a message offers is typed as it stands, and must give the right result.

//! What the runs of a study say reaches its user.

//! The audit of members' answers, and of saved bills.

//! Welfare is one account, in which payments are transfers.

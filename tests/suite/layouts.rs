//! Files of meters as their publishers lay them out.

//! The store, through its public API.

mod histories;

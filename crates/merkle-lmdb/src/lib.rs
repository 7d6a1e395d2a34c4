//! An embedded, crash-safe Merkle store on LMDB.

//! The file formats of tm.

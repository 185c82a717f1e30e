//! Every format, read and written through the public API.

mod native;
mod support;
mod writing;

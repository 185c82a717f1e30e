//! The library, against independent twins.

mod audit;
mod bounds;
mod cluster;
mod failures;
mod knowledge;
mod learning;
mod long_series;
mod rooms;
mod routers;
mod routing;
mod series;
mod statistics;
mod study;
mod timeline;
mod tomogravity;

//! Time labels as instants, in microseconds from 1970 as [`tm_net::counters`] counts them.

mod clock_changes;
mod parser;
mod polls;
mod spelling;
pub(crate) mod uptime;

pub(crate) use clock_changes::{RepeatedHour, clock_change_advice, is_near_clock_change};
pub(crate) use parser::{
    EARLIEST_DATE, TimeParser, epoch, from_epoch, instants, is_date, label, serial_label, within,
};
pub(crate) use polls::PollTimes;

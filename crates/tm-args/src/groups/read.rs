//! How to read the input.

use clap::{Args, ValueEnum};
use tm_io::{AddressFamily, DateOrder, DecimalMark, LinkStateChoice, Reader};

/// How to read files that do not say so themselves.
#[derive(Args, Default)]
pub struct ReadArgs {
    /// Take a column by another name, such as weight=IGP; also a graph's attribute or a label
    #[arg(long, value_name = "OURS=THEIRS", value_parser = parse_column, help_heading = READING)]
    column: Vec<(String, String)>,

    /// The decimal mark, for numbers such as 1,234 that the file does not settle
    #[arg(long, value_name = "MARK", value_enum, help_heading = READING)]
    decimal: Option<Decimal>,

    /// The order of day and month, for dates such as 03/04/2026 that the file does not settle
    #[arg(long, value_name = "ORDER", value_enum, help_heading = READING)]
    date_order: Option<Dates>,

    /// The zone of times that state none, such as Europe/Oslo or +01:00 [default: UTC]
    #[arg(long, alias = "timezone", value_name = "ZONE", allow_hyphen_values = true, help_heading = READING)]
    time_zone: Option<String>,

    /// The code page of files that are not Unicode, such as windows-1250 [default: a guess]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,

    /// Of an IS-IS database, take this level alone [default: both, by their preferences]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=2), help_heading = DATABASE)]
    level: Option<u8>,

    /// Take this area alone, such as 0, 0.0.0.1 or 49.0001 [default: all, by their preferences]
    #[arg(long, value_name = "ID", help_heading = DATABASE)]
    area: Option<String>,

    /// Take this process or VRF, where there are several
    #[arg(long, value_name = "NAME", help_heading = DATABASE)]
    instance: Option<String>,

    /// Of a multi-topology IS-IS database, take this one [default: ipv4, if it has links]
    #[arg(long, value_name = "FAMILY", value_enum, help_heading = DATABASE)]
    family: Option<Family>,
}

const READING: &str = "Reading";
const DATABASE: &str = "Link-state databases";

#[derive(Clone, Copy, ValueEnum)]
enum Family {
    Ipv4,
    Ipv6,
}

#[derive(Clone, Copy, ValueEnum)]
enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
enum Dates {
    Dmy,
    Mdy,
}

fn parse_column(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((ours, theirs)) if !ours.trim().is_empty() => Ok((ours.into(), theirs.into())),
        _ => Err("give our name and the file's, such as weight=IGP".into()),
    }
}

impl ReadArgs {
    pub fn reader(&self) -> Reader {
        self.apply(Reader::new())
    }

    /// `reader`, with these options.
    pub fn apply(&self, reader: Reader) -> Reader {
        let columns = self.column.iter();
        let mut reader = columns.fold(reader, |r, (ours, theirs)| r.with_column(ours, theirs));
        let mut choice = LinkStateChoice::default();
        (choice.level, choice.area, choice.instance) =
            (self.level, self.area.clone(), self.instance.clone());
        choice.family = self.family.map(|family| match family {
            Family::Ipv4 => AddressFamily::Ipv4,
            Family::Ipv6 => AddressFamily::Ipv6,
        });
        reader = reader.with_link_state(choice);
        reader = match self.decimal {
            Some(Decimal::Point) => reader.with_decimal(DecimalMark::Point),
            Some(Decimal::Comma) => reader.with_decimal(DecimalMark::Comma),
            None => reader,
        };
        reader = match self.date_order {
            Some(Dates::Dmy) => reader.with_date_order(DateOrder::DayFirst),
            Some(Dates::Mdy) => reader.with_date_order(DateOrder::MonthFirst),
            None => reader,
        };
        reader = self.time_zone.iter().fold(reader, |reader, zone| reader.with_time_zone(zone));
        self.encoding.iter().fold(reader, |reader, name| reader.with_encoding(name))
    }
}

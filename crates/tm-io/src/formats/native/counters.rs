//! Cumulative counters by link, `time,source,target,octets`, or by interface,
//! `time,device,interface,in_octets,out_octets`; or wide, `time,A->B,…`

use crate::counters::{Continuity, CounterSink, Location, Name, words};
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::names::split_pair;
use crate::options::Direction;
use crate::table::columns::{BUNDLE, Column, DIRECTION, LINK, NEIGHBOR, SOURCE, TARGET, TIME};
use crate::table::{LinkColumns, Row, Table, TimeColumn};
use crate::time::TimeParser;

const DEVICE: Column = Column::text(
    "device",
    "router node host hostname sysname devicename producer switch agenthost agent instance",
);
const INTERFACE: Column =
    Column::text("interface", "ifname interfacename port portname ifdescr intf iface if ifindex");
const OCTETS: Column = Column::number("octets", "bytes bits counter count value");
const IN_OCTETS: Column = Column::number(
    "in_octets",
    "ifhcinoctets hcinoctets ifinoctets octetsin inbytes bytesin rxbytes rxoctets bytesreceived \
     receivedbytes bytesrecv inputbytes inputoctets inbits bitsin rxbits in rx",
);
const OUT_OCTETS: Column = Column::number(
    "out_octets",
    "ifhcoutoctets hcoutoctets ifoutoctets octetsout outbytes bytesout txbytes txoctets bytessent \
     sentbytes outputbytes outputoctets outbits bitsout txbits out tx",
);
const SPEED: Column = Column::number("capacity", "speed ifspeed bandwidth linkspeed");
const MEGABITS: Column = Column::number("ifhighspeed", "");
const UPTIME: Column = Column::number("uptime", "sysuptime sysuptimeinstance");
const DISCONTINUITY: Column =
    Column::text("discontinuity", "ifcounterdiscontinuitytime lastdiscontinuitytime lastclear");

const COLUMNS: [Column; 9] =
    [TIME, SOURCE, TARGET, LINK, DEVICE, INTERFACE, OCTETS, IN_OCTETS, OUT_OCTETS];

pub(super) fn read(document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
    let mut table = Table::open(document, &COLUMNS)?;
    let time = TimeColumn::require(&mut table)?;
    let (uptime, discontinuity) = (table.column(&UPTIME)?, table.column(&DISCONTINUITY)?);
    let speeds = [(table.column(&MEGABITS)?, 1e6), (table.column(&SPEED)?, 1.0)];
    let shape = CounterColumns::find(&mut table, document)?;

    let mut clock = TimeParser::new(document.options)?;
    table.for_each_row(|row| {
        time.label(row).map(|label| clock.observe(&label.unwrap_or_default()))
    })?;
    // The series of each value column, by the cells that identify a row.
    let mut known = foldhash::HashMap::<String, Vec<usize>>::default();
    let (mut identity, mut rounded) = (String::new(), false);
    table.for_each_row(|row| {
        let instant = clock.instant(&time.label(row)?.unwrap_or_default())?;
        identity.clear();
        identity.extend(shape.identifying.iter().flat_map(|&column| [row.text(column), "\0"]));
        if !known.contains_key(&identity) {
            let speed = speeds.iter().find_map(|&(c, unit)| Some(row.number(c?).ok()?? * unit));
            let series = |value: &Value| {
                let series = sink.series(shape.name(row, value, document)?, value.bits);
                sink.set_speed(series, speed);
                Ok(series)
            };
            known.insert(identity.clone(), shape.values.iter().map(series).collect::<Parsed<_>>()?);
        }
        let epoch = Some(Continuity::new(
            uptime.and_then(|column| row.number(column).ok().flatten()),
            row.optional_text(discontinuity),
        ));
        for (value, &series) in shape.values.iter().zip(&known[&identity]) {
            if let Some(count) = row.count(value.column)? {
                rounded |= is_rounded(row.text(value.column), count);
                sink.add_count(series, instant, count, epoch, Some(row.line));
            }
        }
        Ok(())
    })?;
    if rounded {
        document.note(
            "counts such as 5.13502E+14 have lost digits, as in a spreadsheet; so will rates",
        );
    }
    Ok(())
}

/// Whether `count` was written as a spreadsheet shortens twelve digits or more.
fn is_rounded(text: &str, count: u64) -> bool {
    count >= 100_000_000_000 && text.find('E').is_some_and(|mantissa| mantissa <= 7)
}

/// A column of counts.
struct Value {
    column: usize,
    direction: Option<Direction>,
    bits: bool,
    /// The link, if the heading names it.
    link: Option<String>,
}

/// Where a table says what each count is of.
struct CounterColumns {
    link: Option<LinkColumns>,
    device: Option<usize>,
    interface: Option<usize>,
    neighbor: Option<usize>,
    bundle: Option<usize>,
    direction: Option<usize>,
    /// All of the columns above.
    identifying: Vec<usize>,
    values: Vec<Value>,
}

impl CounterColumns {
    fn find(table: &mut Table<'_>, document: &Document<'_>) -> Parsed<Self> {
        let wide = table.unused().any(|(_, heading)| split_pair(heading).is_some());
        let before = table.text_columns();
        let (interface, bundle) = (table.column(&INTERFACE)?, table.column(&BUNDLE)?);
        let (direction, neighbor) = (table.column(&DIRECTION)?, table.column(&NEIGHBOR)?);
        let by_link =
            table.has(&SOURCE) && table.has(&TARGET) || interface.is_none() && !table.has(&DEVICE);
        let link = if by_link && !wide { LinkColumns::find(table)? } else { None };
        // Telegraf calls the device `source`.
        let device = match table.column(&DEVICE)? {
            None if link.is_none() => table.column(&SOURCE)?,
            device => device,
        };
        if !wide && link.is_none() && interface.or(neighbor).is_none() {
            return Err(table.lacks(if device.is_some() { &INTERFACE } else { &SOURCE }));
        }
        let identifying =
            table.text_columns().into_iter().filter(|c| !before.contains(c)).collect();

        let mut values = Vec::new();
        let columns =
            [(OUT_OCTETS, Some(Direction::Out)), (IN_OCTETS, Some(Direction::In)), (OCTETS, None)];
        for (column, direction) in columns {
            if (direction.is_some() || values.is_empty())
                && let Some(column) = table.column(&column)?
            {
                let bits = words::counts_bits(table.heading(column));
                values.push(Value { column, direction, bits, link: None });
            }
        }
        if wide {
            let value =
                |(column, link)| Value { column, direction: None, bits: false, link: Some(link) };
            values = table.claim_rest(None).into_iter().map(value).collect();
        }
        if values.is_empty() {
            return Err(table.lacks(if link.is_some() { &OCTETS } else { &OUT_OCTETS }));
        }
        if !wide
            && link.is_none()
            && values[0].direction.is_none()
            && direction.is_none()
            && document.options.direction.is_none()
        {
            refuse!(table.line => "nothing says whether the octets were sent or received; pass --direction out or in");
        }
        Ok(Self { link, device, interface, neighbor, bundle, direction, identifying, values })
    }

    fn name(&self, row: &Row<'_>, value: &Value, document: &Document<'_>) -> Parsed<Name> {
        let text = |column| row.optional_text(column).map(str::to_owned);
        let stated = row.optional_text(self.direction).map(|word| {
            words::direction(word)
                .ok_or_else(|| Fault::new(format!("{} is neither `in` nor `out`", quoted(word))))
        });
        let direction = value.direction.or(stated.transpose()?).or(document.options.direction);
        let place = match (&value.link, self.link) {
            (Some(name), _) => Location::Link { ends: None, name: Some(name.clone()) },
            (None, Some(link)) => {
                let (ends, name) = link.cells(row);
                if ends.is_none() && name.is_none() {
                    refuse!("the row names no link");
                }
                Location::Link {
                    ends: ends.map(|(s, t)| (s.into(), t.into())),
                    name: name.map(Into::into),
                }
            }
            (None, None) => Location::Device {
                device: text(self.device).unwrap_or_default(),
                neighbor: text(self.neighbor),
            },
        };
        let (interface, bundle) = (text(self.interface), text(self.bundle));
        Ok(Name { place, interface, bundle, direction: direction.unwrap_or(Direction::Out) })
    }
}

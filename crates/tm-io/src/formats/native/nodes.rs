//! `node[,role][,site][,overload][,growth]`

use tm_net::{NodeInfo, Nodes, Role};

use crate::document::Document;
use crate::error::{Parsed, counted, listed, quoted, refuse};
use crate::names::NodeFinder;
use crate::table::Table;
use crate::table::columns::Column;

const NODE: Column = Column::text("node", "name nodename router device hostname id");
const ROLE: Column = Column::text("role", "type kind class");
const SITE: Column = Column::text("site", "pop location city");
const OVERLOAD: Column = Column::text("overload", "overloaded overloadbit ol drained");
const GROWTH: Column = Column::number("growth", "");

/// Reads `yes` or `no` in its usual spellings, as a value of the column `what`.
pub(super) fn yes_or_no(cell: &str, what: &str) -> Parsed<bool> {
    match cell.to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "1" | "on" | "x" => Ok(true),
        "no" | "n" | "false" | "f" | "0" | "off" | "-" => Ok(false),
        _ => refuse!("{} is no value of `{what}`; give yes or no", quoted(cell)),
    }
}

/// Which nodes a file may list beside those that it is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Others {
    None,
    /// Those that have no demands, which a routing table does not name.
    Transit,
    Any,
}

/// What the file says of each of `nodes`.
pub(crate) fn read(
    document: &Document<'_>,
    nodes: &Nodes,
    others: Others,
) -> Parsed<Vec<NodeInfo>> {
    let mut table = Table::open(document, &[NODE, ROLE, SITE, OVERLOAD, GROWTH])?;
    table.allow_short_rows();
    let (node, role, site) = (table.require(&NODE)?, table.column(&ROLE)?, table.column(&SITE)?);
    let (overload, growth) = (table.column(&OVERLOAD)?, table.column(&GROWTH)?);
    if [role, site, overload, growth] == [None; 4] {
        return Err(table.lacks(&ROLE));
    }
    table.note_unused_columns();

    let (finder, mut stated, mut absent) =
        (NodeFinder::new(nodes), vec![None; nodes.len()], Vec::new());
    table.for_each_row(|row| {
        let mut info = NodeInfo::default();
        if let Some(cell) = row.optional_text(role) {
            (info.role, info.is_lan) = match cell.to_lowercase().as_str() {
                "edge" | "access" | "customer" => (Some(Role::Edge), false),
                "transit" | "core" => (Some(Role::Transit), false),
                "peer" | "peering" => (Some(Role::Peer), false),
                "lan" | "pseudonode" => (Some(Role::Transit), true),
                _ => refuse!(
                    "{} is no role; give edge, transit or peer, or lan for a shared segment",
                    quoted(cell)
                ),
            };
        }
        info.site = row.optional_text(site).map(str::to_owned);
        info.overload =
            row.optional_text(overload).map(|cell| yes_or_no(cell, OVERLOAD.name)).transpose()?;
        if let Some((column, cell)) = growth.zip(row.optional_text(growth)) {
            info.growth = row.share(column)?;
            if info
                .growth
                .is_some_and(|growth| growth < -1.0 || growth >= 1.0 && !cell.contains('%'))
            {
                refuse!(
                    "{} is no growth; give a percentage from -100% up, such as 30%",
                    quoted(cell)
                );
            }
        }
        let may_be_absent =
            others == Others::Any || others == Others::Transit && info.role == Some(Role::Transit);
        if may_be_absent && finder.find(row.text(node)).is_none() {
            absent.extend((others == Others::Transit).then(|| row.text(node).to_owned()));
            return Ok(());
        }
        match stated[finder.require(row.text(node))?].replace(info.clone()) {
            Some(NodeInfo { role, .. })
                if role.unwrap_or_default() != info.role.unwrap_or_default() =>
            {
                refuse!("the node {} has two roles", quoted(row.text(node)))
            }
            Some(old)
                if (old.is_lan, &old.site, old.overload, old.growth)
                    != (info.is_lan, &info.site, info.overload, info.growth) =>
            {
                refuse!("the node {} has two rows that differ", quoted(row.text(node)))
            }
            _ => Ok(()),
        }
    })?;
    if !absent.is_empty() {
        document.note(format!(
            "the routing has no demands of {}: {}",
            counted(absent.len(), "transit node"),
            listed(absent)
        ));
    }
    Ok(stated.into_iter().map(Option::unwrap_or_default).collect())
}

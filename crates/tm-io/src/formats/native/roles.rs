//! `node,role`

use tm_net::{Nodes, Role};

use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::names::NodeFinder;
use crate::table::Table;
use crate::table::columns::Column;

const NODE: Column = Column::text("node", "name nodename router device hostname id");
const ROLE: Column = Column::text("role", "type kind class");

pub(crate) fn read(document: &Document<'_>, nodes: &Nodes) -> Parsed<Vec<Role>> {
    let mut table = Table::open(document, &[NODE, ROLE])?;
    table.allow_short_rows();
    let (node, role) = (table.require(&NODE)?, table.require(&ROLE)?);
    table.note_unused_columns();

    let (finder, mut roles) = (NodeFinder::new(nodes), vec![None; nodes.len()]);
    table.for_each_row(|row| {
        let role = match row.text(role).to_lowercase().as_str() {
            "" | "edge" | "access" | "customer" => Role::Edge,
            "transit" | "core" => Role::Transit,
            "peer" | "peering" => Role::Peer,
            _ => refuse!("{} is no role; give edge, transit or peer", quoted(row.text(role))),
        };
        if roles[finder.require(row.text(node))?].replace(role).is_some_and(|old| old != role) {
            refuse!("the node {} has two roles", quoted(row.text(node)));
        }
        Ok(())
    })?;
    Ok(roles.into_iter().map(Option::unwrap_or_default).collect())
}

//! OSPF areas and IS-IS levels.

/// Links whose state is flooded together: an OSPF area, or an IS-IS area at level 1, or level 2.
///
/// A router prefers a route within the target's own area, then one over the backbone, and only
/// then one that leaves its area by a border router, whatever they cost.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// What it is called.
    pub name: String,
    /// Whether it is OSPF's area 0 or IS-IS's level 2.
    pub is_backbone: bool,
    /// Its links, each with its metric here if that is not the link's weight.
    pub links: Vec<(usize, Option<f64>)>,
    /// The nodes whose own address is in it. One that no area lists has its address in the
    /// backbone if it has a link there, and else in the first area in which it has one.
    pub homes: Vec<usize>,
    /// If its routers know no more of the outside than a default route, as at level 1 and in a
    /// totally stubby area: the border routers that offer one, and its metric.
    pub default_routes: Option<Vec<(usize, f64)>>,
}

impl Area {
    /// An area with no links, whose routers know the cost of every route.
    pub fn new(name: &str, is_backbone: bool) -> Self {
        Self {
            name: name.to_owned(),
            is_backbone,
            links: Vec::new(),
            homes: Vec::new(),
            default_routes: None,
        }
    }
}

//! What is to be solved: the data, the model and the goal, all checked.

mod columns;
mod definition;
mod goal;
mod model;
mod one_block;
mod side;
pub(crate) mod tilt;
mod values;

pub(crate) use self::columns::{check_columns, check_point, is_whole, transfer_point};
pub(crate) use self::definition::MOST_BUILT_ENTRIES;
pub use self::definition::{Form, Problem};
pub use self::goal::Goal;
pub use self::model::{Model, ModelKind};
pub use self::one_block::OneBlock;
pub use self::side::SideConstraint;
pub(crate) use self::values::{PrimalValues, Row};

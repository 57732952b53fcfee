//! The equations of each kind of component, in a file for each. `commitment` belongs to converters, and
//! `demand_charges` to supplies.

mod commitment;
mod converter;
mod demand_charges;
mod dump;
mod source;
mod storage;
mod supply;

use super::assembler::{Assembler, Block};
use super::component::Component;
use super::magnitude::Extents;
use crate::hub::Hub;

/// Where each component's variables are, in the order of the hub's lists.
#[derive(Clone, Debug)]
pub struct Components {
    pub supplies: Vec<supply::SupplyColumns>,
    pub sources: Vec<source::SourceColumns>,
    pub converters: Vec<converter::ConverterColumns>,
    pub storages: Vec<storage::StorageColumns>,
    pub dumps: Vec<Block>,
}

impl Components {
    pub fn new(assembler: &mut Assembler) -> Self {
        fn all<C: Component>(components: &[C], assembler: &mut Assembler) -> Vec<C::Columns> {
            components.iter().map(|component| component.equations(assembler)).collect()
        }
        let hub = assembler.hub;
        Self {
            supplies: all(&hub.supplies, assembler),
            sources: all(&hub.sources, assembler),
            converters: all(&hub.converters, assembler),
            storages: all(&hub.storages, assembler),
            dumps: all(&hub.dumps, assembler),
        }
    }
}

pub fn extents(hub: &Hub) -> Extents {
    let mut extents = Extents::new(hub);
    crate::hub::each_kind!(hub, |list| for component in list {
        component.extents(hub, &mut extents);
    });
    extents
}

/// Runs `$body` for each component of the hub, with its columns from the [`Components`] `$all`.
macro_rules! each_component {
    ($hub:expr, $all:expr, |$component:ident, $columns:ident| $body:expr) => {
        $crate::hub::each_kind!($hub, $all, |list, all| for ($component, $columns) in list.iter().zip(all) {
            $body;
        })
    };
}
pub(super) use each_component;

//! What stands in for `system.rs` where that does not work.

use super::operations::Operation;

pub fn peak(_: &Operation) -> Option<f64> {
    None
}

pub fn drop_free_pages() {}

//! What host functions have taken the place of.

use crate::vm::mini::code::base::Named;

/// Which intrinsics the host has replaced, and whether any of the program's own functions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Overrides {
    /// A bit for every id that an intrinsic can have.
    intrinsics: [u64; 4],
    functions: bool,
}

impl Overrides {
    pub fn add(&mut self, target: Named) {
        match target {
            Named::Intrinsic(id) => self.intrinsics[id.index() / 64] |= 1 << (id.index() % 64),
            Named::Function(_) => self.functions = true,
            Named::Unknown => {}
        }
    }

    /// Whether a `CALLFN` of `target` may be the host's to answer.
    #[inline(always)]
    pub fn has(&self, target: Named) -> bool {
        match target {
            Named::Intrinsic(id) => self.intrinsics[id.index() / 64] >> (id.index() % 64) & 1 != 0,
            Named::Function(_) => self.functions,
            Named::Unknown => true,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vm::mini::rules::IntrinsicId;

    #[test]
    fn every_intrinsic_is_overridden_by_itself() {
        let intrinsic = |id| Named::Intrinsic(IntrinsicId(id));
        for replaced in 0..=u8::MAX {
            let mut overrides = Overrides::default();
            overrides.add(intrinsic(replaced));
            for id in 0..=u8::MAX {
                assert_eq!(overrides.has(intrinsic(id)), id == replaced);
            }
            assert!(!overrides.has(Named::Function(0)));
        }
    }
}

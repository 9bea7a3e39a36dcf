//! Laying a group's functions out, and filling in their references to each other.
//!
//! `cranelift-jit` knows each architecture's relocations, but links only in place. So it is given a plain buffer
//! to work in. The result can be moved: references within a group are relative, and those out of it are absolute.

#![allow(unsafe_code)]

use std::io;

use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule};
use cranelift_module::{Module, ModuleReloc, ModuleResult, default_libcall_names};

use super::memory::PAGE_BYTES;
use super::target::Target;
use super::unlinked::{LINE_BYTES, Unlinked};
use crate::runtime::stats::NotCompiled;

/// Room for each call's jump, on an architecture that may need one to reach a far target.
const VENEER_BYTES: usize = if cfg!(target_arch = "aarch64") { 24 } else { 0 };

/// Linked code, a whole number of cache lines long.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// Where each function starts.
    pub offsets: Vec<usize>,
}

/// Links code that is to start `page_offset` bytes into a page, at the start of a line. The offset matters where
/// an address is formed from a page and a place in it, as on AArch64.
pub(super) fn link(
    target: &Target,
    functions: &[Unlinked],
    page_offset: usize,
) -> Result<Image, NotCompiled> {
    let (mut places, mut length) = (Vec::new(), 0);
    for function in functions {
        let offset = length + function.padding();
        let veneers = function.code.buffer.relocs().len() * VENEER_BYTES;
        let room = function.code.code_buffer().len() + veneers;
        places.push(Place { offset, room });
        length = (offset + room).next_multiple_of(LINE_BYTES);
    }
    let offsets = places.iter().map(|place| place.offset).collect();

    let mut buffer = vec![0_u8; length + PAGE_BYTES];
    let skipped = page_offset.wrapping_sub(buffer.as_ptr().addr()) % PAGE_BYTES;
    let image = &mut buffer[skipped..][..length];
    let mut builder = JITBuilder::with_isa(target.isa.clone(), default_libcall_names());
    builder.memory_provider(Box::new(Layout {
        start: image.as_mut_ptr().expose_provenance(),
        places: places.into_iter(),
    }));
    // The module writes to `image`, and is gone before that is read.
    define(JITModule::new(builder), functions)?;
    Ok(Image {
        bytes: image.to_vec(),
        offsets,
    })
}

/// A fresh module numbers its functions from zero, so a function's index in the group is also the name by which
/// the others call it.
fn define(mut module: JITModule, functions: &[Unlinked]) -> Result<(), NotCompiled> {
    for Unlinked { context, code, .. } in functions {
        let id = module
            .declare_anonymous_function(&context.func.signature)
            .map_err(NotCompiled::failed)?;
        let relocs = code.buffer.relocs().iter();
        let relocs: Vec<_> = relocs
            .map(|reloc| ModuleReloc::from_mach_reloc(reloc, &context.func, id))
            .collect();
        module
            .define_function_bytes(id, 1, code.code_buffer(), &relocs)
            .map_err(NotCompiled::failed)?;
    }
    module.finalize_definitions().map_err(NotCompiled::failed)
}

/// The part of an image that is set aside for one function.
struct Place {
    offset: usize,
    room: usize,
}

/// Hands the module the place of each function in turn.
struct Layout {
    start: usize,
    places: std::vec::IntoIter<Place>,
}

impl JITMemoryProvider for Layout {
    fn allocate(&mut self, size: usize, _: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        match self.places.next() {
            Some(Place { offset, room }) if size <= room => {
                Ok(std::ptr::with_exposed_provenance_mut(self.start + offset))
            }
            _ => Err(io::Error::other("the linker needs more room than planned")),
        }
    }

    // SAFETY: it does nothing, since the buffer belongs to `link`.
    unsafe fn free_memory(&mut self) {}

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        Ok(())
    }
}

//! All the code of one program: its own file, and the modules and other source that its instances have loaded.
//!
//! Files share one interner, one numbering of functions and one tree of layouts, so compiled code and
//! inline caches work across them. A module with the same name and text is compiled once, however many
//! instances import it, and stays until the program is dropped.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::unit::Unit;
use crate::asm::decode;
use crate::runtime::config::Config;
use crate::runtime::diagnostic::LoadError;
use crate::vm::mini::bytecode::script::{Module, verify};
use crate::vm::mini::lang::{self, Role};
use crate::vm::mini::rules::{
    Arguments, DefaultValue, IntrinsicId, MAX_INTRINSIC_ARITY, Signature,
};
use crate::vm::mini::value::{ISA, Layout, Shape, Strings, Value};

pub(crate) struct Library {
    pub main: Arc<Unit>,
    pub signatures: &'static [Signature],
    /// Each intrinsic's default arguments.
    defaults: Box<[Arguments]>,
    /// The layouts of `{}`, of `new`'s objects, and of the pairs that a `for` over a map gives.
    pub empty_layout: &'static Layout,
    pub object_layout: &'static Layout,
    pub pair_layout: &'static Layout,
    pub range: IntrinsicId,
    growing: Mutex<Growing>,
    /// Owns the layouts above.
    _root: Box<Layout>,
}

struct Growing {
    strings: Strings,
    /// All files but the program's own, by the hash of their name and text.
    units: HashMap<u64, Vec<Arc<Unit>>>,
    functions: u32,
}

impl Library {
    /// `source` is the text that `module` was compiled from, if there is one.
    pub fn new(
        module: Module,
        source: Option<&str>,
        signatures: &'static [Signature],
    ) -> Result<Self, LoadError> {
        let (root, mut strings) = (Layout::root(), Strings::default());
        let empty_layout = Shape::of(&root).layout().expect("the shape has a layout");
        let mut layout = |keys: &[&str]| {
            let layout = keys
                .iter()
                .try_fold(empty_layout, |layout, key| layout.with(strings.intern(key)));
            layout.expect("a new tree has room")
        };
        let (object_layout, pair_layout) = (layout(&[ISA]), layout(&["key", "value"]));
        let defaults = signatures
            .iter()
            .map(|signature| default_arguments(signature, &mut strings))
            .collect();
        let range = signatures
            .iter()
            .position(|signature| signature.name == "range");

        let mut main = Unit::new(verify(module)?, 0, &mut strings, empty_layout);
        main.source = source.map(Box::from);
        Ok(Self {
            growing: Mutex::new(Growing {
                strings,
                units: HashMap::default(),
                functions: main.end_id(),
            }),
            main: Arc::new(main),
            signatures,
            defaults,
            empty_layout,
            object_layout,
            pair_layout,
            range: IntrinsicId(range.expect("there is a `range`") as u8),
            _root: root,
        })
    }

    fn lock(&self) -> MutexGuard<'_, Growing> {
        self.growing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline(always)]
    pub fn defaults(&self, id: IntrinsicId) -> &Arguments {
        &self.defaults[id.index()]
    }

    /// One of the VM's own strings, as a constant of this program.
    pub fn intern(&self, text: &'static str) -> Value {
        self.lock().strings.intern(text).into()
    }

    /// The code of a file with this name and contents, compiled now if no instance has loaded it yet.
    pub fn load(
        &self,
        name: &str,
        bytes: &[u8],
        role: Role,
        config: &Config,
    ) -> Result<Arc<Unit>, LoadError> {
        config.check_program_size("it", bytes)?;
        let text = &*decode(bytes)?;
        let hasher = self.lock().units.hasher().clone();
        let key = hasher.hash_one((name, text));
        let find = |growing: &Growing| {
            let mut candidates = growing.units.get(&key)?.iter();
            let is_same = |unit: &&Arc<Unit>| {
                (unit.role, unit.name.as_deref(), unit.source.as_deref())
                    == (role, Some(name), Some(text))
            };
            candidates.find(is_same).cloned()
        };
        if let Some(known) = find(&self.lock()) {
            return Ok(known);
        }
        // The lock is not held while compiling, so another thread may get there first.
        let verified = verify(lang::compile(text, role)?)?;
        let growing = &mut *self.lock();
        if let Some(known) = find(growing) {
            return Ok(known);
        }
        let first_id = growing.functions;
        growing.functions = u32::try_from(verified.module().functions.len())
            .ok()
            .and_then(|count| first_id.checked_add(count))
            .ok_or_else(|| LoadError::new("the program has too many functions"))?;
        let mut unit = Unit::new(verified, first_id, &mut growing.strings, self.empty_layout);
        (unit.role, unit.name, unit.source) = (role, Some(name.into()), Some(text.into()));
        let unit = Arc::new(unit);
        growing
            .units
            .entry(key)
            .or_default()
            .push(Arc::clone(&unit));
        Ok(unit)
    }
}

fn default_arguments(signature: &Signature, strings: &mut Strings) -> Arguments {
    let mut arguments = [Value::NULL; MAX_INTRINSIC_ARITY];
    for (argument, parameter) in arguments.iter_mut().zip(signature.parameters) {
        *argument = match parameter.default {
            DefaultValue::Null => Value::NULL,
            DefaultValue::Number(number) => number.into(),
            DefaultValue::Text(text) => strings.intern(text).into(),
        };
    }
    arguments
}

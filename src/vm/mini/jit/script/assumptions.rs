//! What compiled code relies on in its instance.
//!
//! Native code belongs to the program, and globals, classes and closures to an instance. So the graph builder reaches
//! them only by *questions*, such as what a global is or where a class finds a method. An answer that is the same in
//! any instance becomes a constant. An object or an address becomes an entry of a *table*, which the code reads.
//!
//! To *bind* the code, an instance asks the same questions again. If it gets answers of the same form, they fill its own
//! table. The answers are [pinned](crate::vm::mini::value::ClassId) in the watched maps, so the code needs no guard.

use std::sync::Arc;

use foldhash::HashMap;

use crate::runtime::heap::Gc;
use crate::vm::mini::exec::script::{MAX_CACHED_CHAIN, Run};
use crate::vm::mini::jit::lower::TableEntry;
use crate::vm::mini::jit::ssa::Types;
use crate::vm::mini::rules::Receiver;
use crate::vm::mini::value::{ClassId, Closure, ISA, Map, Reliance, Shape, Value};

/// How many of the watched maps, and of the globals, are searched for a class that has no name yet.
const MAX_CANDIDATES: usize = 1000;

/// An index into the table.
pub(super) type Known = u32;

/// Where a search for a name starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    /// The globals, and then the host's bindings and the intrinsics.
    Global,
    /// One map, without its parents.
    Own(Known),
    /// A map, its parents and the map of its type.
    Inherited(Known),
    Type(Receiver),
}

/// What the code wants of the place that it finds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Want {
    Value,
    AddressToLoad,
    AddressToStore,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    Globals,
    TypeMap(Receiver),
    Class(ClassId),
    /// A constant list or map of the file that has this function.
    Constant {
        function: u32,
        constant: u32,
    },
    /// The address by which to call a function. It also makes sure that the function can have frames.
    Entry(u32),
    /// A closure's code, and its outer map.
    Closure(Known),
    /// Whether `new` accepts a map.
    CanInherit(Known),
    /// What was found or nothing, and then what `super` is in a call of it.
    Name(Scope, Value, Want),
}

/// One part of an answer, as the code has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Nothing,
    Constant(Value),
    Word(u64),
    Object(Known, Types),
    Address(Known),
}

/// The same, as one instance has it.
#[derive(Clone, Copy)]
enum Found {
    Nothing,
    Value(Value),
    Word(u64),
    Address(usize),
}

/// The questions that one piece of compiled code has asked, in order, and their answers.
#[derive(Default)]
pub(crate) struct Assumptions(Vec<(Question, [Answer; 2])>);

/// A table while it is filled.
pub(super) struct Binding {
    table: Vec<TableEntry>,
    by_address: HashMap<usize, Known>,
    answers: HashMap<Question, Option<[Answer; 2]>>,
    pub assumptions: Assumptions,
}

impl Assumptions {
    /// The instance's table. On a failure it gives the name whose value is another here, if that was the cause.
    pub(super) fn bind(&self, run: &mut Run<'_, '_>) -> Result<Box<[TableEntry]>, Option<Value>> {
        let (mut binding, epoch) = (Binding::new(), run.state.linked.watchers.pins.epoch());
        for &(question, expected) in &self.0 {
            match (binding.answer(run, question), question) {
                (Some(answer), _) if answer == expected => {}
                (Some(_), Question::Name(_, name, Want::Value)) => return Err(Some(name)),
                _ => return Err(None),
            }
        }
        let is_current = epoch == run.state.linked.watchers.pins.epoch();
        is_current.then(|| binding.table.into()).ok_or(None)
    }
}

impl Binding {
    pub fn new() -> Self {
        Self {
            table: vec![TableEntry {
                value: Value::NULL,
                address: 0,
            }],
            by_address: HashMap::default(),
            answers: HashMap::default(),
            assumptions: Assumptions::default(),
        }
    }

    /// The object that an entry stands for in this instance.
    pub fn value(&self, known: Known) -> Value {
        self.table[known as usize].value
    }

    /// `None` if the code cannot rely on any answer.
    pub fn ask(&mut self, run: &mut Run<'_, '_>, question: Question) -> Option<[Answer; 2]> {
        if let Some(&known) = self.answers.get(&question) {
            return known;
        }
        let answer = self.answer(run, question);
        self.answers.insert(question, answer);
        self.assumptions.0.push((question, answer?));
        answer
    }

    fn answer(&mut self, run: &mut Run<'_, '_>, question: Question) -> Option<[Answer; 2]> {
        Some(self.find(run, question)?.map(|found| match found {
            Found::Nothing => Answer::Nothing,
            Found::Word(word) => Answer::Word(word),
            // The lowest bit keeps an address apart from an object that lies there.
            Found::Address(address) => {
                Answer::Address(self.entry(address | 1, Value::NULL, address))
            }
            Found::Value(value) => match value.address() {
                Some(address) if !value.string().is_some_and(|it| it.is_interned()) => {
                    Answer::Object(self.entry(address, value, address), Types::of(value))
                }
                _ => Answer::Constant(value),
            },
        }))
    }

    /// Entries are numbered as they are first met, so two instances get the same numbers only if the same answers are
    /// the same object in both.
    fn entry(&mut self, key: usize, value: Value, address: usize) -> Known {
        *self.by_address.entry(key).or_insert_with(|| {
            self.table.push(TableEntry { value, address });
            self.table.len() as Known - 1
        })
    }

    fn find(&self, run: &mut Run<'_, '_>, question: Question) -> Option<[Found; 2]> {
        let only = match question {
            Question::Globals => Found::Value(run.globals.into()),
            Question::TypeMap(of) => Found::Value(run.type_map(of).ok()?.into()),
            Question::Class(id) => Found::Value(find_class(run, id)?.into()),
            Question::Constant { function, constant } => {
                let (state, signal) = (&mut *run.state, run.cx.signal);
                let unit = Arc::clone(state.linked.loaded_unit(function)?);
                Found::Value(
                    state
                        .linked
                        .constant(&mut state.store.heap, signal, &unit, constant)
                        .ok()?,
                )
            }
            Question::Entry(id) => {
                let (linked, heap) = (&mut run.state.linked, &mut run.state.store.heap);
                let unit = Arc::clone(linked.loaded_unit(id)?);
                linked
                    .make_defaults(
                        heap,
                        run.cx.signal,
                        unit.function((id - unit.first_id) as usize),
                    )
                    .ok()?;
                let routine = linked.routine(heap, id).ok()?;
                Found::Address(std::ptr::from_ref(&routine.native).expose_provenance())
            }
            Question::Closure(known) => {
                let closure = self.value(known).closure()?;
                let code = Closure::code_of(closure.kind, closure.function);
                return Some([Found::Word(code), Found::Value(closure.outer.into())]);
            }
            Question::CanInherit(known) => {
                Found::Word(run.can_inherit_from(self.value(known).map()?).into())
            }
            Question::Name(scope, name, want) => return self.find_name(run, scope, name, want),
        };
        Some([only, Found::Nothing])
    }

    fn find_name(
        &self,
        run: &mut Run<'_, '_>,
        scope: Scope,
        name: Value,
        want: Want,
    ) -> Option<[Found; 2]> {
        let (start, is_type) = match scope {
            Scope::Global => (run.globals, false),
            Scope::Own(known) | Scope::Inherited(known) => (self.value(known).map()?, false),
            Scope::Type(of) => (run.type_map(of).ok()?, true),
        };
        let (mut passed, mut parent) = (vec![start], Found::Nothing);
        let place = match scope {
            Scope::Global => Some(run.find_global(name, false).ok()??),
            Scope::Own(_) => start
                .find_string(name.string()?)
                .map(|position| (start, position)),
            Scope::Inherited(_) | Scope::Type(_) => {
                let member =
                    run.search_chain(start.into(), is_type, name, |_, map| passed.push(map));
                let member = member.ok().filter(|_| passed.len() < MAX_CACHED_CHAIN)?;
                parent = Found::Value(member.holders_parent());
                Some(member.holder?)
            }
        };

        let parent_key = run.library().intern(ISA);
        let watchers = &run.state.linked.watchers;
        for map in passed.into_iter().chain(place.map(|it| it.0)) {
            watchers.watch(map);
            watchers.pins.rely(map, name, Reliance::Presence)?;
            if let Found::Value(_) = parent {
                watchers.pins.rely(map, parent_key, Reliance::Value)?;
            }
        }
        let Some((map, position)) = place else {
            return Some([Found::Nothing; 2]);
        };
        if want == Want::AddressToStore {
            (name != parent_key && !map.shape().has(Shape::FROZEN | Shape::HOOKED)).then_some(())?;
            watchers.pins.stored(map, name, true);
        }
        let found = match want {
            Want::Value => {
                watchers.pins.rely(map, name, Reliance::Value)?;
                Found::Value(map.entry(position).value)
            }
            // A helper may add an intrinsic, and so move the others.
            _ if scope == Scope::Global && map != run.globals => return None,
            _ => Found::Address(watchers.pins.rely_on_address(map, position)?),
        };
        Some([found, parent])
    }
}

/// An instance that has never profiled has named no class. Its classes are among the maps that its inline caches watch,
/// or else most likely globals.
fn find_class(run: &Run<'_, '_>, id: ClassId) -> Option<Gc<Map>> {
    let watchers = &run.state.linked.watchers;
    watchers.pins.class(id).or_else(|| {
        let globals = run
            .globals
            .iter()
            .take(MAX_CANDIDATES)
            .filter_map(|entry| entry.value.map());
        let mut candidates = watchers
            .first_maps(MAX_CANDIDATES)
            .into_iter()
            .chain(globals);
        candidates.find_map(|map| {
            id.suits(map).then(|| watchers.watch(map))?;
            watchers.pins.class_id(map);
            watchers.pins.class(id)
        })
    })
}

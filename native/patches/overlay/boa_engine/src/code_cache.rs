//! Compiled code that outlives the context which compiled it.
//!
//! Code depends on the lexical globals that were declared before it, so their digest is part of its key. The
//! contexts that use a cache, one after the other, share one global scope, which a direct `eval` in kept code
//! finds through its own.

use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher, RandomState};
use std::rc::Rc;

use boa_ast::scope::Scope;
use boa_gc::Gc;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use crate::string::JsStrVariant;
use crate::vm::{CodeBlock, Constant};
use crate::{JsStr, JsString};

/// About what a source's code and text take, for each of its code units, and besides.
const BYTES_PER_UNIT: usize = 12;
const BYTES_PER_ENTRY: usize = 2048;
const MAX_ENTRIES: usize = 4096;

/// What a source is compiled as, and in which surroundings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    goal: String,
    file: String,
    globals: u64,
    text_hash: u64,
}

struct Entry {
    text: JsString,
    code: Gc<CodeBlock>,
    extra: Rc<Kept>,
    has_templates: bool,
    last_use: u64,
}

impl Entry {
    fn weight(&self) -> usize {
        self.text.len() * BYTES_PER_UNIT + BYTES_PER_ENTRY
    }
}

/// See the module's documentation.
#[expect(missing_debug_implementations)]
pub struct CodeCache {
    scope: Scope,
    digest_keys: RandomState,
    budget: usize,
    entries: RefCell<FxHashMap<Key, Entry>>,
    /// Hashes of the keys that have been compiled. Most sources come only once, and are not worth keeping.
    seen: RefCell<FxHashSet<u64>>,
    keeps_first_sight: Cell<bool>,
    /// It counts uses.
    clock: Cell<u64>,
    context_began: Cell<u64>,
}

/// The right to store the code of a source that was not found.
#[derive(Debug)]
pub(crate) struct Ticket {
    key: Key,
    text: JsString,
}

/// What the compiler made besides the code.
pub(crate) enum Kept {
    Script(crate::script::KeptScript),
    Module(crate::module::KeptModule),
}

pub(crate) enum Lookup {
    Found(Gc<CodeBlock>, Rc<Kept>),
    Missing(Option<Ticket>),
}

impl CodeCache {
    /// A cache that keeps about `budget` bytes at most.
    #[must_use]
    pub fn new(budget: usize) -> Self {
        Self {
            scope: Scope::new_global(),
            digest_keys: RandomState::new(),
            budget,
            entries: RefCell::default(),
            seen: RefCell::default(),
            keeps_first_sight: Cell::new(false),
            clock: Cell::new(0),
            context_began: Cell::new(0),
        }
    }

    /// Says whether the sources that come next are likely to come again, and gives what was said before.
    pub fn expect_repeats(&self, are_likely: bool) -> bool {
        self.keeps_first_sight.replace(are_likely)
    }

    /// Makes the code forget the context that used it. That context must not run again.
    pub fn end_context(&self) {
        let began = self.context_began.replace(self.clock.get());
        for entry in self.entries.borrow().values().filter(|entry| entry.last_use > began) {
            each_block(&entry.code, |block| {
                block.ic.iter().for_each(crate::vm::InlineCache::clear);
                block.templates.borrow_mut().clear();
                block.unshadowed_at.set(0);
            });
        }
        self.scope.truncate_bindings(0);
    }

    /// Drops all the code, and says whether there was any. It may be called at any safepoint.
    pub fn clear(&self) -> bool {
        self.entries.try_borrow_mut().is_ok_and(|mut entries| !std::mem::take(&mut *entries).is_empty())
    }

    pub(crate) fn scope(&self) -> &Scope {
        &self.scope
    }

    pub(crate) fn find(&self, goal: &str, file: &str, text: JsStr<'_>) -> Lookup {
        let mut hasher = FxHasher::default();
        match text.variant() {
            JsStrVariant::Latin1(bytes) => bytes.hash(&mut hasher),
            JsStrVariant::Utf16(units) => units.hash(&mut hasher),
        }
        let globals = self.scope.digest(&self.digest_keys);
        let key = Key { goal: goal.to_owned(), file: file.to_owned(), globals, text_hash: hasher.finish() };
        if let Some(entry) = self.entries.borrow_mut().get_mut(&key).filter(|entry| entry.text == text) {
            // Each evaluation of a source has template objects of its own.
            if entry.has_templates && entry.last_use > self.context_began.get() {
                return Lookup::Missing(None);
            }
            entry.last_use = self.tick();
            return Lookup::Found(entry.code.clone(), entry.extra.clone());
        }
        key.hash(&mut hasher);
        let mut seen = self.seen.borrow_mut();
        if seen.len() == MAX_ENTRIES {
            seen.clear();
        }
        let is_wanted = !seen.insert(hasher.finish()) || self.keeps_first_sight.get();
        let fits = text.len() * BYTES_PER_UNIT + BYTES_PER_ENTRY <= self.budget;
        Lookup::Missing((is_wanted && fits).then(|| Ticket { key, text: text.into() }))
    }

    /// Whether no global has been declared since the ticket was given.
    pub(crate) fn is_current(&self, ticket: &Ticket) -> bool {
        ticket.key.globals == self.scope.digest(&self.digest_keys)
    }

    /// Keeps code, in place of the code that was used longest ago if there is no room.
    pub(crate) fn store(&self, Ticket { key, text }: Ticket, code: &Gc<CodeBlock>, extra: Kept) {
        let added = Entry {
            text,
            code: code.clone(),
            extra: Rc::new(extra),
            has_templates: code.has_templates(),
            last_use: self.tick(),
        };
        let mut entries = self.entries.borrow_mut();
        entries.insert(key, added);
        if entries.len() <= MAX_ENTRIES && entries.values().map(Entry::weight).sum::<usize>() <= self.budget {
            return;
        }
        let mut newest_first: Vec<_> = entries.drain().collect();
        newest_first.sort_unstable_by_key(|(_, entry)| std::cmp::Reverse(entry.last_use));
        let mut total = 0;
        let fits = |(_, entry): &(Key, Entry)| {
            total += entry.weight();
            total <= self.budget
        };
        entries.extend(newest_first.into_iter().take(MAX_ENTRIES * 3 / 4).take_while(fits));
    }

    fn tick(&self) -> u64 {
        self.clock.set(self.clock.get() + 1);
        self.clock.get()
    }
}

impl CodeBlock {
    /// Whether it, or a function inside it, has a tagged template.
    pub(crate) fn has_templates(&self) -> bool {
        let mut found = false;
        each_block(self, |block| {
            found |= block.flags.get().contains(crate::vm::CodeBlockFlags::HAS_TEMPLATES)
        });
        found
    }
}

fn each_block(root: &CodeBlock, mut visit: impl FnMut(&CodeBlock)) {
    let mut pending = vec![root];
    while let Some(block) = pending.pop() {
        visit(block);
        pending.extend(block.constants.iter().filter_map(|constant| match constant {
            Constant::Function(inner) => Some(&**inner),
            _ => None,
        }));
    }
}

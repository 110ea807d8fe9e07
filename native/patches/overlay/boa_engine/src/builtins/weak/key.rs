//! The values that can be held weakly: objects, and symbols that `Symbol.for` did not make.
//!
//! The collector knows only objects. So a symbol that is held weakly gets an object to stand in for it, which
//! lives for as long as anything else refers to the symbol. Symbols are counted, not traced: an entry whose
//! value refers to its own symbol key stays until its map goes.

use std::cell::RefCell;

use boa_gc::{Finalize, Gc, Trace, Tracer};
use rustc_hash::FxHashMap;

use crate::{Context, JsData, JsObject, JsSymbol, JsValue, builtins::symbol};

/// The data of the object that stands in for a symbol.
#[derive(Trace, Finalize, JsData)]
struct StandIn(JsSymbol);

/// Never borrowed across an allocation of the collector.
#[derive(Default, Finalize)]
struct StandIns(RefCell<FxHashMap<JsSymbol, JsObject>>);

// SAFETY: All three methods visit every stand-in. `trace_non_roots` comes first in a collection, and a handle
// that it drops is neither counted nor traced, just as if it had been dropped before.
unsafe impl Trace for StandIns {
    unsafe fn trace(&self, tracer: &mut Tracer) {
        for object in self.0.borrow().values() {
            // SAFETY: The collector is marking.
            unsafe { object.trace(tracer) };
        }
    }

    unsafe fn trace_non_roots(&self) {
        let mut table = self.0.borrow_mut();
        // The table has one handle of each symbol, and the stand-in another.
        table.retain(|symbol, _| symbol.handle_count().is_none_or(|count| count > 2));
        for object in table.values() {
            // SAFETY: The collector is counting.
            unsafe { object.trace_non_roots() };
        }
    }

    fn run_finalizer(&self) {
        self.0.borrow().values().for_each(Trace::run_finalizer);
    }
}

/// Puts the table in the collector's heap, where `trace_non_roots` is called on it.
#[derive(Default, Trace, Finalize, JsData)]
struct ContextStandIns(Gc<StandIns>);

/// The object by which `value` is held weakly, if it may be so held anywhere.
pub(crate) fn existing(value: &JsValue, context: &Context) -> Option<JsObject> {
    let Some(symbol) = value.as_symbol() else { return value.as_object() };
    context.get_data::<ContextStandIns>()?.0.0.borrow().get(&symbol).cloned()
}

/// The object by which to hold `value` weakly, or `None` where `CanBeHeldWeakly` is false.
pub(crate) fn of(value: &JsValue, context: &mut Context) -> Option<JsObject> {
    if let Some(object) = existing(value, context) {
        return Some(object);
    }
    let symbol = value.as_symbol().filter(|symbol| !symbol::is_registered(symbol, context))?;
    if !context.has_data::<ContextStandIns>() {
        context.insert_data(ContextStandIns::default());
    }
    let object =
        JsObject::from_proto_and_data_with_shared_shape(context.root_shape(), None, StandIn(symbol.clone()))
            .upcast();
    context.get_data::<ContextStandIns>()?.0.0.borrow_mut().insert(symbol, object.clone());
    Some(object)
}

/// The value for which `of` gave `key`.
pub(crate) fn value(key: JsObject) -> JsValue {
    let symbol = key.downcast_ref::<StandIn>().map(|stand_in| stand_in.0.clone());
    symbol.map_or_else(|| key.into(), JsValue::from)
}

//! Pids in the guest: opaque objects that only the decoder can make.

use std::cell::{OnceCell, RefCell};

use boa_engine::embedding::WeakObject;
use boa_engine::object::ObjectInitializer;
use boa_engine::property::Attribute;
use boa_engine::{
    Context, Finalize, JsData, JsNativeError, JsObject, JsResult, JsString, JsSymbol, JsValue,
    NativeFunction, Trace, js_string,
};
use rustc_hash::FxHashMap;

use crate::context_data::ContextData;
use crate::drop_notice::{DropNotice, Dropped};
use crate::frames;
use crate::protocol::Writer;

/// The bits of the host's number for a process.
type Key = u64;

#[derive(Trace, Finalize, JsData)]
pub struct Pid(DropNotice);

impl Pid {
    pub fn number(&self) -> f64 {
        self.0.number()
    }
}

struct Held {
    object: WeakObject,
    /// How many times the pid has arrived. The host forgets it only when as many have been released as it
    /// sent, so a release cannot overtake a copy that is still on its way.
    receipts: u32,
}

/// The pids that the guest holds. There is one object for each, so `===` compares them.
#[derive(Default)]
pub struct Pids {
    held: RefCell<FxHashMap<Key, Held>>,
    dropped: Dropped,
    prototype: OnceCell<JsObject>,
}

impl ContextData for Pids {}

impl Pids {
    pub fn receive(&self, number: f64, context: &mut Context) -> JsObject {
        let key = number.to_bits();
        let earlier = self.held.borrow_mut().remove(&key);
        let receipts = earlier.as_ref().map_or(0, |held| held.receipts).saturating_add(1);
        if let Some(Held { object: weak, .. }) = earlier
            && let Some(object) = weak.upgrade()
        {
            self.held.borrow_mut().insert(key, Held { object: weak, receipts });
            return object;
        }
        let prototype = self.prototype.get_or_init(|| prototype(context)).clone();
        let pid = Pid(DropNotice::new(number, &self.dropped));
        let object = JsObject::new(context.root_shape(), prototype, pid).upcast();
        let held = Held { object: WeakObject::new(&object), receipts };
        self.held.borrow_mut().insert(key, held);
        object
    }

    /// Lets the host forget the pids that have been collected.
    pub fn report_dropped(&self, send: impl Fn(&mut Writer)) {
        for key in self.dropped.take().into_iter().map(f64::to_bits) {
            let mut held = self.held.borrow_mut();
            if let Some(pid) = held.get(&key).filter(|pid| pid.object.upgrade().is_none()) {
                send(&mut release(key, pid));
                held.remove(&key);
            }
        }
    }

    /// Lets the host forget every pid, before a reset.
    pub fn report_all(&self, send: impl Fn(&mut Writer)) {
        for (key, pid) in self.held.take() {
            send(&mut release(key, &pid));
        }
    }
}

fn release(key: Key, pid: &Held) -> Writer {
    frames::release_pid(f64::from_bits(key), pid.receipts)
}

fn prototype(context: &mut Context) -> JsObject {
    ObjectInitializer::new(context)
        .function(NativeFunction::from_fn_ptr(to_string), js_string!("toString"), 0)
        .property(JsSymbol::to_string_tag(), js_string!("Pid"), Attribute::CONFIGURABLE)
        .build()
}

fn to_string(this: &JsValue, _: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
    let number = this.as_object().and_then(|object| object.downcast_ref::<Pid>().map(|pid| pid.number()));
    let number = number.ok_or_else(|| JsNativeError::typ().with_message("this is not a pid"))?;
    Ok(JsString::from(format!("#PID<{number}>")).into())
}

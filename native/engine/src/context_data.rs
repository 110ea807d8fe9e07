//! How a native function, which is given only a `Context`, finds the state that it works on.

use std::rc::Rc;

use boa_engine::Context;

/// State of which a context has one. Each kind is looked up by its own type, so a module depends
/// only on the kinds that it uses. `Realm::create` attaches them all.
pub trait ContextData: Sized + 'static {
    fn attach(self: &Rc<Self>, context: &mut Context) {
        context.insert_data(self.clone());
    }

    fn of(context: &Context) -> Rc<Self> {
        context.get_data::<Rc<Self>>().expect("the data is attached when the context is made").clone()
    }
}

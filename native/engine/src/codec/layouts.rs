//! The last few layouts that a value's objects had. Rows of data mostly share one, and knowing it
//! saves a table lookup for every field.

use std::rc::Rc;

use boa_engine::embedding::Layout;
use boa_engine::{Context, JsObject};

const REMEMBERED: usize = 8;

#[derive(Default)]
pub struct Layouts {
    recent: Vec<Rc<Layout>>,
    learned: usize,
}

impl Layouts {
    pub fn find(&self, test: impl Fn(&Layout) -> bool) -> Option<&Rc<Layout>> {
        self.recent.iter().find(|layout| test(layout))
    }

    pub fn learn(&mut self, object: &JsObject, context: &Context) -> Option<Rc<Layout>> {
        let layout = Rc::new(Layout::of(object, context)?);
        match self.recent.get_mut(self.learned % REMEMBERED) {
            Some(oldest) => *oldest = layout.clone(),
            None => self.recent.push(layout.clone()),
        }
        self.learned += 1;
        Some(layout)
    }
}

//! A stable merge sort for a comparator that may throw, or contradict itself.

use std::{cmp::Ordering, mem};

use crate::{JsResult, JsValue};

/// After an error, `items` has lost some of its values.
pub(super) fn sort(
    items: &mut [JsValue],
    mut compare: impl FnMut(&JsValue, &JsValue) -> JsResult<Ordering>,
) -> JsResult<()> {
    boam_guard::require(size_of_val(items) / 2);
    let mut scratch = Vec::with_capacity(items.len() / 2);
    merge_sort(items, &mut scratch, &mut |later, earlier| {
        boam_guard::safepoint();
        compare(later, earlier).map(Ordering::is_lt)
    })
}

fn merge_sort(
    items: &mut [JsValue],
    scratch: &mut Vec<JsValue>,
    precedes: &mut impl FnMut(&JsValue, &JsValue) -> JsResult<bool>,
) -> JsResult<()> {
    if items.len() < 2 {
        return Ok(());
    }
    let middle = items.len() / 2;
    merge_sort(&mut items[..middle], scratch, precedes)?;
    merge_sort(&mut items[middle..], scratch, precedes)?;
    // Data is often in order already. For a short run the test would cost more than it saves.
    if middle >= 4 && !precedes(&items[middle], &items[middle - 1])? {
        return Ok(());
    }

    scratch.extend(items[..middle].iter_mut().map(mem::take));
    let (mut right, mut next) = (middle, 0);
    for left in scratch.drain(..) {
        while right < items.len() && precedes(&items[right], &left)? {
            items.swap(next, right);
            right += 1;
            next += 1;
        }
        items[next] = left;
        next += 1;
    }
    Ok(())
}

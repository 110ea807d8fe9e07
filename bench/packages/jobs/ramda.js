import * as R from "ramda"
import { orders } from "../samples.js"

export const job = () =>
  R.pipe(
    R.clone,
    R.sortBy(R.prop("total")),
    R.groupBy(R.path(["tags", 0])),
    R.map(R.pipe(R.chain(R.prop("tags")), R.uniq)),
  )(orders)

import _ from "lodash"
import { orders } from "../samples.js"

export const job = () =>
  _.mapValues(_.groupBy(_.orderBy(_.cloneDeep(orders), ["total"], ["desc"]), "tags[0]"), (group) =>
    group.map(({ customer }) => _.camelCase(customer)),
  )

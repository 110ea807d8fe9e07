import * as v from "valibot"
import { orders } from "../samples.js"

const schema = v.object({
  id: v.pipe(v.number(), v.minValue(1)),
  email: v.pipe(v.string(), v.email()),
  total: v.pipe(v.number(), v.maxValue(90)),
  tags: v.array(v.string()),
})

export const job = () => orders.map((order) => v.safeParse(schema, order).success)

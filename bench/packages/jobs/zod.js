import * as z from "zod"
import { orders } from "../samples.js"

const schema = z.object({
  id: z.int().positive(),
  email: z.email(),
  placed: z.iso.datetime(),
  total: z.number().max(90),
  tags: z.array(z.string().min(3)),
})

export const job = () => orders.map((order) => schema.safeParse(order).success)

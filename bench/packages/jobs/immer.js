import { produce } from "immer"
import { orders } from "../samples.js"

export const job = () =>
  produce(orders, (draft) => {
    for (const order of draft) if (!order.paid) order.tags.push("due")
  })

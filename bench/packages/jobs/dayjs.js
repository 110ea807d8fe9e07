import dayjs from "dayjs"
import { orders } from "../samples.js"

export const job = () =>
  orders.map(({ placed, id }) => dayjs(placed).add(id, "day").startOf("month").format("ddd D MMM YYYY"))

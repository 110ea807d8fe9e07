import Decimal from "decimal.js"
import { orders } from "../samples.js"

export const job = () =>
  orders.slice(0, 20).map(({ total }) => new Decimal(total).plus(1).sqrt().div(7).toFixed(12))

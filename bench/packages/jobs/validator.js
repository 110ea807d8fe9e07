import validator from "validator"
import { orders } from "../samples.js"

export const job = () =>
  orders.map(({ email, placed, customer }) => [
    validator.isEmail(email),
    validator.isISO8601(placed),
    validator.escape(customer),
  ])

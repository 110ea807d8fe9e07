import { addDays, format, parseISO, startOfWeek } from "date-fns"
import { orders } from "../samples.js"

export const job = () =>
  orders.map(({ placed, id }) => format(startOfWeek(addDays(parseISO(placed), id)), "EEE d MMM yyyy"))

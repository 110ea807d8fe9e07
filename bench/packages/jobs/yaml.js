import { parse, stringify } from "yaml"
import { orders } from "../samples.js"

export const job = () => parse(stringify(orders.slice(0, 15)))

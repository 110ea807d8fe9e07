import Big from "big.js"
import { orders } from "../samples.js"

export const job = () => orders.map(({ total }) => new Big(total).times("1.0725").div(7).toFixed(8))

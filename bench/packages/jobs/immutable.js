import { fromJS } from "immutable"
import { orders } from "../samples.js"

export const job = () =>
  fromJS(orders)
    .map((order) => order.update("total", Math.round))
    .groupBy((order) => order.get("paid"))
    .toJS()

import { createElement as h } from "react"
import { renderToString } from "react-dom/server"
import { orders } from "../samples.js"

const Order = ({ id, customer, total, paid, tags }) =>
  h(
    "li",
    { className: paid ? "order" : "order due", style: { order: id } },
    h("a", { href: `/orders/${id}` }, customer),
    h("b", null, total.toFixed(2)),
    tags.map((tag) => h("i", { key: tag }, tag)),
  )

export const job = () =>
  renderToString(
    h(
      "ul",
      null,
      orders.map((order) => h(Order, { key: order.id, ...order })),
    ),
  )

import { h } from "preact"
import { render } from "preact-render-to-string"
import { orders } from "../samples.js"

const Order = ({ id, customer, total, paid, tags }) =>
  h(
    "li",
    { class: paid ? "order" : "order due", style: { order: id } },
    h("a", { href: `/orders/${id}` }, customer),
    h("b", null, total.toFixed(2)),
    tags.map((tag) => h("i", null, tag)),
  )

export const job = () =>
  render(
    h(
      "ul",
      null,
      orders.map((order) => h(Order, order)),
    ),
  )

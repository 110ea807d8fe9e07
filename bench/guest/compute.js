// Pure computation that needs no web globals. Each workload gives a string that all engines must agree on.
import { createElement as h } from "react"
import { renderToString } from "react-dom/server"

const repeated = (once) => (times) => {
  let result
  for (let i = 0; i < times; i++) result = once()
  return String(result)
}

const products = Array.from({ length: 100 }, (_, id) => ({
  id,
  name: `Product <${id}> & co`,
  price: ((id * 7919) % 10000) / 100,
  tags: ["new", "sale", "local"].slice(id % 3),
  stock: { count: id % 7, warehouse: `W${id % 5}` },
}))

const Product = ({ id, name, price, tags, stock }) =>
  h(
    "li",
    { className: stock.count > 0 ? "product" : "product sold-out", style: { order: id } },
    h("a", { href: `/products/${id}` }, name),
    h("b", null, price.toFixed(2)),
    tags.map((tag) => h("i", { key: tag }, tag)),
  )

const Page = () =>
  h(
    "ul",
    null,
    products.map((product) => h(Product, { key: product.id, ...product })),
  )

export const react = repeated(() => renderToString(h(Page)))

export const json = repeated(() => {
  const parsed = JSON.parse(JSON.stringify(products))
  return JSON.stringify(parsed.filter(({ stock }) => stock.count > 2).toSorted((a, b) => a.price - b.price))
})

const log = products
  .map(
    ({ id, price }) =>
      `10.0.${id}.7 user${id}@example.com "GET /products/${id}?p=${price}" ${200 + (id % 4) * 100}`,
  )
  .join("\n")

export const regex = repeated(() => {
  let failures = 0
  for (const [, status] of log.matchAll(/"[A-Z]+ [^"]+" (\d{3})$/gm)) if (Number(status) >= 400) failures++
  const masked = log.replace(/(\w+)@([\w.]+)/g, (_, user, host) => `${user[0]}***@${host}`)
  return `${failures} ${masked.split(/\s+/).filter((word) => /^\d+(\.\d+){3}$/.test(word)).length} ${masked.length}`
})

const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2))
const tree = (depth) => (depth === 0 ? null : { left: tree(depth - 1), right: tree(depth - 1) })
const size = (node) => (node === null ? 0 : 1 + size(node.left) + size(node.right))

export const recursion = repeated(() => fibonacci(20) + size(tree(11)))

import {
  Component,
  createContext,
  createElement as h,
  Fragment,
  memo,
  Suspense,
  use,
  useId,
  useMemo,
  useState,
} from "react"
import { renderToStaticMarkup, renderToString } from "react-dom/server"
import { products } from "./products.js"

const Currency = createContext("$")

const Price = memo(({ value }) =>
  h("b", { style: { fontSize: 12, opacity: 0.5 } }, use(Currency), value.toFixed(2)),
)

function Row({ product }) {
  const id = useId()
  const [count] = useState(() => product.stock)
  const tags = useMemo(() => product.tags.join(", "), [product])
  return h(
    "tr",
    { className: count ? "available" : undefined, "data-tags": tags },
    h("td", null, h("label", { htmlFor: id, title: product.name }, product.name)),
    h("td", null, h(Price, { value: product.price })),
    h("td", null, h("input", { id, defaultValue: count, disabled: !count })),
  )
}

class Table extends Component {
  render() {
    const rows = this.props.products.map((product) => h(Row, { key: product.id, product }))
    return h("table", null, h("tbody", null, rows))
  }
}

const Page = () =>
  h(
    Fragment,
    null,
    h("title", null, "Shop"),
    h(Currency, { value: "€" }, h(Suspense, { fallback: "Loading" }, h(Table, { products }))),
    h("select", { defaultValue: "b" }, h("option", { value: "a" }, "A"), h("option", { value: "b" }, "B")),
    h("div", { dangerouslySetInnerHTML: { __html: "<i>raw</i>" } }),
  )

export const run = () => renderToString(h(Page)) + renderToStaticMarkup(h(Page))

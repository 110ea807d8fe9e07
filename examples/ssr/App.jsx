import { Suspense, use } from "react"

const price = (cents) => (cents / 100).toLocaleString("en-US", { style: "currency", currency: "USD" })

const Products = ({ products }) => (
  <ul>
    {use(products).map(({ sku, cents }) => (
      <li key={sku}>
        {sku}: {price(cents)}
      </li>
    ))}
  </ul>
)

// It throws for an order that does not exist, to show where an error points.
const Order = ({ order }) => <p>Your order has {order.lines.length} lines.</p>

export const App = ({ name, products, showOrder }) => (
  <html lang="en">
    <head>
      <title>{`Tea for ${name}`}</title>
    </head>
    <body>
      <h1>Hello, {name}</h1>
      {showOrder && <Order />}
      <Suspense fallback={<p>Looking at the shelves…</p>}>
        <Products products={products} />
      </Suspense>
    </body>
  </html>
)

import { renderToString } from "react-dom/server.browser"

const Page = ({ name, products }) => (
  <html lang="en">
    <head>
      <title>{`Tea for ${name}`}</title>
    </head>
    <body>
      <h1>Hello, {name}</h1>
      <ul>
        {products.map(({ sku, cents }) => (
          <li key={sku}>
            {sku}: {(cents / 100).toLocaleString("en-US", { style: "currency", currency: "USD" })}
          </li>
        ))}
      </ul>
    </body>
  </html>
)

globalThis.render = (props) => `<!doctype html>${renderToString(<Page {...props} />)}`

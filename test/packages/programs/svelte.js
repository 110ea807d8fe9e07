import { render } from "svelte/server"
import { products } from "./products.js"
import Shop from "./Shop.svelte"

export function run() {
  const { head, body } = render(Shop, { props: { products } })
  return head + body
}

import Fuse from "fuse.js"
import { orders } from "../samples.js"

export const job = () =>
  new Fuse(orders, { keys: ["customer", "tags"] }).search("lanten").map(({ item }) => item.id)

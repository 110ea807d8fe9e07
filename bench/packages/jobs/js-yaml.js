import { dump, load } from "js-yaml"
import { orders } from "../samples.js"

export const job = () => load(dump(orders))

import Ajv from "ajv"
import { orders } from "../samples.js"

const schema = {
  type: "object",
  required: ["id", "email"],
  properties: {
    id: { type: "integer", minimum: 1 },
    email: { type: "string", pattern: "^\\w+@" },
    tags: { type: "array", items: { type: "string" }, uniqueItems: true },
  },
}

export const job = () => orders.map(new Ajv({ logger: false }).compile(schema))

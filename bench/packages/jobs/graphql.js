import { buildSchema, graphqlSync } from "graphql"
import { orders } from "../samples.js"

const schema = buildSchema(
  "type Order { id: Int! customer: String total: Float tags: [String] } type Query { orders: [Order] }",
)

export const job = () =>
  graphqlSync({ schema, source: "{ orders { id customer total tags } }", rootValue: { orders } })

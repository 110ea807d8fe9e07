// What a tenant might write. `api` and `key` are given by the service.
import _ from "lodash"

export default async (rows) => {
  const rates = await (await fetch(`${api}/rates`)).json()
  const byMonth = _.groupBy(rows, (row) => row.at.toISOString().slice(0, 7))
  const totals = _.mapValues(byMonth, (month) => _.sumBy(month, (row) => row.amount * rates[row.currency]))
  console.log("receipts:", rows.map((row) => row.receipt.toString("base64")).join())

  const report = JSON.stringify(totals)
  const hmac = await crypto.subtle.importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign"])
  const signature = await crypto.subtle.sign("HMAC", hmac, new TextEncoder().encode(report))
  return { report, signature: Buffer.from(signature).toString("hex"), lastId: _.last(rows).id }
}

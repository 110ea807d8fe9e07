// A plugin with a bug: for an order that is free, its loop never ends.
app.on("order", (order) => {
  app.report(order.id, "seen")
  let orders = 0
  for (let spent = 0n; spent < 10_000n; spent += order.cents) orders++
  app.report(order.id, `${orders} such orders earn a voucher`)
})

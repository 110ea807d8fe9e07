// A plugin that behaves.
app.on("order", (order) => {
  app.report(order.id, `${order.cents} cents, placed on ${order.placed.toISOString().slice(0, 10)}`)
})

const subtotal = (cart) =>
  cart.lines.reduce((sum, line) => sum + beam.call("price", line.sku, line.quantity), 0)

globalThis.rules = {
  acme: (cart) => subtotal(cart) * 0.9,

  globex(cart) {
    try {
      return subtotal(cart) - beam.call("loyaltyDiscount", cart.customer)
    } catch (error) {
      console.warn(`no discount, because ${error.dispatch} ${error.code}`)
      return subtotal(cart)
    }
  },

  initech(cart) {
    let total = subtotal(cart)
    // It means to round down to a multiple of 1,000, and steps over every one.
    while (total % 1000 !== 0) total -= 200
    return total
  },
}

// Work on the web globals, for a guest and for Node alike. Each gives a number that shows that it was done.
const bytes = new Uint8Array(100_000).map((_, i) => i * 7)
const text = "Grüße, 世界. ".repeat(6000)

globalThis.webWork = {
  base64: () => Buffer.from(Buffer.from(bytes.buffer).toString("base64"), "base64").length,
  utf8: () => new TextDecoder().decode(new TextEncoder().encode(text)).length,
  sha256: async () => new Uint8Array(await crypto.subtle.digest("SHA-256", bytes))[0],
  async repeat(name, times) {
    let result
    for (let i = 0; i < times; i++) result = await this[name]()
    return result
  },
}

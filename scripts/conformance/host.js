// Guest code: what Test262 asks a host to define. A guest has one realm and one agent, so `createRealm` and
// `agent` are absent, and an indirect `eval` stands in for `evalScript`.
{
  const { call } = beam
  const transfer = Function.prototype.call.bind(ArrayBuffer.prototype.transfer)
  // oxlint-disable-next-line no-eval -- It runs in the guest, on the text of a test.
  const indirectEval = eval
  const define = (name, value) =>
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true })
  define("print", (text) => void call("print", `${text}`))
  define("$262", {
    global: globalThis,
    evalScript: (source) => indirectEval(source),
    detachArrayBuffer(buffer) {
      if (!buffer.detached) transfer(buffer, 0)
    },
  })
}

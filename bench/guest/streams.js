// Both ends of the stream rows. A slow end waits for its event loop every 100 items.
const pause = () => new Promise((resolve) => setImmediate(resolve))

globalThis.produce = async function* (count, isSlow) {
  for (let index = 0; index < count; index++) {
    if (isSlow && index % 100 === 0) await pause()
    yield { index, text: "x".repeat(200) }
  }
}

globalThis.consume = async (isSlow) => {
  let taken = 0
  for await (const { index } of globalThis.items()) {
    if (index !== taken++) throw new Error(`Item ${index} came out of order`)
    if (isSlow && index % 100 === 0) await pause()
  }
  return taken
}

// What the bridge rows call, in every engine.
globalThis.add = (a, b) => a + b

globalThis.echo = (value) => value

globalThis.sumByBeam = (count) => {
  let total = 0
  for (let i = 0; i < count; i++) total = beam.call("add", total, 1)
  return total
}

globalThis.sumByReference = (count) => {
  const reference = globalThis.hostAdd
  let total = 0
  for (let i = 0; i < count; i++) total = reference.applySync(undefined, [total, 1])
  return total
}

globalThis.spin = (millis) => {
  const end = Date.now() + millis
  while (Date.now() < end);
  return millis
}

globalThis.count = (steps) => {
  let done = 0
  while (done < steps) done++
  return done
}

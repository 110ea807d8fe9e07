// Each call first tells the host its id, so that the host can see one that runs twice.
const reporting = (work) => (id) => {
  beam.call("ran", id)
  return work(id)
}

globalThis.mixed = {
  value: reporting((id) => ({ id, list: [id, `${id}`] }).list[0]),
  callsHost: reporting((id) => beam.callAsync("later", id)),
  waits: reporting((id) => new Promise((resolve) => setTimeout(resolve, 0, id))),
  throws: reporting((id) => {
    throw new RangeError(`${id}`)
  }),
  cannotCross: reporting((id) => ({ [id]: new Map() })),
  spins: reporting(() => globalThis.loops.bytecode()),
  hoards: reporting(() => globalThis.hoards.buffers()),
}

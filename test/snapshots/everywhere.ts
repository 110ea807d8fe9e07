import { vi } from "vitest"

vi.mock("boam", async (original) => {
  const boam: any = await original()
  const withSnapshot = (options) =>
    options?.isolation === "process" ? { snapshot: true, ...options } : options
  const forking = (module, names) => ({
    ...module,
    ...Object.fromEntries(names.map((name) => [name, (options) => module[name](withSnapshot(options))])),
  })
  return {
    ...boam,
    Boam: forking(boam.Boam, ["start", "pool"]),
    Runtime: forking(boam.Runtime, ["make", "layer", "childSpec"]),
    RuntimePool: forking(boam.RuntimePool, ["make", "layer", "childSpec"]),
  }
})

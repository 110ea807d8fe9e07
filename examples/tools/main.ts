// Untrusted TypeScript, such as a model writes, calls typed host tools in a pool of confined processes.
import { Boam, Dispatcher, GuestError, LimitExceeded } from "boam"
import { z } from "zod"

const orders = [
  { id: "o-1", user: "ada", cents: 1250 },
  { id: "o-2", user: "ada", cents: 8000 },
  { id: "o-3", user: "lin", cents: 300 },
]

const expose = {
  orders: {
    list: Dispatcher.handler(
      {
        description: "The signed-in user's orders of at least the given amount.",
        input: [z.number().nonnegative().meta({ title: "minimumCents" })],
        output: z.array(z.object({ id: z.string(), cents: z.number() })),
        async: true,
        withCall: true,
      },
      // The user comes from the call's context, which the script can neither read nor choose.
      ({ context }, minimum) => orders.filter(({ user, cents }) => user === context && cents >= minimum),
    ),
  },
}

// This is what goes into the model's prompt.
console.log(Dispatcher.declarations({ expose }, { actor: false, webGlobals: false }))

const scripts = {
  total: `
    const found: Array<{ cents: number }> = await orders.list(0)
    found.reduce((sum: number, { cents }) => sum + cents, 0)`,
  "wrong argument": `await orders.list("all" as any)`,
  "endless loop": `while (true) {}`,
  "reaching out": `[typeof process, typeof require, typeof fetch]`,
}

const pool = await Boam.pool({
  size: 2,
  isolation: "process",
  expose,
  limits: { timeout: "1 second", memory: 64 * 2 ** 20 },
})

for (const [title, script] of Object.entries(scripts)) {
  try {
    console.log(`${title}:`, await pool.eval(script, { filename: "script.ts", context: "ada" }))
  } catch (error) {
    // Either makes good feedback for the model's next attempt.
    if (!(error instanceof GuestError || error instanceof LimitExceeded)) throw error
    console.log(`${title}: ${error.toString()}`)
  }
}

await pool.stop()

import { once } from "node:events"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import * as Effect from "effect/Effect"
import type { Browser, Page } from "playwright-core"
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest"
import { DynamicSupervisor, Process, Runtime, Supervisor } from "boam"
import { fragile, idle, observe } from "../observer/support.ts"
import { launchChromium } from "./chromium.ts"

let browser: Browser
beforeAll(async () => void (browser = await launchChromium()))
afterAll(() => browser.close())

const open = async (url: string) => {
  const page = await browser.newPage()
  onTestFinished(() => page.close())
  const [problems, requests] = [new Array<string>(), new Array<string>()]
  page.on("pageerror", (error) => problems.push(error.message))
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()))
  page.on("request", (request) => requests.push(request.url()))
  const response = await page.goto(url)
  return { page, problems, requests, status: response?.status() }
}

const line = (page: Page, name: string) =>
  page.getByRole("treeitem").filter({ has: page.getByText(name, { exact: true }) })
const shows = (page: Page, selector: string) =>
  expect.poll(() => page.locator(selector).first().textContent())
const names = (page: Page) => expect.poll(() => page.locator(".line .name").allTextContents())

test("a killed child comes back", async () => {
  const { url, run } = await observe([Runtime.childSpec({ name: "rules" }), idle("other")], {
    allowKill: true,
  })
  await run(Runtime.named("rules").exec("globalThis.mark = 1"))
  const { page, problems, requests } = await open(url)
  await line(page, "rules").click()
  const before = await page.locator("#about").textContent()
  await page.getByRole("button", { name: "Kill" }).click()
  expect(await run(Runtime.named("rules").eval("typeof mark"))).toBe("number")
  await page.getByRole("button", { name: "Confirm kill" }).click()

  await expect.poll(() => line(page, "rules").innerText()).toMatch(/running\s+1\s/)
  await shows(page, "#restarts").toMatch(/rules.*restart 1/)
  await shows(page, "#crashes").toMatch(/rules.*killed/)
  expect(await page.locator("#about").textContent()).toMatch(/^runtime #PID<\d+>$/)
  expect(await page.locator("#about").textContent()).not.toBe(before)
  expect(await line(page, "other").locator(".restarts").textContent()).toBe("")
  expect(await run(Runtime.named("rules").eval("typeof mark"))).toBe("undefined")
  expect(problems).toEqual([])
  expect(requests.filter((request) => !request.startsWith(url))).toEqual([])
})

test("names, messages and stacks full of HTML show as text", async () => {
  const html = `</pre><img src=x onerror="document.title='run'"><script>document.title='run'</script><b>&amp;`
  const { url, run } = await observe([Runtime.childSpec({ name: "js" }), fragile(html)])
  const { page, problems } = await open(url)
  const error = await run(
    Effect.flip(Runtime.named("js").eval(`throw new Error(${JSON.stringify(html)})`, { filename: "<i>.js" })),
  )
  await run(Process.send(html, error))
  await page.locator("#crashes .message").click()
  await line(page, html).click()

  await shows(page, "#crashes .message").toBe(`Error: ${html}`)
  await shows(page, "#restarts .link").toBe(html)
  await shows(page, "#subject").toBe(html)
  await shows(page, "#last-exit").toBe(`Error: ${html}`)
  expect(await page.locator("#crashes pre").innerText()).toContain("at <i>.js:1:")
  expect(await page.locator("main img, main script").count()).toBe(0)
  expect(await page.title()).toBe("boam observer")
  expect(problems).toEqual([])
})

test("without the token the page is refused, and by default it has no kill button", async () => {
  const { url } = await observe([idle("secret-name")])
  const { page, status } = await open(new URL(url).origin)
  expect(status).toBe(401)
  expect(await page.content()).not.toContain("secret-name")
  await page.goto(url)
  await line(page, "secret-name").click()
  await shows(page, "#subject").toBe("secret-name")
  expect(await page.locator("#kill").isVisible()).toBe(false)
})

test("a page of another origin cannot kill, even with the token", async () => {
  const { url } = await observe([idle("worker")], { allowKill: true })
  const worker = async () => ((await (await fetch(`${url}state`)).json()) as any).rows[1]
  const { pid } = await worker()
  const site = createServer((_, response) => {
    response
      .setHeader("content-type", "text/html")
      .end(`<form method="post" action="${url}kill/${pid}"><button>Go</button></form>`)
  })
  onTestFinished(() => site.close().closeAllConnections())
  await once(site.listen(0, "127.0.0.1"), "listening")
  const { page } = await open(`http://127.0.0.1:${(site.address() as AddressInfo).port}`)
  const [response] = await Promise.all([page.waitForResponse(/kill/), page.getByRole("button").click()])
  expect(response.status()).toBe(403)
  expect(await worker()).toMatchObject({ pid, restarts: 0 })
})

test("the plots follow a runtime's memory and calls", async () => {
  const { url, run } = await observe([
    Runtime.childSpec({ name: "quiet" }),
    Runtime.childSpec({ name: "busy" }),
  ])
  const { page } = await open(url)
  await line(page, "busy").click()
  await shows(page, "#rate-now").toBe("0/s")
  await run(Runtime.named("busy").exec("globalThis.kept = new Uint8Array(40 * 2 ** 20)"))
  await shows(page, "#memory-now").toMatch(/^4\d(\.\d)? MiB$/)
  await shows(page, "#memory-top").toBe("64 MiB")
  await expect
    .poll(async () => {
      await run(Runtime.named("busy").eval("1"))
      return Number.parseFloat((await page.locator("#rate-now").textContent())!)
    })
    .toBeGreaterThan(0)
  expect(await page.locator("#memory-plot .curve").getAttribute("d")).toMatch(/^M.*L/)
  await page.getByLabel("Order").selectOption("memory")
  await names(page).toEqual(["root", "busy", "quiet"])
})

test("10,000 processes can be opened, walked by keyboard and filtered", async () => {
  const { url, run } = await observe([DynamicSupervisor.childSpec({ name: "crowd" })])
  const start = (n: number) => DynamicSupervisor.startChild("crowd", idle(`user ${n}`))
  await run(
    Effect.forEach(
      Array.from({ length: 10_000 }, (_, n) => n),
      start,
      { discard: true },
    ),
  )
  const { page, problems } = await open(url)
  await shows(page, "#total-processes").toBe("10,002")
  await names(page).toEqual(["root", "crowd"])
  await line(page, "crowd").locator(".toggle").click()
  await page.keyboard.press("End")
  await shows(page, "#subject").toBe("user 9999")
  await names(page).toContain("user 9999")
  expect(await page.getByRole("treeitem").count()).toBeLessThan(60)
  await page.getByLabel("Filter").fill("USER 4321")
  await names(page).toEqual(["root", "crowd", "user 4321"])
  expect(problems).toEqual([])
})

test("it shows a supervisor giving up, and says when the program has gone", async () => {
  const strict = Supervisor.childSpec({ name: "strict", maxRestarts: 0, children: [fragile("worker")] })
  const { url, run, stop } = await observe([strict])
  const { page } = await open(url)
  await run(Process.send("worker", new Error("boom")))
  await shows(page, ".gave-up").toMatch(/strict.*gave up on worker after Error: boom/)
  await page.locator(".gave-up .link").click()
  await shows(page, "#subject").toBe("strict")
  await stop()
  await shows(page, "#link").toMatch(/No answer/)
})

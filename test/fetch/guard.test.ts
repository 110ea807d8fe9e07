// Nothing here connects to anything but its own servers on loopback. Other addresses meet only pure functions.
import { execFileSync } from "node:child_process"
import dns from "node:dns"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { createServer } from "node:https"
import { join } from "node:path"
import { Boam } from "boam"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { isPublicAddress } from "../../packages/core/src/runtime/fetch/addresses.ts"
import { AllowList } from "../../packages/core/src/runtime/fetch/allowList.ts"
import { runNode, scratch } from "../support/programs.ts"
import { failure, isolations, start } from "../support/runtimes.ts"
import { outcomeOf, routes, serve } from "./support.ts"

const words = (text: string) => text.trim().split(/\s+/)
const DENIED = { name: "TypeError", code: "ERR_ACCESS_DENIED" }

/** Stands in for DNS. `answer` must give loopback addresses only. */
const resolveWith = (answer: (name: string) => string[]) => {
  const lookup = vi.spyOn(dns, "lookup").mockImplementation(((name, _options, done) =>
    process.nextTick(
      done,
      null,
      answer(name).map((address) => ({ address, family: address.includes(":") ? 6 : 4 })),
    )) as never)
  onTestFinished(() => lookup.mockRestore())
  return lookup
}

describe("the address check", () => {
  test("refuses every special address, in each form that can hold one", () => {
    const special =
      words(`0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.254 168.63.129.16 169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1
      192.168.1.1 198.18.0.1 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 0:0:0:0:0:0:0:1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:7f00:1 ::FFFF:A9FE:A9FE
      ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b::7f00:1 64:ff9b::1 64:ff9b:1::1 100::1 2001::1 2001:db8::1 2002:7f00:1:: 3fff::1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0 2600::1%eth0 fec0::1 ff02::1
      localhost 127.1 2130706433 0x7f.0.0.1 010.0.0.1 [::1]`)
    expect([...special, ""].filter(isPublicAddress)).toEqual([])
  })

  test("accepts the addresses next to them", () => {
    const ordinary =
      words(`1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0
      198.17.255.255 198.20.0.0 223.255.255.255 2001:200::1 2003::1 2600::1 2A00:0:0::1 64:ff9b::11.0.0.1`)
    expect(ordinary.filter(isPublicAddress)).toEqual(ordinary)
  })
})

describe("the allow list", () => {
  const list = new AllowList([
    "https://API.example.com/",
    "https://*.shop.example",
    "http://*.b.example:8080",
    "http://10.0.0.1",
    "http://[0::1]:81",
    "https://bücher.example:443",
  ])

  test("matches whole origins, and subdomains only under a wildcard", () => {
    const allowed = words(
      `https://api.example.com/any?path https://api.example.com:443 https://a.shop.example https://a.b.shop.example http://a.b.example:8080 http://0xa.1 https://xn--bcher-kva.example`,
    )
    const refused =
      words(`http://api.example.com https://api.example.com:8443 https://a.api.example.com https://api.example.com.evil.example https://api.example.com@evil.example https://evil.example/https://api.example.com
      https://shop.example https://evilshop.example https://a.shop.example.evil.example http://a.shop.example https://a.shop.example:444 http://a.b.example https://10.0.0.1`)
    expect([...allowed, ...refused].filter((url) => list.allowsOrigin(new URL(url)))).toEqual(allowed)
  })

  test("admits a private address only with the scheme and port that it is listed with", () => {
    const admits = ([url, address]) => list.allowsAddress(new URL(url), address)
    expect(
      [
        ["http://any.example", "10.0.0.1"],
        ["http://any.example:81", "0:0::1"],
        ["https://api.example.com", "11.0.0.1"],
      ].map(admits),
    ).toEqual([true, true, true])
    expect(
      [
        ["http://any.example:81", "10.0.0.1"],
        ["https://any.example", "10.0.0.1"],
        ["https://api.example.com", "10.0.0.2"],
        ["http://any.example", "::ffff:10.0.0.1"],
      ].filter(admits),
    ).toEqual([])
  })

  test.each([
    true,
    "public",
    ["https://a.example"],
    {},
    { allow: "all" },
    { allow: "public", deny: [] },
    ...[
      "a.example",
      "https://a.example/v1",
      "https://u:p@a.example",
      "https://*",
      "*",
      "https://a.*.example",
      "https://*.10.0.0.1",
      "ftp://a.example",
      "https://a.example?x",
      5,
    ].map((entry) => ({ allow: [entry] })),
  ])("the option %j is refused at the start", async (fetch) => {
    expect(await failure(Boam.start({ fetch } as never))).toMatchObject({
      _tag: "StartError",
      message: expect.stringContaining("fetch"),
    })
  })
})

describe.each(isolations)("in %s isolation", (isolation) => {
  test("there is no fetch without the option", async () => {
    expect(await (await start({ isolation })).eval("typeof fetch")).toBe("undefined")
  })

  test("only listed origins are reached, directly or by a redirect", async () => {
    const [listed, unlisted] = [await serve(routes), await serve(routes)]
    const js = await start({ isolation, fetch: { allow: [listed.origin] } })
    expect(await js.eval(outcomeOf(`${listed.origin}/status?code=200`))).toBe("text")
    const redirect = (to: string) => `${listed.origin}/redirect?status=307&to=${to}`
    const refusal = { ...DENIED, message: `fetch failed: ${unlisted.origin} is not in fetch.allow` }
    for (const url of [unlisted.origin, redirect(unlisted.origin)])
      expect(await js.eval(outcomeOf(url))).toEqual(refusal)
    for (const url of [
      import.meta.url,
      redirect(import.meta.url),
      redirect("data:,x"),
      redirect(`http://u:p@127.0.0.1:${listed.port}`),
    ])
      expect(await js.eval(outcomeOf(url))).toMatchObject(DENIED)
    expect(unlisted.connections).toBe(0)
  })

  test('"public" does not reach loopback, however it is written or resolved', async () => {
    const server = await serve(routes)
    resolveWith(() => ["127.0.0.1"])
    const js = await start({ isolation, fetch: { allow: "public" } })
    for (const host of words(
      "127.0.0.1 127.1 2130706433 0x7f.0.0.1 [::ffff:127.0.0.1] localhost api.example",
    ))
      expect(await js.eval(outcomeOf(`http://${host}:${server.port}`)), host).toMatchObject(DENIED)
    expect(server.connections).toBe(0)
  })
})

test("a listed name reaches a private address only if that is listed too", async () => {
  const server = await serve(routes)
  resolveWith(() => ["127.0.0.1"])
  const origin = `http://api.example:${server.port}`
  const byName = await start({ fetch: { allow: [origin] } })
  const refusal = await byName.eval(outcomeOf(origin))
  expect(refusal).toMatchObject(DENIED)
  expect(JSON.stringify(refusal), "the guest learns no address").not.toContain("127.0.0.1")
  const byBoth = await start({ fetch: { allow: [origin, server.origin] } })
  expect(JSON.parse(await byBoth.eval(outcomeOf(origin))).headers.host).toBe(`api.example:${server.port}`)
})

test("each connection asks DNS once, and goes to an address that was checked", async () => {
  const seen: unknown[] = []
  const server = await serve((request, response) => {
    seen.push(request.socket.localAddress)
    response.writeHead(200, { connection: "close" }).end("ok")
  })
  // The mapped address leads to the same server, but is not listed.
  const answers = [["::ffff:127.0.0.1", "127.0.0.1"], ["::ffff:127.0.0.1"]]
  const lookup = resolveWith(() => answers.shift()!)
  const origin = `http://rebound.example:${server.port}`
  const js = await start({ fetch: { allow: [origin, server.origin] } })
  expect([await js.eval(outcomeOf(origin)), await js.eval(outcomeOf(origin))]).toMatchObject(["ok", DENIED])
  expect([lookup.mock.calls.length, seen]).toEqual([2, ["127.0.0.1"]])
})

test("lookups that outlast their requests are bounded", async () => {
  const lookup = vi.spyOn(dns, "lookup").mockImplementation((() => {}) as never)
  onTestFinished(() => lookup.mockRestore())
  const js = await start({
    fetch: { allow: ["http://*.example"] },
    limits: { fetchRequests: 2 },
    dispatchTimeout: 50,
  })
  await vi.waitUntil(
    async () => /DNS lookups/.test(JSON.stringify(await js.eval(outcomeOf("http://slow.example")))),
    { timeout: 30_000 },
  )
  expect(lookup).toHaveBeenCalledTimes(2)
})

test("a guest cannot set the connection's headers, or send a second request inside a body", async () => {
  const seen: unknown[] = []
  const server = await serve((request, response) => {
    seen.push([
      request.url,
      Object.keys(request.headers).filter((name) => /^(proxy|upgrade|expect|te)/.test(name)),
    ])
    return routes(request, response)
  })
  const js = await start({ fetch: { allow: [server.origin] } })
  const body = JSON.stringify("GET /smuggled HTTP/1.1\r\nhost: a\r\n\r\n")
  const headers = `{ "content-length": 0, "transfer-encoding": "identity", upgrade: "h2c", expect: "100-continue", "proxy-authorization": "x" }`
  const whole = await js.eval(
    outcomeOf(`${server.origin}/bytes`, `{ method: "DELETE", headers: ${headers}, body: ${body} }`),
  )
  expect(whole).toBe(JSON.parse(body))
  const streamed = await js.eval(
    outcomeOf(
      `${server.origin}/bytes`,
      `{ method: "DELETE", headers: ${headers}, duplex: "half", body: new Blob([${body}]).stream() }`,
    ),
  )
  expect(streamed).toMatchObject({ message: "fetch failed" })
  expect(seen).toEqual([["/bytes", []]])
})

test("the host's proxy is not used, so its credentials go nowhere", async () => {
  const [server, proxy] = [await serve(routes), await serve(routes)]
  const url = `http://user:secret@127.0.0.1:${proxy.port}`
  const program = `const js = await Boam.start({ fetch: { allow: ["${server.origin}"] } }); console.log(await js.eval(${JSON.stringify(outcomeOf(`${server.origin}/status?code=200`))}))`
  const { stdout } = await runNode(program, {
    NODE_USE_ENV_PROXY: "1",
    HTTP_PROXY: url,
    http_proxy: url,
    NO_PROXY: "",
    no_proxy: "",
  })
  expect([stdout, proxy.connections]).toEqual(["text", 0])
})

test("HTTPS checks the server's certificate against the name in the URL", async () => {
  const folder = scratch()
  onTestFinished(folder.remove)
  const [key, cert] = [join(folder.path, "key.pem"), join(folder.path, "cert.pem")]
  const request = words(
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test -addext subjectAltName=DNS:localhost",
  )
  execFileSync("openssl", [...request, "-keyout", key, "-out", cert], { stdio: "ignore" })
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, routes).listen(
    0,
    "127.0.0.1",
  )
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, "listening")
  const allow = ["localhost", "127.0.0.1"].map(
    (host) => `https://${host}:${(server.address() as { port: number }).port}`,
  )
  const source = `Promise.all([${allow.map((origin) => outcomeOf(`${origin}/status?code=200`)).join()}])`
  const untrusted = { code: "DEPTH_ZERO_SELF_SIGNED_CERT" }
  expect(await (await start({ fetch: { allow } })).eval(source)).toMatchObject([untrusted, untrusted])
  const program = `const js = await Boam.start({ fetch: ${JSON.stringify({ allow })} }); console.log(JSON.stringify(await js.eval(${JSON.stringify(source)})))`
  const { stdout } = await runNode(program, { NODE_EXTRA_CA_CERTS: cert })
  expect(JSON.parse(stdout)).toMatchObject(["text", { code: "ERR_TLS_CERT_ALTNAME_INVALID" }])
})

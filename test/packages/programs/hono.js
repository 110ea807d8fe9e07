import { Hono } from "hono"
import { basicAuth } from "hono/basic-auth"
import { compress } from "hono/compress"
import { getSignedCookie, setCookie, setSignedCookie } from "hono/cookie"
import { cors } from "hono/cors"
import { etag } from "hono/etag"
import { html } from "hono/html"
import { jwt, sign } from "hono/jwt"
import { streamSSE } from "hono/streaming"

const app = new Hono()
  .use(cors())
  .get("/users/:id", etag(), (c) => c.json({ id: c.req.param("id"), query: c.req.query() }))
  .get("/page", (c) => c.html(html`<p>${"<é>"}</p>`))
  .post("/json", async (c) => c.json(await c.req.json(), 201))
  .post("/form", async (c) => {
    const { name, file } = await c.req.parseBody()
    return c.json([name, file.name, await file.text()])
  })
  .get("/cookies", async (c) => {
    setCookie(c, "plain", "a b")
    await setSignedCookie(c, "signed", "ada", "secret")
    return c.json({ signed: await getSignedCookie(c, "secret", "signed") })
  })
  .get("/basic", basicAuth({ username: "ada", password: "é" }), (c) => c.text("in"))
  .get("/jwt", jwt({ secret: "secret", alg: "HS256" }), (c) => c.json(c.get("jwtPayload")))
  .get("/zipped", compress(), (c) => c.text("a".repeat(2000)))
  .get("/events", (c) =>
    streamSSE(c, async (stream) => {
      for (const id of ["1", "2"]) await stream.writeSSE({ id, data: "a\nb" })
    }),
  )
  .get("/away", (c) => c.redirect("/page"))

export default app

export async function run() {
  const form = new FormData()
  form.append("name", "é")
  form.append("file", new File(["content"], "a.txt"))
  const cookie = (await app.request("/cookies")).headers.getSetCookie()[1].split(";")[0]
  const requests = [
    ["/users/%C3%A9?a=1"],
    ["/page"],
    ["/json", { method: "POST", body: '{"a":[1]}' }],
    ["/form", { method: "POST", body: form }],
    ["/cookies", { headers: { cookie } }],
    ["/basic"],
    ["/basic", { headers: { authorization: `Basic ${btoa("ada:Ã©")}` } }],
    ["/jwt", { headers: { authorization: `Bearer ${await sign({ sub: "ada" }, "secret")}` } }],
    ["/jwt", { headers: { authorization: "Bearer a.b.c" } }],
    ["/zipped", { headers: { "accept-encoding": "gzip" } }],
    ["/events"],
    ["/away"],
    ["/page", { method: "HEAD" }],
    ["/json", { method: "OPTIONS" }],
    ["/nothing"],
  ]
  return Promise.all(
    requests.map(async (request) => {
      const { status, headers, body } = await app.request(...request)
      const plain = headers.has("content-encoding") ? body.pipeThrough(new DecompressionStream("gzip")) : body
      return [status, [...headers], await new Response(plain).text()]
    }),
  )
}

import axios from "axios"

export async function run(origin) {
  const api = axios.create({ baseURL: origin, headers: { "x-app": "shop" } })
  const failure = (promise) =>
    promise.catch((error) => [error.name, error.code, error.response?.status ?? null])
  const data = async (promise) => (await promise).data
  const form = new FormData()
  form.append("name", "é")
  const aborter = new AbortController()
  const cancelled = failure(api.get("/silent", { signal: aborter.signal }))
  aborter.abort()
  return [
    await data(api.get("/", { params: { q: "é", ids: [1, 2] }, auth: { username: "ada", password: "pw" } })),
    await data(api.post("/", { a: [1] })),
    (await data(api.post("/", form))).body.split("\r\n").slice(1, 4),
    [
      ...new Uint8Array(
        await data(api.put("/bytes", Uint8Array.of(0, 255), { responseType: "arraybuffer" })),
      ),
    ],
    await data(api.get("/redirect?status=302&to=/there")),
    (await api.get("/status?code=201")).headers["set-cookie"],
    await failure(api.get("/status?code=500")),
    await failure(api.get("/silent", { timeout: 20 })),
    await failure(api.get("/drop")),
    await cancelled,
  ]
}

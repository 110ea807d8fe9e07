import ky from "ky"

export async function run(origin) {
  const api = ky.create({
    prefixUrl: origin,
    retry: 0,
    hooks: { beforeRequest: [(request) => request.headers.set("x-hook", "1")] },
  })
  const failure = (promise) => promise.catch((error) => [error.name, error.response?.status ?? null])
  let [retries, progress] = [0, 0]
  return [
    await api.get("", { searchParams: { q: "é" } }).json(),
    await api.post("", { json: { a: [1] } }).json(),
    await api.put("", { body: new URLSearchParams("a=1") }).json(),
    (
      await api
        .get("coded?with=gzip", {
          onDownloadProgress: ({ transferredBytes }) => (progress = transferredBytes),
        })
        .text()
    ).length,
    await api.get("redirect?status=302&to=/there").json(),
    await failure(api.get("status?code=404")),
    await failure(
      api.get("status?code=503", {
        retry: { limit: 2, delay: () => 1 },
        hooks: { beforeRetry: [() => void retries++] },
      }),
    ),
    await failure(api.get("silent", { timeout: 20 })),
    await failure(api.get("drop")),
    [retries, progress],
  ]
}

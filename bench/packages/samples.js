// The inputs that the jobs share.
const WORDS = "invoice parcel harbour lantern meadow quartz ribbon saddle timber velvet walnut".split(" ")

const word = (index) => WORDS[index % WORDS.length]

export const orders = Array.from({ length: 60 }, (_, id) => ({
  id,
  customer: `${word(id)} <${word(id * 3 + 1)}> & co`,
  email: `${word(id * 7)}${id}@example.com`,
  placed: new Date(Date.UTC(2024, id % 12, 1 + (id % 28), id % 24)).toISOString(),
  total: ((id * 7919) % 10000) / 100,
  paid: id % 3 === 0,
  tags: WORDS.slice(id % 5, (id % 5) + 3),
}))

export const prose = orders
  .map(({ customer, tags, total }) => `${customer} bought ${tags.join(", ")} for ${total}.`)
  .join("\n")

export const markdown = orders
  .slice(0, 20)
  .map(
    ({ id, customer, tags }) =>
      `## Order ${id}\n\nFor **${customer}**, see [the _page_](https://example.com/${id}) or \`order.get(${id})\`.\n\n${tags.map((tag) => `- ${tag}`).join("\n")}\n`,
  )
  .join("\n")

export const program = orders
  .slice(0, 15)
  .map(
    ({ id, tags }) =>
      `export async function load${id}({ ${tags.join(", ")} }, limit = ${id}) {
  const rows = await db.query(\`select \${${tags[0]}}\`, [${tags[1]}])
  for (const row of rows) if (row.total > limit && !/x+/.test(row.name)) return { ...row, ${tags[2]} } // first
  throw new RangeError("none of " + rows.length)
}`,
  )
  .join("\n")

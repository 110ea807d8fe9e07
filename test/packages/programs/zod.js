import { z } from "zod"
import { products } from "./products.js"

const Product = z.strictObject({
  id: z.int().nonnegative(),
  name: z.string().trim().max(22),
  price: z.number().lt(140),
  stock: z.number().default(0),
  tags: z.array(z.enum(["kitchen", "sale", "new"])).nonempty(),
})

const Contact = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("email"), to: z.email() }),
  z.object({ kind: z.literal("visit"), at: z.iso.datetime(), code: z.uuid().optional() }),
])

const contacts = [
  { kind: "email", to: "a@example.com" },
  { kind: "email", to: "a@" },
  { kind: "visit", at: "soon", code: 1 },
  {},
]

export const run = async () =>
  JSON.stringify([
    z.array(Product).safeParse(products).error?.issues,
    Product.transform(({ price }) => Math.round(price)).parse(products[1]),
    contacts
      .map((contact) => Contact.safeParse(contact))
      .map(({ data, error }) => data ?? z.prettifyError(error)),
    await z.coerce
      .date()
      .refine(async (date) => date.getUTCFullYear() > 2000)
      .parseAsync("2024-03-07"),
    z.toJSONSchema(Product),
  ])

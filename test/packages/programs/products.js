/** The data that every program renders: text to escape, text beyond Latin-1, and numbers to format. */
export const products = Array.from({ length: 40 }, (_, id) => ({
  id,
  name: ["Tea & <biscuits>", 'A "plain" mug', "Crème brûlée", "Чайник 🫖"][id % 4] + ` no. ${id}`,
  price: ((id * 137) % 1000) / 7,
  stock: (id * 7) % 5,
  tags: ["kitchen", "sale", "new"].slice(id % 3),
}))

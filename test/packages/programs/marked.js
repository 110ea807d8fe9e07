import { marked } from "marked"
import { products } from "./products.js"

const text = `# Shop *list* for ~~2023~~ **2024**

> A quote with \`code\`, a [link](https://example.com/a_(b) "title") and www.example.com/path?a=1&b=2.

| Name | Price |
| :--- | ----: |
${products.map(({ name, price }) => `| ${name} | _${price.toFixed(2)}_ |`).join("\n")}

1. First
   - [x] nested, with ![an image][logo]
   - [ ] a hard break\\
     here
2. <span>inline HTML</span> &copy;

\`\`\`js
if (a < b) return "fenced"
\`\`\`

[logo]: /logo.png 'Logo'
`

export const run = () => marked.parse(text)

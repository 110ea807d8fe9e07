/** Guest code that gives what the guest can see of the error that `expression` throws. */
export const caught = (expression: string) =>
  `try { ${expression}; "no error" } catch (e) { ({ ...e, name: e.name, message: e.message }) }`

declare module "pyodide/pyodide.asm.mjs" {
  const create: NonNullable<Parameters<typeof import("pyodide").loadPyodide>[0]>["createPyodideModule"];
  export default create;
}

/** What compile.mjs uses of Node.js. */
declare const process: { argv: [string, string, string]; exit(status: number): never };

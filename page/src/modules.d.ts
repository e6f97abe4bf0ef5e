declare module "pyodide/pyodide.asm.mjs" {
  const create: NonNullable<Parameters<typeof import("pyodide").loadPyodide>[0]>["createPyodideModule"];
  export default create;
}

/** The package's declarations, which the build puts in. A distribution has the key of its parameter. */
declare const DECLARED: {
  statements: Record<string, { title: string; parameter: string | null; isBounded: boolean }>;
  distributions: Record<string, string | null>;
  bounded: string[];
  symbols: Record<string, string>;
  rules: Record<string, string>;
};

/** What compile.mjs uses of Node.js. */
declare const process: { argv: [string, string, string]; exit(status: number): never };

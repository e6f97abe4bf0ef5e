// Compiles the Python files in a folder with the page's own Python, which would otherwise do so at every start.
import { loadPyodide } from "pyodide";

const python = await loadPyodide();
python.mountNodeFS("/page", process.argv[2]);
const compiled = python.runPython(`
import compileall, py_compile
mode = py_compile.PycInvalidationMode.UNCHECKED_HASH
compileall.compile_dir("/page", quiet=1, legacy=True, stripdir="/page", invalidation_mode=mode)
`);
process.exit(compiled ? 0 : 1);

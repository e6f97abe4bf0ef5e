/**
 * Takes from the worker its way to load scripts. Pyodide then takes it for a module worker, which it insists on, and
 * which Chromium does not start from a file on a drive.
 */
Object.assign(globalThis, { importScripts: undefined });

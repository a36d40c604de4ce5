// The build joins ../main.ts and all that it loads into one script, and keeps V8's bytecode beside it, which saves a
// third of a short run. Under any other Node the script is simply compiled. Nothing is ever written at run time.
import crypto = require('node:crypto');
import fs = require('node:fs');
import path = require('node:path');
import url = require('node:url');
import vm = require('node:vm');

const SCRIPT = path.join(__dirname, '..', '..', 'bundled', 'command.js');
const BYTECODE = SCRIPT.replace(/js$/, 'bytecode');
const SEAL_BYTES = 32;

/** V8 checks only its flags, its version and the script's length. It would run stale bytecode, and crash on damage. */
function sealOf(source: Buffer, bytecode: Buffer): Buffer {
  const engine = JSON.stringify([process.version, process.versions.v8, process.platform, process.arch]);
  return crypto.createHash('sha256').update(engine).update(source).update(bytecode).digest();
}

function bytecodeFor(source: Buffer): Buffer | undefined {
  try {
    const sealed = fs.readFileSync(BYTECODE);
    const bytecode = sealed.subarray(SEAL_BYTES);
    return sealOf(source, bytecode).equals(sealed.subarray(0, SEAL_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function compile(): vm.Script {
  const source = fs.readFileSync(SCRIPT);
  return new vm.Script(source.toString(), { filename: SCRIPT, cachedData: bytecodeFor(source) });
}

/** The script is a function of its host, through which it loads modules. */
function run(): void {
  compile().runInThisContext()({
    url: url.pathToFileURL(SCRIPT).href,
    require,
    import: (specifier: string): Promise<unknown> => import(specifier),
  });
}

/** For the build. */
function keepBytecode(script: vm.Script): void {
  const bytecode = script.createCachedData();
  fs.writeFileSync(BYTECODE, Buffer.concat([sealOf(fs.readFileSync(SCRIPT), bytecode), bytecode]));
}

export = { compile, run, keepBytecode };

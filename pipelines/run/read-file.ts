import { getNodeValue, type Node, parseTree, printParseErrorCode, visit } from 'jsonc-parser';
import { openLocalFile } from '../../connectors/bytes/local-file.js';
import { openContent } from '../../connectors/text/content.js';
import { asUtf8, TextReader } from '../../connectors/text/encoding.js';
import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';

const MAX_BYTES = 16 * MB;
const MAX_DEPTH = 16;
const LENIENT = { allowTrailingComma: true };

async function readText(path: string, signal: AbortSignal | undefined, warnings: string[]): Promise<string> {
  const file = await openLocalFile(path, { signal });
  try {
    const { bytes } = await asUtf8(await openContent(path, file.stream()), undefined);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of bytes.drain()) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new InputError(`${path} is over ${MAX_BYTES / MB}MB, the limit of a pipeline file.`);
      chunks.push(chunk);
    }
    const warn = (): void => void warnings.push(`${path} is not UTF-8, so it was read as Windows-1252.`);
    return new TextReader(path, warn).read(Buffer.concat(chunks), 0, size);
  } finally {
    await file.close();
  }
}

/** A message gives the place of a fault and never the text there, which may be a password. */
function checkSyntax(path: string, text: string): void {
  const refuse = (line: number, column: number, fault: string): never => {
    throw new InputError(`${path}, line ${line + 1}, character ${column + 1}: ${fault}.`);
  };
  const open: Set<string>[] = [];
  const enter = (_offset: number, _length: number, line: number, column: number): void => {
    if (open.push(new Set()) > MAX_DEPTH) refuse(line, column, `this is nested more than ${MAX_DEPTH} deep`);
  };
  const leave = (): void => void open.pop();
  visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onObjectProperty(name: string, _offset: number, _length: number, line: number, column: number): void {
        const names = open[open.length - 1];
        if (names.has(name)) refuse(line, column, `"${name}" is given twice. Keep one`);
        names.add(name);
      },
      onError(code: number, _offset: number, _length: number, line: number, column: number): void {
        const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
        const hint = /Escape|Unicode/.test(cause) ? '. Write a backslash as \\\\, or use / in a path' : '';
        refuse(line, column, `this is not valid JSON (${cause.toLowerCase()})${hint}`);
      },
    },
    LENIENT,
  );
}

/** JSON in any usual encoding, with comments and trailing commas allowed. */
export async function readPipelineFile(
  path: string,
  signal: AbortSignal | undefined,
  warnings: string[],
): Promise<unknown> {
  const text = await readText(path, signal, warnings);
  checkSyntax(path, text);
  return getNodeValue(parseTree(text, [], LENIENT) as Node);
}

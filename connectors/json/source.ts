import { getManyValues, none } from 'stream-chain/defs.js';
import { jsonParser, type Token } from 'stream-json/core/parser.js';
import { InputError } from '../../src/errors.js';
import { MB } from '../../src/system/byte-size.js';
import type { Source } from '../../src/table/source.js';
import { openRowTable, type RowStream } from '../memory/row-table.js';
import { type Row, RowCollector } from '../memory/rows.js';
import type { RowOptions } from '../memory/source.js';
import type { Warn } from '../text/concatenate.js';
import type { Content } from '../text/content.js';
import { asUtf8, TextReader } from '../text/encoding.js';
import type { Input } from '../text/input.js';
import { MAX_JSON_DEPTH, MAX_JSON_ITEM_LENGTH } from '../text/limits.js';
import { openTextSource, type TextOptions } from '../text/text-source.js';
import { ItemAssembler } from './assembler.js';
import { textPieces } from './pieces.js';

export type JsonOptions = RowOptions & Pick<TextOptions, 'encoding'>;

function syntaxError(place: string, error: Error, text: string | typeof none): InputError {
  if (text === none)
    return new InputError(`${place}: the JSON ends early, so it seems cut off. Copy or export it again.`);
  if (error instanceof RangeError)
    return new InputError(`${place} is nested deeper than the limit of ${MAX_JSON_DEPTH} levels. Flatten it.`);
  const hint = /\b(NaN|Infinity)\b/.test(text)
    ? 'Write NaN as null, and Infinity as text'
    : 'Correct it, or export it again';
  return new InputError(`${place} is not valid JSON (${error.message.replace(/^Parser.*?(: |has )/, '')}). ${hint}.`);
}

function jsonRows({ name, bytes }: Content, rowsIn: string | undefined, warn: Warn): RowStream {
  // A place is a line; or, since a whole array may be on one line, minus the number of an element.
  const locate = (place: number): string => (place < 0 ? `${name}, item ${-place}` : `${name}, line ${place}`);
  const collector = new RowCollector(rowsIn, locate);
  const tokenize = jsonParser({ streamValues: false, jsonStreaming: true, maxDepth: MAX_JSON_DEPTH });
  let [line, items, place, itemLength] = [1, 0, 1, 0];
  const assembler: ItemAssembler = new ItemAssembler(
    () => {
      items++;
      place = assembler.listed ? -items : line;
    },
    (item) => {
      itemLength = 0;
      collector.add(item, place);
    },
  );

  function feed(text: string | typeof none): void {
    let tokens: Token[];
    try {
      const result = tokenize(text as string);
      tokens = result === none ? [] : getManyValues(result);
    } catch (error) {
      throw syntaxError(locate(line), error as Error, text);
    }
    for (const token of tokens) assembler.push(token);
  }

  async function* groups(): AsyncGenerator<Row[]> {
    for await (const piece of textPieces(bytes.drain(), new TextReader(name, warn))) {
      // Line by line, because the tokens carry no position.
      for (let start = 0, end = 0; start < piece.length; start = end) {
        end = piece.indexOf('\n', start) + 1 || piece.length;
        itemLength += end - start;
        feed(piece.slice(start, end));
        if (piece[end - 1] === '\n') line++;
      }
      if (itemLength > MAX_JSON_ITEM_LENGTH) {
        throw new InputError(
          `${locate(line)}: one JSON row or set is longer than the limit of ${MAX_JSON_ITEM_LENGTH / MB} MB. Write the rows as a plain array, or one to a line.`,
        );
      }
      yield collector.take();
    }
    feed(none);
    yield collector.take();
  }
  return { name, origin: 'json', groups: groups(), locate };
}

/** JSON arrays and JSON Lines, of rows or of sets. */
export function openJsonInputs(inputs: readonly Input[], options: JsonOptions): Promise<Source> {
  return openTextSource(
    inputs,
    async (input, warn) =>
      openRowTable(jsonRows(await asUtf8(await input.open(), options.encoding), options.rowsIn, warn), warn),
    options,
  );
}

import { InputError } from '../../src/errors.js';
import { Cells } from '../text/cells.js';
import type { Content } from '../text/content.js';
import { TextReader } from '../text/encoding.js';
import { checkColumnCount } from '../text/limits.js';
import { peekBytes } from '../text/rewindable.js';
import { standardNumber } from '../text/spellings.js';
import { CsvError, CsvScanner, type Dialect } from './scanner.js';

export interface Layout extends Dialect {
  headerLine: number;
  /** Each row begins with its name, for which the header has no cell, as R's write.table has it. */
  rowNames: boolean;
  /** The header's cells, blank ones included, and one for the row names. */
  width: number;
  /** The cells of most rows: more than the header's where they end in a delimiter. */
  rowWidth: number;
  /** Whether anything but blank lines stands above the header. */
  titled: boolean;
}

/** What the top of a file shows of one record that is not blank. */
interface Outline {
  line: number;
  width: number;
  /** Its cells up to the last one that is not blank. */
  filledWidth: number;
  first: string;
  firstIsQuoted: boolean;
  /** Among its first cells only. */
  filled: number;
  numbers: number;
}

/** Rarer in text first: that settles a tie, as between the semicolons and the decimal commas of `1,5;2,5`. */
const DELIMITERS = ['\t', ';', '|', ','];
/** Single ones first, since two in a row may stand around an empty cell. */
const SPACES: Dialect[] = [false, true].map((aligned) => ({ delimiter: ' ', aligned }));
const OUTLINED_RECORDS = 60;
const OUTLINED_CELLS = 200;
const OUTLINED_BYTES = 2 ** 22;

/** Stops at a record that cannot be read: with the right delimiter, the reading proper reports it. */
async function outline({ name, bytes }: Content, dialect: Dialect): Promise<Outline[] | InputError> {
  const scanner = new CsvScanner(name, bytes.peek(), dialect);
  const cells = new Cells(OUTLINED_CELLS, 1, new TextReader(name, () => {}));
  const keep = new Uint8Array(OUTLINED_CELLS).fill(1);
  const records: Outline[] = [];
  try {
    while (records.length < OUTLINED_RECORDS && (records.length < 3 || scanner.scanned < OUTLINED_BYTES)) {
      cells.quoted[0] = 0;
      if (!scanner.scan(cells, keep)) {
        if (await scanner.refill()) continue;
        break;
      }
      if (scanner.filledWidth === 0) continue;
      const texts = Array.from({ length: Math.min(scanner.width, OUTLINED_CELLS) }, (_, cell) => cells.text(cell));
      const numbers = texts.filter((text) => standardNumber(text, '.') ?? standardNumber(text, ',')).length;
      const { line, width, filledWidth } = scanner;
      const [first, firstIsQuoted] = [texts[0], cells.quoted[0] === 1];
      records.push({ line, width, filledWidth, first, firstIsQuoted, filled: texts.filter(Boolean).length, numbers });
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (records.length === 0) return error;
  }
  return records;
}

/** The commonest width above 1, and the share of records that have it. */
function usualWidth(records: readonly Outline[]): { width: number; share: number } {
  let usual = { width: 1, share: 0 };
  for (const { width } of records) {
    const share = records.filter((record) => record.width === width).length / records.length;
    if (width > 1 && share >= usual.share) usual = { width, share };
  }
  return usual;
}

/** The fullest of the lines above the first row of data, where titles and notes fill half of the columns at most. */
function findHeader(records: readonly Outline[]): Outline {
  const { width } = usualWidth(records);
  const fullest = Math.max(...records.map((record) => (record.width === width ? record.filled : 0)));
  const wide = records.filter((record) => record.filled * 2 > fullest);
  const firstData = wide.findIndex((record) => record.numbers > 0 && record.width >= width);
  const above = wide.slice(0, Math.max(0, firstData));
  if (above.length === 0) return wide[0] ?? records[0];
  return above.reduce((best, record) => (record.filled > best.filled ? record : best));
}

/** R quotes row names if it quotes the header. Between commas, a bare extra cell could come from a decimal comma. */
function hasRowNames(header: Outline, records: readonly Outline[], delimiter: string): boolean {
  const rows = records.filter(({ line }) => line > header.line);
  const mayBeBare = delimiter !== ',' && !header.firstIsQuoted;
  return (
    header.first !== '' &&
    rows.some((row) => row.filledWidth > header.width) &&
    rows.every((row) => row.width === header.width + 1 && row.first && (row.firstIsQuoted || mayBeBare)) &&
    new Set(rows.map((row) => row.first)).size === rows.length
  );
}

/** Text has spaces in it too, so they are the delimiter only where they split every row alike, with numbers in them. */
function isSplitEvenly([header, ...rows]: readonly Outline[]): boolean {
  const width = rows[0]?.width;
  return (
    header?.width > 1 &&
    (header.width === width || header.width + 1 === width) &&
    rows.every((row) => row.width === width) &&
    rows.some((row) => row.numbers > 0)
  );
}

interface Split {
  dialect: Dialect;
  records: Outline[];
}

async function splitBySpaces(content: Content): Promise<Split | undefined> {
  for (const dialect of SPACES) {
    const records = await outline(content, dialect);
    if (Array.isArray(records) && isSplitEvenly(records)) return { dialect, records };
  }
  return undefined;
}

/** The delimiter that splits the first records most evenly. */
async function splitBest(content: Content, known: string | undefined): Promise<Split> {
  let best: (Split & { share: number }) | undefined;
  let failure: InputError | undefined;
  for (const delimiter of known ? [known] : DELIMITERS) {
    const dialect = { delimiter, aligned: false };
    const records = await outline(content, dialect);
    if (records instanceof InputError) failure = records;
    else {
      const { share } = usualWidth(records);
      if (!best || share > best.share || best.share === 0) best = { dialect, records, share };
    }
  }
  // Decimal commas may split the rows of such a file evenly too, but they leave no line of names.
  const hasNames = best?.records.some((record) => record.width > 1 && record.numbers === 0) && best.share >= 0.5;
  const mayBeSpaced = known ? known === ' ' : !hasNames && (best?.records[0]?.width ?? 1) === 1;
  const spaced = mayBeSpaced && (await splitBySpaces(content));
  if (spaced) return spaced;
  if (best && !(failure && best.share === 0)) return best;
  // Where only spaces split the quoted header, the reading proper names the row that they split unevenly.
  const records = best || known ? undefined : await outline(content, SPACES[0]);
  if (Array.isArray(records)) return { dialect: SPACES[0], records };
  throw failure;
}

function namedDelimiter(delimiter: string): string {
  const character = delimiter === 'tab' || delimiter === '\\t' ? '\t' : delimiter;
  if (/^[\t -!#-~]$/.test(character)) return character;
  throw new InputError(`--delimiter must be one ASCII character other than a quote, or "tab", not "${delimiter}".`);
}

/** Finds the delimiter, and the header among the first records. */
export async function findLayout(content: Content, given: string | undefined): Promise<Layout> {
  const start = await peekBytes(content.bytes, 512);
  if (start.includes(0)) {
    const line = start.toString('latin1', 0, start.indexOf(0)).split('\n').length;
    throw new InputError(
      `${content.name}, line ${line} holds zero bytes (NUL), so it is not plain text. Remove them, or set --format or --encoding.`,
    );
  }
  const declared = /^"?sep=([\t!#-~])"?[\r\n]/i.exec(start.toString('latin1'))?.[1];
  const known = given === undefined ? declared : namedDelimiter(given);
  const best = await splitBest(content, known);
  const records = best.records.filter(({ line }) => !declared || line > 1);
  if (records.length === 0) throw new InputError(`${content.name} is empty: it has only blank lines.`);
  const header = findHeader(records);
  checkColumnCount(content.name, header.width);
  if (header.numbers === header.filled) {
    throw new InputError(
      `${content.name}, line ${header.line} holds only numbers. Put a line of column names above it.`,
    );
  }
  const rowNames = hasRowNames(header, records, best.dialect.delimiter);
  return {
    ...best.dialect,
    rowNames,
    headerLine: header.line,
    width: header.width + Number(rowNames),
    rowWidth: usualWidth(records).width,
    titled: header !== records[0],
  };
}

import { InputError } from '../../src/errors.js';

/** Enough to hold every signature below. */
export const SIGNATURE_BYTES = 64;

const SAS_EXPORT = 'Export it in SAS: proc export data=LIBRARY.TABLE outfile="data.csv" dbms=csv; run;';
const inR = (table: string): string => `Export it in R: write.csv(${table}, "data.csv", row.names = FALSE)`;
const EXCEL_EXPORT = 'Export it in Excel: File > Save As > CSV UTF-8, with any long ids formatted as text.';

/** Files that people pass by mistake: their first bytes in hexadecimal or as text, what they are, and the way out. */
const FOREIGN: readonly { hex?: RegExp; text?: RegExp; what: string }[] = [
  { hex: /^0{24}c2ea8160b31411cfbd920800/, what: `a SAS data set. ${SAS_EXPORT}` },
  { text: /^HEADER RECORD\*{7}LIB/, what: `a SAS transport file. ${inR('haven::read_xpt("FILE")')}` },
  { text: /^\*\*COMPRESSED\*\* /, what: `a SAS CPORT file. Restore it with proc cimport. ${SAS_EXPORT}` },
  {
    // Before Stata 13: the release, the byte order, and a 1.
    hex: /^(6[6-9c-f]|7[0-3])0[012]0100/,
    text: /^<stata_dta>/,
    what: 'a Stata data set. Export it in Stata: export delimited using "data.csv"',
  },
  {
    text: /^\$FL[23]@\(#\)|^.{40}ASCII SPSS PORT FILE/s,
    what: "an SPSS data file. Export it in SPSS: SAVE TRANSLATE /OUTFILE='data.csv' /TYPE=CSV /FIELDNAMES /CELLS=LABELS.",
  },
  { text: /^RD[ABX][23]\r?\n[ABX]\r?\n/, what: `an R workspace. ${inR('get(load("FILE"))')}` },
  {
    hex: /^(580a0000000[23]|420a0[23]000000)/,
    text: /^A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n/,
    what: `an R object (RDS). ${inR('readRDS("FILE")')}`,
  },
  { hex: /^(504b0304|d0cf11e0)/, what: `an Excel workbook, another spreadsheet or a zip archive. ${EXCEL_EXPORT}` },
  {
    text: /^SQLite format 3\0/,
    what: 'an SQLite database. Export it: sqlite3 -header -csv "FILE" "select * from TABLE"',
  },
  { hex: /^800[45]95/, what: 'a Python pickle. Export it in pandas: read_pickle("FILE").to_parquet("data.parquet")' },
];

const OTHER_COMPRESSION = /^(28b52ffd|fd377a585a00|425a683[1-9]3141|04224d18)/;

function describe(name: string, start: Buffer): string | undefined {
  const [bytes, characters] = [start.toString('hex'), start.toString('latin1')];
  if (!OTHER_COMPRESSION.test(bytes))
    return FOREIGN.find(({ hex, text }) => hex?.test(bytes) || text?.test(characters))?.what;
  // R also compresses with xz and bzip2, and then only the name tells.
  if (/\.rds$/i.test(name)) return `an R object (RDS). ${inR('readRDS("FILE")')}`;
  if (/\.(rda|rdata)$/i.test(name)) return `an R workspace. ${inR('get(load("FILE"))')}`;
  return 'compressed, but not with gzip. Decompress it first.';
}

/** Refuses a file of a statistics package or the like, and says how to export it. */
export function refuseForeignFile(name: string, start: Buffer): void {
  const what = describe(name, start);
  if (what) throw new InputError(`${name} is ${what.replace('"FILE"', () => JSON.stringify(name))}`);
}

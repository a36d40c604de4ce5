import { describeFamily } from '../../families/registry.js';
import { type ColumnCoding, inputName, levelsOf, partsOf } from '../../model/coding.js';
import type { DataCounts, FamilySpec, Roles } from '../../model/fitted.js';
import { grouped } from '../../system/plural.js';
import { someOf } from '../../system/some-of.js';
import { type Content, html, table } from '../text/markup.js';
import { shortened } from '../text/wording.js';
import type { Section } from './section.js';

/** What every result records. An assessment has neither roles nor options. */
export interface Analysis extends DataCounts {
  family: FamilySpec;
  roles?: Roles;
  options?: Record<string, unknown>;
  warnings: readonly string[];
  coding?: readonly ColumnCoding[];
}

function countRows(analysis: Analysis): Content[][] {
  const { rowsRead, rowsUsed, setsUsed, dropped, family } = analysis;
  const row = (name: Content, rows: Content, sets: Content): Content[] => [
    name,
    rows,
    ...(analysis.setsUsed > 0 ? [sets] : []),
  ];
  const less = (count: number): string => (count > 0 ? `− ${grouped(count)}` : '0');
  const reason = (text: string, depth: number = 1): Content => html`<span class="indent-${depth}">${text}</span>`;
  const { rowsMissing, rowsInDroppedSets, setsWithoutCase, setsWithoutControl } = dropped;
  const other = rowsRead - rowsMissing - rowsInDroppedSets - rowsUsed;
  const setsDropped = setsWithoutCase + setsWithoutControl;
  const { setRule } = describeFamily(family);
  const setRows = setRule && [
    row(reason('Dropped: in a set with nothing left to compare'), less(rowsInDroppedSets), less(setsDropped)),
    row(reason(`sets with ${setRule.withoutCase}`, 2), '', grouped(setsWithoutCase)),
    row(reason(`sets with ${setRule.withoutControl}`, 2), '', grouped(setsWithoutControl)),
  ];
  return [
    row('Read', grouped(rowsRead), ''),
    row(reason('Dropped: a missing value in a column in use'), less(rowsMissing), ''),
    ...(setRows?.slice(0, setsDropped > 0 ? 3 : 1) ?? []),
    ...(other > 0 ? [row(reason('Dropped: other reasons'), less(other), '')] : []),
    row(html`<b>Used</b>`, html`<b>${grouped(rowsUsed)}</b>`, html`<b>${grouped(setsUsed)}</b>`),
  ];
}

function referenceLevels({ coding = [] }: Analysis): Content {
  const named = coding.flatMap(partsOf).flatMap((part) => {
    const level = part.allLevels ? undefined : levelsOf(part)?.[0];
    return level === undefined ? [] : shortened(`${inputName(part.input)}=${level}`);
  });
  const levels = [...new Set(named)];
  return levels.length > 0 && html`<p class="aside">Reference levels: ${someOf(levels, 40)}.</p>`;
}

/** One table, or one for each analysis where they used different rows. */
export function dataSection(analyses: readonly (readonly [string, Analysis])[]): Section {
  const counts = ({ rowsRead, rowsUsed, setsUsed }: Analysis): string => `${rowsRead} ${rowsUsed} ${setsUsed}`;
  const differ = analyses.some(([, analysis]) => counts(analysis) !== counts(analyses[0][1]));
  const tables = analyses.slice(0, differ ? undefined : 1).map(([name, analysis]) => {
    const head = [differ ? name : '', 'Rows', ...(analysis.setsUsed > 0 ? ['Sets'] : [])];
    return html`${table(head, countRows(analysis))}${referenceLevels(analysis)}`;
  });
  return { heading: 'Data', parts: [differ && html`<p>The analyses on this page used different rows.</p>`, ...tables] };
}

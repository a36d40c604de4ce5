import { expect, test } from 'vitest';
import { checkFitOptions } from '../../pipelines/jobs/fit/check-options.js';
import { withData } from '../../pipelines/runtime/study/load-data.js';
import { designVariables } from '../../src/store/variables.js';
import { ROLES, rows } from './study.js';

async function groupsOf(options) {
  const settings = checkFitOptions({
    ...ROLES.clogit,
    terms: 'sex + site * drug + rcs(age, 3) + dose + bmi',
    threads: 1,
    ...options,
  });
  const { groups, names } = await withData(rows, settings, async ({ manifest }) =>
    designVariables(manifest, { ...settings, intercept: true }),
  );
  return groups && Object.fromEntries(groups.map(({ name, members }) => [name, [...members].map((k) => names[k - 1])]));
}

test('terms and named features become groups', async () => {
  expect(await groupsOf({ groupTerms: true, group: 'body=bmi,use=d*e,use=drug,body=sex' })).toEqual({
    body: ['sex=M', 'bmi'],
    site: ['site=north', 'site=west'],
    use: ['drug', 'dose'],
    'rcs(age)': ['rcs(age)1', 'rcs(age)2'],
    'site:drug': ['site=north:drug', 'site=west:drug'],
  });
  expect(await groupsOf({ group: { a: ['age', 'dose'], b: 'bmi' } })).toEqual({
    a: ['dose', 'rcs(age)1', 'rcs(age)2'],
  });
});

test('a group with no penalty is none', async () => {
  expect(await groupsOf({ groupTerms: true, unpenalized: 'site,age,site:drug', lower: 'site=0' })).toBeUndefined();
});

test.each([
  [{ group: 'a=d*,b=dose' }, '"dose" is in both "a" and "b"'],
  [{ groupTerms: true, group: 'a=site=west,dose' }, '"site=west" is in both "site" of --group-terms and "a"'],
  [
    { groupTerms: true, upper: 'site=west=0' },
    '"site=west" is in group "site", so it cannot have a --lower or --upper',
  ],
  [{ groupTerms: true, unpenalized: 'site=west' }, 'A group has one penalty'],
  [{ group: 'a=nothing*' }, '--group names "nothing*", which is not among the features'],
  [{ group: 'dose' }, '--group must be pairs'],
  [{ groupTerms: true, family: 'multinomial' }, '--group-terms does not apply to the multinomial'],
])('%j is refused', async (options, message) => {
  await expect(groupsOf(options)).rejects.toThrow(message);
});

// Keeps imports one-way, type-only and dynamic ones included. `npm run lint` runs it.

/** From the top down. A layer may import those below it; folders on one line may not import each other. */
const LAYERS = [
  ['pipelines/cli', 'pipelines/run'],
  ['pipelines/jobs'],
  ['pipelines/runtime'],
  ['connectors'],
  ['src/report', 'src/simulation'],
  ['src/effect', 'src/scan'],
  ['src/inference', 'src/matching'],
  ['src/selection'],
  ['src/prediction'],
  ['src/measures'],
  ['src/solver'],
  ['src/passes'],
  ['src/ingest'],
  ['src/families'],
  ['src/store'],
  ['src/covariates'],
  ['src/design'],
  ['src/model'],
  ['src/workspace'],
  ['src/table', 'src/kernels'],
  ['src/system'],
];

/** A subfolder is a part of its parent, and may not import the parent's files. In these folders it is the reverse. */
const BUILT_UPON = '(src/passes|pipelines/runtime/cluster)';

const within = (folders) => `^(${folders.join('|')})/`;
const forbid = (name, from, to, more) => ({ name, severity: 'error', from, to, ...more });
const ALL = LAYERS.flat();

const layerRules = LAYERS.flatMap((layer, depth) =>
  layer.map((folder) => {
    const barred = LAYERS.slice(0, depth + 1).flat();
    return forbid('layer-order', { path: within([folder]) }, { path: within(barred), pathNot: within([folder]) });
  }),
);

module.exports = {
  forbidden: [
    forbid('file-cycle', { path: '^(src|pipelines)/' }, { circular: true }),
    forbid('folder-cycle', { path: '^(src|pipelines)/' }, { circular: true }, { scope: 'folder' }),
    // The rule above counts a subfolder as part of its parent, so it misses cycles between the two.
    forbid(
      'imports-parent',
      { path: '^(src/.+|pipelines/.+)/[^/]+/[^/]+$' },
      { path: '^$1/[^/]+$', pathNot: `^${BUILT_UPON}/[^/]+$` },
    ),
    forbid('imports-entry-point', { path: '^pipelines/.+/' }, { path: '^pipelines/[^/]+$' }),
    forbid('imports-subfolder', { path: `^${BUILT_UPON}/[^/]+$` }, { path: '^$1/.+/' }),
    ...layerRules,
    forbid('folder-in-no-layer', {}, { path: '^(src|pipelines)/.+/', pathNot: within(ALL) }),
    forbid('unresolved', {}, { couldNotResolve: true }),
  ],
  options: {
    // TypeScript 7 has no API to parse with. Under swc, `import('./file.js').Type` goes unseen: write `import type`.
    parser: 'swc',
    includeOnly: '^(src|connectors|pipelines|\\.)',
    exclude: '^src/kernels/assembly/',
  },
};

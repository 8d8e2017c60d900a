// The rules of imports. docs/architecture.md gives their reasons.
const under = (...folders) => `^src/(${folders.join('|')})`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

/** Each folder may import those before it, and no others of the list. */
function layers(name, folders) {
  return folders
    .slice(0, -1)
    .map((folder, k) => forbid(name, { path: under(folder) }, { path: under(...folders.slice(k + 1)) }));
}

const NUMERICS = ['linalg/', 'kernels/', 'models/', 'recovery/', 'papers/', 'calibration/'];
const CALIBRATION = [
  'checks/',
  'gauge/',
  'fusion/',
  'pointing/',
  'scene/',
  'evidence/',
  'verdict/',
  'band/',
  'array/',
  'calibrator',
];

export default {
  forbidden: [
    forbid('no-circles', {}, { circular: true }),
    ...layers('layers-of-the-numerics', NUMERICS),
    ...layers(
      'layers-of-calibration',
      CALIBRATION.map((folder) => `calibration/${folder}`),
    ),
    forbid(
      'numerics-are-pure',
      { path: under(...NUMERICS) },
      { pathNot: [under(...NUMERICS, 'errors', 'limits'), 'fft\\.js'] },
    ),
    forbid('only-kernels-see-pointers', { pathNot: under('kernels/') }, { path: under('kernels/(instance|memory)') }),
    forbid(
      'fusion-and-states-know-no-snapshots',
      { path: under('calibration/(checks|gauge|fusion|pointing|verdict|band|array)/') },
      {
        path: under(
          'recovery/(?!delays)',
          'kernels/(?!drift)',
          'calibration/evidence/(?!kinds|route|offers|offsets|backoff)',
        ),
      },
    ),
    forbid(
      'evidence-imports-no-other-kind',
      { path: '^src/calibration/evidence/([^/]+)/' },
      { path: '^src/calibration/evidence/[^/]+/', pathNot: '^src/calibration/evidence/$1/' },
    ),
    forbid('acquire-is-apart-from-track', { path: '/sparse/acquire/' }, { path: '/sparse/track/' }),
    forbid('track-is-apart-from-acquire', { path: '/sparse/track/' }, { path: '/sparse/acquire/' }),
  ],
  options: {
    parser: 'swc',
    doNotFollow: { path: 'node_modules' },
    exclude: { path: 'generated|kernels/wasm' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};

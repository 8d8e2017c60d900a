import type { Region } from '../models/spec.js';

/** An array that is described by a geometry file and little else. */
export interface BasicArray {
  readonly id: string;
  readonly model: {
    readonly type: 'far-field' | 'near-field';
    readonly geometry: string;
    readonly units?: string;
    readonly speed: number;
    readonly frequencies?: readonly number[];
    readonly sampleRate?: number;
    readonly region?: Region;
  };
  readonly batch?: { readonly size?: number };
}

const COMMENT_COLUMN = 44;

/** Flow style, and quoted unless YAML is sure to read it back as the same text. */
function yamlOf(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(yamlOf).join(', ')}]`;
  if (typeof value === 'object' && value)
    return `{ ${Object.entries(value)
      .map(([key, inner]) => `${key}: ${yamlOf(inner)}`)
      .join(', ')} }`;
  return typeof value === 'string' && /^(?!(?:true|false|null)$)(?:\.\.\/)*[a-z][\w./-]*$/i.test(value)
    ? value
    : JSON.stringify(value);
}

/** A key with its value, or else commented out with an example. */
function line(indent: number, key: string, value: unknown, comment: string, example?: unknown): string {
  const setting = value === undefined ? `# ${key}: ${yamlOf(example)}` : `${key}: ${yamlOf(value)}`;
  return `${`${' '.repeat(indent)}${setting}`.padEnd(COMMENT_COLUMN - 1)} # ${comment}`;
}

/** A commented config. `suggested` are frequencies that suit the geometry. */
export function configText({ id, model, batch }: BasicArray, suggested: readonly number[]): string {
  const source = model.region ? { position: [0.5, 0, 0] } : { bearing: 30, elevation: 0 };
  const lines = [
    '# Paths are relative to this file. Test it with: gainlock check --config FILE',
    'arrays:',
    line(2, '- id', id, 'names the array in topics'),
    '    model:',
    line(6, 'type', model.type, 'far-field, or near-field with a region'),
    line(6, 'geometry', model.geometry, 'one row a sensor, in channel order'),
    line(6, 'units', model.units, 'of the positions, if the file does not say; metres by default', 'mm'),
    line(6, 'speed', model.speed, 'm/s: sound 343 in air and 1480 in water, radio 299792458'),
    line(6, 'region', model.region, 'where nearby sources are, in metres', { x: [0.2, 1.2], y: [-1, 1], z: [0, 0] }),
    '      # The daemon needs one of these two. Without frequencies, bands are chosen to suit the sample rate.',
    line(6, 'frequencies', model.frequencies, 'Hz', suggested),
    line(6, 'sampleRate', model.sampleRate, 'Hz, of the audio', 48_000),
    line(4, 'batch', { size: batch?.size ?? 256 }, 'snapshots for each update'),
    line(4, 'nominal', undefined, 'gains from an earlier calibration', 'gains.json'),
    line(4, 'reference', undefined, 'a source at a known place fixes the bearings', { ...source, seconds: 5 }),
    ...(model.region ? [] : [line(4, 'horizon', undefined, 'the sources are on the ground', true)]),
    line(4, 'corrected', undefined, 'publish corrected snapshots', true),
    line(4, 'sources', undefined, 'publish where the sources are', true),
    '',
    '# For gainlock run. These are the defaults.',
    line(0, 'broker', undefined, 'or { url: mqtt://host:1883 }', { embedded: { port: 1883 } }),
    line(0, 'http', undefined, 'the dashboard, /healthz and /metrics', { port: 8080 }),
    line(0, 'state', undefined, 'gains are kept here across restarts', { directory: 'state' }),
  ];
  return `${lines.join('\n')}\n`;
}
